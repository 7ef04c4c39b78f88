import numpy as np
import pytest

from shelfcast.models.demand.baseline import HALF_LIVES, states_at


def test_levels_are_discounted_means_over_observed_periods():
    random = np.random.default_rng(0)
    units, weight = (
        random.poisson(3, (3, 50)).astype(np.float32),
        random.choice([0, 0.5, 2], (3, 50)).astype(np.float32),
    )
    rows, origins = np.array([2, 0, 2]), np.array([50, 31, 20])
    for row, origin, found in zip(rows, origins, states_at(units, weight, "day", rows, origins).levels, strict=True):
        seen = np.flatnonzero(weight[row, :origin])
        discounts = 0.5 ** (np.arange(len(seen))[::-1] / np.array(HALF_LIVES["day"])[:, None])
        assert found == pytest.approx(discounts @ units[row, seen] / (discounts @ weight[row, seen]), rel=1e-5)
