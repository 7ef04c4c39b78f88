import numpy as np
import pytest
import statsmodels.api as sm

from shelfcast.models.demand import lift


def test_the_lift_is_a_poisson_regression_with_a_level_for_each_block():
    random = np.random.default_rng(0)
    drivers = random.normal(0, 0.3, (4, 40, 2)).astype(np.float32)
    units = random.poisson(np.arange(5, 25, 5)[:, None] * np.exp(drivers @ [-1.5, 0.5])).astype(np.float32)
    estimate, product = np.zeros((1, 2)), np.zeros(4, np.int64)
    for _ in range(6):
        weight, by_driver = np.exp(drivers @ estimate[0], dtype=np.float32), drivers.transpose(0, 2, 1).copy()
        totals = lift._useful_blocks(units, weight, by_driver, 20)
        slope, curvature, _ = lift._score(units, weight, by_driver, product, totals, 20)
        estimate += np.linalg.solve(curvature[0], slope[0])
    columns = np.column_stack([drivers.reshape(-1, 2), np.repeat(np.eye(8), 20, axis=0)])
    assert estimate[0] == pytest.approx(
        sm.GLM(units.ravel(), columns, sm.families.Poisson()).fit().params[:2], abs=1e-4
    )
