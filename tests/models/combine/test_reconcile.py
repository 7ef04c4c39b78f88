import numpy as np
import polars as pl
import pytest

from shelfcast.models.combine.reconcile import SETTINGS, PastTotals, learn_reconciliation, reconcile
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.models.structure.periods import STEPS

IDS = pl.Series(["a", "b"])
STORES, DAY = Tree.of(["all", "store"], [IDS], IDS), STEPS["day"]
PRIOR_WEIGHT = SETTINGS.prior_weight


def steady(*levels):
    """Stores that have always sold so much, and whose series expect nothing unusual."""
    level = np.array(levels, float)[:, None]
    return StoreTotals(level * np.ones(90), level * np.ones(90), level[:, 0], level[:, 0], level * np.ones(7))


def reconciled(totals, summed, **weights):
    return summed * [*reconcile(STORES, DAY, totals, summed, weights)][-1].factor


def test_the_chain_sets_the_total_and_stores_only_move_units_within_it():
    totals, summed = steady(110, 100), np.full((2, 7), 100.0)
    assert reconciled(totals, summed, all=0.5, store=0)[:, 0] == pytest.approx([102.5, 102.5])
    assert reconciled(totals, summed, all=1, store=1)[:, 0] == pytest.approx([110, 100])
    moved = reconciled(totals, summed, all=0, store=1)
    assert moved.sum(axis=0) == pytest.approx(200) and moved[0, 0] / moved[1, 0] == pytest.approx(1.1)


@pytest.mark.parametrize(("sold", "low", "high"), [(110, 1.5 * PRIOR_WEIGHT, 1), (100, 0, PRIOR_WEIGHT / 2)])
def test_the_own_forecast_earns_its_weight(sold, low, high):
    summed = np.full((2, 7), 100.0)
    nights = [PastTotals(steady(110, 110), summed, summed, np.full((2, 7), float(sold)))] * 7
    assert low <= learn_reconciliation(STORES, DAY, nights)["all"] <= high
