from dataclasses import replace

import lightgbm
import numpy as np
import pytest

from shelfcast.models.routes.direct.boosters import Holdout, train
from shelfcast.models.routes.direct.correction import corrected, draw_examples
from shelfcast.models.routes.direct.features import features_at
from shelfcast.models.structure.panel import PricePath
from tests.models.panels import demand_of, make_panel

HOLDOUT = Holdout(first=182, stop=210, horizon=7)
WEEK = np.array([0.5, 0.5, 0.5, 1, 1, 2.5, 1])
KIND = 'promotion: "2,1" {скидка}'


@pytest.fixture(scope="module")
def demand():
    """With no calendar model, so that the week is left for the correction to find."""
    random = np.random.default_rng(0)
    promoted = random.random((20, 3, 217)) < 0.1
    units = random.poisson((10 * np.resize(WEEK, 217) * (1 + promoted))[..., :210])
    return demand_of(make_panel(units, drivers={KIND: promoted}))


@pytest.fixture(scope="module")
def boosters(demand):
    return train([draw_examples(demand, 20_000, 0)], HOLDOUT)


def test_it_learns_what_the_offset_leaves(demand, boosters):
    truth = 10 * WEEK * (1 + demand.panel.drivers[KIND][:, 210:])
    assert corrected(demand, boosters, in_fold=False).mean(axis=0) == pytest.approx(truth.mean(axis=0), rel=0.08)


def test_features_have_names_whatever_a_promotion_is_called(demand, boosters):
    names = features_at(demand, np.array([0]), np.array([210]), np.array([[210]])).names
    stored = lightgbm.Booster(model_str=boosters.texts[0]).feature_name()
    assert KIND in names and len(stored) == len(names)
    assert stored[names.index("zero run")].endswith("zero_run")


def test_features_hold_nothing_sold_after_their_origin(demand):
    units = demand.panel.units.copy()
    units[:, 100:] *= 9
    changed = replace(demand, panel=replace(demand.panel, units=units))
    rows, targets = np.arange(60), np.tile(np.arange(101, 108), (60, 1))
    for origin, same in ((100, True), (101, False)):
        first, second = (features_at(known, rows, np.full(60, origin), targets).values for known in (demand, changed))
        assert np.array_equal(first, second, equal_nan=True) == same


def test_each_validated_period_is_kept_from_one_of_the_two_models():
    seen = sum(HOLDOUT.has_seen(number, np.arange(217)).astype(int) for number in range(2))
    assert seen.tolist() == [2] * 182 + [1] * 28 + [0] * 7


def test_an_example_goes_to_a_model_that_may_see_it_and_the_two_get_half_each():
    holdout = replace(HOLDOUT, earlier=[100, 50])
    periods = np.random.default_rng(0).integers(210, size=10_000)
    dealt_to = holdout.deal(periods)
    for booster in range(2):
        assert holdout.has_seen(booster, periods[dealt_to == booster]).all()
        assert np.mean(dealt_to == booster) == pytest.approx(0.5, abs=0.02)


def test_too_few_examples_train_nothing(demand):
    assert train([draw_examples(demand, 500, 0)], HOLDOUT) is None


def test_a_panic_is_not_learnt_by_its_date():
    rate = np.full((6, 4, 1100), 10.0)
    rate[..., 1100 - 365 : 1107 - 365] *= 3
    demand = demand_of(make_panel(np.random.default_rng(0).poisson(rate)))
    boosters = train([draw_examples(demand, 20_000, 0)], Holdout(first=1072, stop=1100, horizon=7))
    assert corrected(demand, boosters, in_fold=False).mean() == pytest.approx(10, rel=0.08)


def test_a_useless_number_gets_no_effect_and_tells_the_trees_nothing():
    random = np.random.default_rng(0)
    luck, useless, heat = random.normal(size=(3, 307))
    rate = 50 * np.exp(0.2 * luck + 0.3 * heat * (np.arange(20) == 0)[:, None, None]) * np.ones((20, 5, 1))
    numbers = {"driver: useless": useless, "driver: heat": heat}
    drivers = {name: np.broadcast_to(values, rate.shape) for name, values in numbers.items()}
    demand = demand_of(make_panel(random.poisson(rate[..., :300]), drivers=drivers))
    features = features_at(demand, np.arange(100), np.full(100, 300), np.full((100, 1), 301))
    assert not demand.lift.coefficients["driver: useless"].any()
    assert not features.values[:, features.names.index("driver: useless")].any()
    assert demand.lift.coefficients["driver: heat"] == pytest.approx([0.3] * 5 + [0] * 95, abs=0.05)
    assert features.values[:5, features.names.index("driver: heat")] == pytest.approx(heat[301])


def test_the_last_price_is_that_known_at_the_origin():
    prices = np.where(np.arange(67) < 40, 2.0, 5.0)[None]
    panel = replace(
        make_panel(np.random.default_rng(0).poisson(9, (1, 1, 60))), prices=PricePath(assumed=prices, regular=prices)
    )

    def last_price(known, origin):
        features = features_at(demand_of(known), np.array([0]), np.array([origin]), np.array([[origin]]))
        return features.columns["last price"].item()

    assert last_price(panel, origin=60) == 5
    assert last_price(panel, origin=40) == 2
    assert last_price(panel.until(40), origin=40) == 2
    assert panel.until(40).price == [2]
