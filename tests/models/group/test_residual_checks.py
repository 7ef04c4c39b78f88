import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import kpss

from shelfcast.models.group.residual_checks import (
    CHECK_COLUMNS,
    SETTINGS,
    _cramer_von_mises_tail,
    add_verdicts,
    check_residuals,
)
from shelfcast.models.numerics.false_discoveries import discoveries


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("periods", "season", "terms", "lags"), [(200, 7, 2, 14), (100, 52, 0, 20), (40, 1, 6, 9)])
def test_p_values_match_scipy_and_statsmodels(periods, season, terms, lags):
    residuals = signal.lfilter([1], [1, -0.15], np.random.default_rng(0).normal(0.05, 1, (6, periods)))
    padded = np.pad(residuals, ((0, 0), (30, 2)), constant_values=np.nan)
    checks = check_residuals(padded, np.full(6, terms), season)
    for row, series in enumerate(residuals):
        assert checks["bias_p"][row] == pytest.approx(stats.ttest_1samp(series, 0).pvalue)
        expected = acorr_ljungbox(series, lags=[lags], model_df=terms)["lb_pvalue"].item()
        assert checks["ljung_box_p"][row] == pytest.approx(expected)
        statistic = kpss(series, nlags=int(4 * (periods / 100) ** 0.25))[0]
        assert checks["stationarity_p"][row] == pytest.approx(_cramer_von_mises_tail(np.array([statistic]))[0])


def test_kpss_tail_matches_the_published_critical_values():
    tail = _cramer_von_mises_tail(np.array([0.347, 0.461, 0.743, 1.168, 50]))
    assert tail == pytest.approx([0.1, 0.05, 0.01, 0.001, 0], rel=0.01, abs=1e-8)


def test_checks_hold_their_level_with_gaps():
    random = np.random.default_rng(1)
    residuals = np.where(random.random((3000, 300)) < 0.25, np.nan, random.normal(size=(3000, 300)))
    for p_values in check_residuals(residuals, None, 7).values():
        assert 0.03 < np.mean(p_values < 0.05) < 0.07


def test_only_the_trailing_window_counts():
    residuals = np.random.default_rng(2).normal(size=(1, 2 * SETTINGS.window))
    residuals[:, : SETTINGS.window] += 100
    assert check_residuals(residuals, None, 7)["bias_p"][0] > 0.01


def test_verdicts_name_planted_faults_and_spare_the_rest():
    residuals = np.random.default_rng(3).normal(size=(500, 300))
    residuals[0] += 0.5
    residuals[1] = signal.lfilter([1], [1, 0.6], residuals[1])
    residuals[2] += np.linspace(-1, 1, 300)
    residuals[3, 5:] = np.nan
    residuals[4] = 0
    verdicts = add_verdicts(pl.DataFrame(check_residuals(residuals, None, 7)))["residual_verdict"].to_list()
    assert verdicts[:2] == ["biased", "autocorrelated"]
    assert "drifting" in verdicts[2]
    assert verdicts[3:5] == ["not checked"] * 2
    assert verdicts[5:].count("ok") >= 493


@pytest.mark.parametrize("rows", [0, 1])
def test_frames_without_any_check(rows):
    fits = pl.DataFrame({column: [None] * rows for column in CHECK_COLUMNS})
    assert add_verdicts(fits)["residual_verdict"].to_list() == ["not checked"] * rows
    assert np.isnan(check_residuals(np.empty((rows, 0)), None, 7)["bias_p"]).all()


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 0.3), min_size=1, max_size=30))
def test_discoveries_match_scipy(p_values):
    rate = 0.0517  # no round number, so that no p-value ties with its threshold
    expected = stats.false_discovery_control(p_values) <= rate
    assert discoveries(np.array([*p_values, np.nan]), rate).tolist() == [*expected, False]


def test_the_nightly_path_imports_no_slow_library():
    code = "import sys, shelfcast.models.group.residual_checks\n"
    code += "sys.exit('statsmodels' in sys.modules or 'scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
