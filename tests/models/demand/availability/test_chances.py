"""The chance that a silent product will be back on the shelf is learnt from the chain's own silences."""

from dataclasses import replace

import numpy as np

from shelfcast.models.demand.availability.chances import chances_of_sale
from shelfcast.models.demand.baseline import choose_mixes
from shelfcast.models.demand.estimate import fit_effects
from tests.models.panels import make_panel

STORES = 5
DAYS = 400
HORIZON = 28


def chances_of(units):
    """Products x stores x horizon."""
    plan = replace(make_panel(units, horizon=HORIZON), forecasts_demand=False)
    effects = fit_effects(plan)
    panel = effects.cleaned(plan)
    chances = chances_of_sale(
        panel, effects.outlook, expected=effects.patterns.factor, mixes=choose_mixes(panel, panel.exposure)
    )
    return chances.reshape(-1, STORES, HORIZON)


def test_a_silence_in_all_stores_is_told_from_one_in_a_single_store():
    """In this chain, a store's own silence always ended after 30 days, and one in all stores never did."""
    random = np.random.default_rng(1)
    units = random.poisson(5, (120, STORES, DAYS))
    for product in range(2, 42):
        units[product, :, random.integers(100, 350) :] = 0
    for product in range(42, 120):
        for store in range(STORES):
            first = random.integers(60, 340)
            units[product, store, first : first + 30] = 0
    units[0, :, -20:] = 0
    units[1, 0, -20:] = 0

    at_the_horizon = chances_of(units)[:, :, -1]

    assert at_the_horizon[0, 0] < 0.2
    assert at_the_horizon[1, 0] > 0.8
    assert at_the_horizon[1, 1] > 0.85
