from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.combine.calibration import learn_spreads
from shelfcast.models.combine.own_shape import OWN_SHAPE, reshaped
from shelfcast.models.combine.spread import PAIR_LEVEL, Spreads, series_sums
from shelfcast.models.combine.totals import Block, joined
from shelfcast.models.demand.own_errors import SHAPE_LEVELS, error_shapes
from shelfcast.models.numerics.distribution import quantiles
from shelfcast.models.routes.route import VarianceTerms
from tests.models.panels import flat_hierarchy, make_panel

PRODUCTS, STORES, HORIZON, ORIGINS = 150, 4, 7, 6
PRODUCT, STORE = np.divmod(np.arange(PRODUCTS * STORES), STORES)
MEAN = np.tile(np.geomspace(2, 60, len(PRODUCT))[:, None], HORIZON)


def sums_of(mean, **variance):
    plain = vars(VarianceTerms.none(mean.shape))
    return series_sums(
        mean, np.ones(len(mean)), VarianceTerms(**plain | {name: plain[name] + variance[name] for name in variance})
    )


def fitted(sales, shapes=None, **variance):
    random, sums = np.random.default_rng(0), sums_of(MEAN, **variance)
    nights = [
        (origin, Block(product=PRODUCT, store=STORE, sums=sums | {"actual": sales(random)}, shapes=shapes or {}))
        for origin in range(ORIGINS)
    ]
    return learn_spreads(
        flat_hierarchy(PRODUCTS, STORES),
        nights,
        series=len(PRODUCT),
        origins=dict.fromkeys(range(ORIGINS), 1.0),
        whole=True,
    )


def wrong_by(error):
    """Poisson sales about a level that is off by a factor of this variance."""
    return lambda random: random.poisson(MEAN * random.gamma(1 / error, error))


@pytest.mark.parametrize("error", [0.001, 0.1])
def test_the_planted_variance_is_found_for_a_period_and_for_a_total(error):
    spreads, sums = fitted(wrong_by(np.full((len(MEAN), 1), error))), sums_of(np.full((1, HORIZON), 30.0))
    assert spreads.variance(PAIR_LEVEL, sums)[0] == pytest.approx(30 + error * 30**2, rel=0.25)
    total = spreads.lead_time_variance(PAIR_LEVEL, [HORIZON], sums).item()
    assert total == pytest.approx(210 + error * 210**2, rel=0.25)


@pytest.mark.parametrize("doubt", ["own", "unusual", "lifted"])
def test_the_spread_widens_only_where_there_is_doubt(doubt):
    doubtful = np.arange(len(MEAN)) % 3 == 0
    size = 0.2 * doubtful if doubt == "own" else 1.0 * doubtful[:, None]
    spreads = fitted(wrong_by(0.001 + 0.2 * doubtful[:, None]), **{doubt: size})
    sure, unsure = spreads.variance(PAIR_LEVEL, sums_of(np.full((2, HORIZON), 30.0), **{doubt: size[2:4]}))[:, 0]
    assert (sure, unsure) == pytest.approx((31, 30 + 0.2 * 30**2), rel=0.3)


def test_unplanned_promotions_are_shared_by_stores_and_independent_between_products_and_periods():
    hierarchy, mean = flat_hierarchy(PRODUCTS, STORES), np.full(MEAN.shape, 10.0)

    def variances(unplanned):
        sums = series_sums(mean, np.ones(len(mean)), replace(VarianceTerms.none(mean.shape), unplanned=unplanned))
        groups = []
        for rows in (PRODUCT < 50, PRODUCT >= 50):
            part = Block(product=PRODUCT[rows], store=STORE[rows], sums={key: sums[key][rows] for key in sums})
            history = hierarchy.lowest_groups(part.product, part.store).add(mean[rows])
            groups.append(part.by_lowest_group(hierarchy, history=history))
        found = {"week": Spreads().lead_time_variance(PAIR_LEVEL, [7], sums)[0, 0]}
        for level, added in joined(groups).levels(hierarchy):
            found[level.product_depth, level.store_depth] = Spreads().variance("", added)[0, 0]
        return found

    with_them, without = variances(np.full(mean.shape, 0.04)), variances(None)
    added = {key: with_them[key] - without[key] for key in without}
    assert added["week"] == pytest.approx(7 * 2**2)
    assert added[0, hierarchy.stores.leaf] == pytest.approx(PRODUCTS * 2**2)
    assert added[0, 0] == pytest.approx(PRODUCTS * (STORES * 2) ** 2)


def test_steady_sales_with_rare_bursts_get_quantiles_of_their_own_shape():
    def bursty(random, mean=MEAN):
        return random.poisson(mean * np.where(random.random(mean.shape) < 0.08, 7, 1) / 1.48)

    history = bursty(np.random.default_rng(1), np.tile(MEAN[:, :1], 400))
    panel = make_panel(history.reshape(PRODUCTS, STORES, -1))
    shapes = error_shapes(panel, panel.exposure)
    assert shapes[-50:, SHAPE_LEVELS.index(0.5)].mean() == pytest.approx(1 / 1.48, rel=0.05)

    spreads, whole, levels = (
        fitted(bursty, {OWN_SHAPE: shapes[:, None]}),
        np.ones(len(MEAN), bool),
        (0.001, 0.25, 0.5, 0.75, 0.999),
    )
    weight = spreads.shapes[OWN_SHAPE]
    plain = quantiles(MEAN.T, spreads.variance(PAIR_LEVEL, sums_of(MEAN)).T, levels, whole).reshape(5, HORIZON, -1)
    found = reshaped(plain, MEAN.T, shapes[:, None], levels=levels, whole=whole, weight=weight)
    assert weight >= 0.5
    assert (np.diff(found, axis=0) >= 0).all() and (found % 1 == 0).all()
    assert (found[3] - found[1]).sum() < 0.7 * (plain[3] - plain[1]).sum()
    assert found[4].sum() == pytest.approx(plain[4].sum(), rel=0.03)


def test_a_sparse_or_young_series_has_no_shape():
    units = np.random.default_rng(0).poisson([[[0.1]], [[5]], [[5]]], (3, 1, 200))
    weight = np.ones((3, 200), np.float32)
    weight[1, :180] = 0
    assert np.isnan(error_shapes(make_panel(units), weight)[:, 0]).tolist() == [True, True, False]
