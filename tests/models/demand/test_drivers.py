"""The regressors that plans give, on cases small enough to work out by hand; and a driver added as the module says."""

from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.demand import drivers
from shelfcast.models.demand.drivers import Driver, Prior, build_drivers
from shelfcast.models.demand.lift import fit_response, lift_of
from shelfcast.models.demand.offers import Plans
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import PricePath
from tests.models.panels import make_panel

HORIZON = 7


def plans_of(promoted, sizes):
    """Daily plans for products that compete in one store."""
    together = np.zeros(len(sizes), np.int64)
    return Plans(
        prices=None,
        promotions={"leaflet": promoted.astype(np.float32)},
        numbers={},
        rivals=Nodes.gather(together, together),
        sizes=np.array(sizes, float),
        periods=promoted.shape[1] - HORIZON,
        days_in_period=1.0,
    )


def test_an_offer_gives_a_price_ratio_a_fading_dip_and_pressure_on_its_rivals():
    promoted = np.zeros((2, 30), bool)
    promoted[0, 10:12] = True
    regular = np.full(promoted.shape, 2, np.float32)
    regular[1, :5] = 2.5
    prices = PricePath(assumed=np.where(promoted, 1.5, regular), regular=regular)

    found = build_drivers(replace(plans_of(promoted, sizes=[30, 10]), prices=prices))

    assert found["cut with promotion: leaflet"] == pytest.approx(np.log(0.75) * promoted)
    assert not found["price"].any()
    assert found["regular price"][1, 3:7] == pytest.approx(np.log([1.25, 1.25, 1, 1]))
    assert found["earlier cuts"][0, 10:12] == pytest.approx([0, np.log(0.75) * (1 - np.exp(-1 / 21))], rel=1e-4)
    assert found["after promotion"][0, 11:20] * 7 == pytest.approx([0, 7, 6, 5, 4, 3, 2, 1, 0])
    pull = 0.75**-2.6 * np.exp(0.3)
    assert found["rivals"][:, 5:] == pytest.approx(np.log(0.25 + 0.75 * pull) * promoted[::-1, 5:], abs=1e-6)


def test_a_driver_added_as_the_module_describes_has_its_effect_learnt(monkeypatch):
    def promotion_starts(plans):
        return np.maximum(np.diff(plans.promoted, axis=1, prepend=np.float32(0)), 0)

    prior = Prior(mean=0.0, sd=0.3, group_sd=0.1, product_sd=0.1)
    added = Driver(name="promotion start", values=promotion_starts, prior=prior)
    monkeypatch.setattr(drivers, "DRIVERS", (*drivers.DRIVERS, added))
    day = np.arange(400 + HORIZON)[None] % 25
    promoted = day >= 20
    true_lift = np.exp(0.5 * promoted + 0.3 * (day == 20))
    units = np.random.default_rng(0).poisson(200 * true_lift[None, :, :-HORIZON])
    panel = make_panel(units, HORIZON, build_drivers(plans_of(promoted, sizes=[200])))

    coefficients = fit_response(panel, np.ones(panel.periods)).coefficients

    assert coefficients["promotion start"] == pytest.approx([0.3], abs=0.04)
    assert lift_of(panel.drivers, coefficients, true_lift.shape) == pytest.approx(true_lift, rel=0.05)
