"""`fit_response` on simulated sales, against statsmodels' Poisson regression and against the true effects."""

import numpy as np
import pytest
import statsmodels.api as sm

from shelfcast.models.demand.lift import fit_response, lift_of
from tests.models.panels import make_panel, patchy_availability

HORIZON = 4
STORES = 3
PRICE = "price"
LEAFLET = "promotion: leaflet"


def poisson_regression(units, drivers, exposure, blocks):
    """The drivers' coefficients for one product, with a fixed effect for each store in each of `blocks`."""
    stores, periods = units.shape
    cells = (blocks * stores + np.arange(stores)[:, None]).ravel()
    columns = np.column_stack([*(values[:, :periods].ravel() for values in drivers), np.eye(cells.max() + 1)[cells]])
    stocked = exposure.ravel() > 0
    model = sm.GLM(units.ravel()[stocked], columns[stocked], sm.families.Poisson(), exposure=exposure.ravel()[stocked])
    return model.fit().params[: len(drivers)]


@pytest.mark.parametrize(
    ("frequency", "block", "pattern", "tolerance"),
    [
        # Blocks of eight weeks have a small weight too, and the drift misleads them a little.
        ("week", 6, [1.0], 0.04),
        ("day", 14, [0.7, 0.8, 0.8, 0.9, 1.1, 1.6, 1.1], 0.04),
    ],
)
def test_the_lift_is_a_poisson_regression_with_a_level_for_each_store_and_block(frequency, block, pattern, tolerance):
    random = np.random.default_rng(0)
    periods = 8 * block
    shape = (1, STORES, periods + HORIZON)
    blocks = np.arange(periods + HORIZON) // block
    leaflet = random.random(shape) < 0.2
    price = random.normal(0, 0.15, shape) + 0.04 * blocks  # prices creep up, and so does demand
    rhythm = np.resize(pattern, periods)
    availability = patchy_availability(random, (1, STORES, periods))
    exposure = availability * rhythm
    demand = 400 * np.exp(0.15 * blocks - 1.5 * price + 0.5 * leaflet)
    units = random.poisson(demand[..., :periods] * exposure)
    drivers = {PRICE: price, LEAFLET: leaflet}
    panel = make_panel(units, HORIZON, drivers, frequency=frequency, availability=availability)

    response = fit_response(panel, np.tile(rhythm, (STORES, 1)))

    found = [response.coefficients[PRICE][0], response.coefficients[LEAFLET][0]]
    with_blocks = poisson_regression(units[0], [price[0], leaflet[0]], exposure[0], blocks[:periods])
    without_blocks = poisson_regression(units[0], [price[0], leaflet[0]], exposure[0], np.zeros(periods, int))
    assert found == pytest.approx(with_blocks, abs=tolerance)
    assert without_blocks[0] > with_blocks[0] + 0.5, "the drift misleads a regression with one level for each store"
    assert lift_of(panel.drivers, response.coefficients, shape[1:]) == pytest.approx(
        np.exp(-1.5 * price[0] + 0.5 * leaflet[0]), rel=0.05
    )


def test_a_product_never_promoted_takes_the_lift_of_its_own_group():
    random = np.random.default_rng(1)
    weeks = 52
    groups = np.repeat([0, 1], 16)
    effects = np.array([0.2, 1.0])[groups]
    newcomers = [0, 16]
    leaflet = random.random((len(groups), STORES, weeks + HORIZON)) < 0.2
    leaflet[newcomers, :, :weeks] = False
    units = random.poisson(50 * np.exp(effects[:, None, None] * leaflet[..., :weeks]))
    panel = make_panel(units, HORIZON, {LEAFLET: leaflet}, frequency="week", groups=groups)

    response = fit_response(panel, np.ones(panel.units.shape))

    by_product = response.coefficients[LEAFLET][::STORES]
    assert by_product[newcomers] == pytest.approx([0.2, 1.0], rel=0.15)
