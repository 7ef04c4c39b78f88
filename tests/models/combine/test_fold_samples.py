"""The products that a fold forecasts, in a chain of 400 products and two stores."""

from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.combine.fold_samples import sample_rows, sampled_share
from shelfcast.models.structure.panel import PricePath
from tests.models.panels import make_panel

RATES = np.r_[np.full(5, 300.0), np.full(295, 2.0), np.zeros(100)]
UNITS = np.random.default_rng(0).poisson(RATES[:, None, None], (400, 2, 200))
PANEL = make_panel(UNITS)


def sampled_products(origin, panel=PANEL, family=PANEL.product):
    return panel.product[sample_rows(panel, family, origin=origin, share=0.25)]


@pytest.mark.parametrize(("cells", "share"), [(0, 1), (400_000, 1), (1_000_000, 0.5), (10**9, 0.25)])
def test_only_a_large_chain_is_sampled(cells, share):
    assert sampled_share(cells) == share


def test_best_sellers_are_in_every_sample_and_the_others_take_turns():
    counts = np.array([np.bincount(sampled_products(origin), minlength=400) for origin in range(100, 200)])
    assert np.isin(counts, [0, 2]).all()
    assert (counts.sum(axis=1) == 200).all()
    chance = counts.mean(axis=0) / 2
    assert (chance[:5] == 1).all()
    # A size is the rate plus half of the mean rate: 4.6 for a slow product, and 2.6 for a silent one.
    per_size = 95 / (295 * 4.6 + 100 * 2.6)
    assert [chance[5:300].mean(), chance[300:].mean()] == pytest.approx([4.6 * per_size, 2.6 * per_size], abs=0.01)


def test_a_sample_knows_nothing_of_the_sales_that_it_is_judged_on():
    units = UNITS.copy()
    units[300:, :, 150:] = 1000
    assert np.array_equal(sampled_products(150, make_panel(units)), sampled_products(150))
    assert not np.array_equal(sampled_products(151, make_panel(units)), sampled_products(151))


def test_a_product_comes_with_the_one_that_it_replaces():
    products = sampled_products(150, family=PANEL.product % 200)
    assert set(products[products < 200] + 200) == set(products[products >= 200])


def test_few_products_are_all_kept_and_so_is_a_share_of_a_silent_chain():
    few = make_panel(UNITS[:50])
    assert len(sampled_products(150, few, few.product)) == 100
    assert len(sampled_products(150, make_panel(0 * UNITS))) == 200


def test_the_panel_of_a_sample_equals_one_that_was_made_of_its_products():
    def panel_of(units):
        plans = np.pad(units, ((0, 0), (0, 0), (0, 7))) + 1.0
        prices = PricePath(assumed=plans.reshape(-1, 207), regular=2 * plans.reshape(-1, 207))
        return replace(make_panel(units, drivers={"driver: heat": plans}, availability=units % 2), prices=prices)

    def arrays(panel):
        return vars(panel) | {"calendar": None, "prices": vars(panel.prices), "likeness": vars(panel.likeness)}

    np.testing.assert_equal(arrays(panel_of(UNITS).take(np.arange(6))), arrays(panel_of(UNITS[:3])))
