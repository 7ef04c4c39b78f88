import numpy as np
import pytest
from scipy.integrate import quad
from statsmodels.nonparametric.kernel_regression import KernelReg

from shelfcast.models.group import kernel
from shelfcast.models.group.interface import GroupBatch

TIMES = np.arange(80.0)
SINE = np.sin(TIMES / 8) + np.random.default_rng(0).normal(0, 0.3, 80)


def reference(bandwidth, observed=slice(None)):
    return KernelReg(SINE[observed], TIMES[observed], var_type="c", reg_type="lc", bw=[bandwidth], rng=0)


def test_smoothing_matches_statsmodels_across_gaps():
    observed = TIMES % 9 != 4
    smooth = kernel.nadaraya_watson(SINE, observed * 1.0, kernel.kernel_weights("gaussian", 3.0))
    np.testing.assert_allclose(smooth, reference(3.0, observed).fit(TIMES)[0], atol=1e-7)


def test_forecast_is_statsmodels_level_at_the_last_period():
    choice = {"kernel": "gaussian", "bandwidth": 4.0, "seasonal": False}
    mean = kernel.forecast(GroupBatch(SINE[None], 3), [choice]).mean[0]
    np.testing.assert_allclose(mean, [reference(4.0 + lead).fit(TIMES[-1:])[0][0] for lead in (1, 2, 3)])


@pytest.mark.parametrize("name", kernel.KERNELS)
def test_each_kernel_is_a_density(name):
    assert 2 * quad(kernel.KERNELS[name], 0, 8, points=[1])[0] == pytest.approx(1)


@pytest.mark.parametrize("noise", [0.0, 0.5, 3.0])
def test_choice_has_the_least_leave_one_out_error(noise):
    series = SINE + np.random.default_rng(1).normal(0, noise, 80)

    def leave_one_out(name, bandwidth):
        weights = kernel.KERNELS[name](np.abs(TIMES[:, None] - TIMES) / bandwidth) * (1 - np.eye(80))
        return ((weights @ series / weights.sum(axis=1) - series) ** 2).sum()

    least = min(leave_one_out(name, bandwidth) for name in kernel.KERNELS for bandwidth in kernel.SETTINGS.bandwidths)
    assert leave_one_out(*kernel.choose_kernel(series, np.ones(80))) == pytest.approx(least)
