from itertools import permutations

import numpy as np
import pytest

from shelfcast.models.numerics.repeats import products_between_years, repeated_part


def test_products_between_years_agree_with_a_loop_over_pairs():
    random = np.random.default_rng(0)
    values, weights = random.normal(size=(2, 4, 5)).astype(np.float32), random.uniform(0.3, 1, (2, 4, 5))
    limits = np.array([0.8, 9.0])
    found = products_between_years(values, weights.astype(np.float32), limits)
    for row, period in np.ndindex(2, 5):
        x, w = np.clip(values[row, :, period], -limits[row], limits[row]), weights[row, :, period]
        first, second = np.array(list(permutations(range(4), 2))).T
        wanted = [np.average(part, weights=w[first] * w[second]) for part in (x[first] * x[second], x[first] ** 2)]
        assert found[:2, row, period] == pytest.approx(wanted, abs=1e-5)


def repeated(*years):
    """With a signal and a noise of 0.1 each."""
    values = np.array(years, np.float32)[None, :, None]
    return repeated_part(
        values,
        np.ones_like(values),
        year_weight=np.ones((len(years), 1)),
        signal=np.array([0.01]),
        noise=np.array([0.01]),
        date_excess=np.zeros(1),
        threshold=np.array([2.2]),
    )


def test_a_faint_pattern_is_shrunk_a_plain_one_stands_and_an_odd_year_is_dropped():
    assert repeated(0.1, 0.12).item() == pytest.approx(0.11 * 0.01 / (0.01 + 0.01 / 2), rel=1e-4)
    assert repeated(1.5, 1.6).item() == pytest.approx(1.55, rel=0.01)
    assert abs(repeated(0.0, 2.0, 0.02).item()) < 0.02
    assert np.isnan(repeated(1.0).item())
