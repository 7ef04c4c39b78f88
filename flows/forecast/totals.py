"""Reconciles the partitions' forecasts with those of the chain, its regions and its stores, and overrides them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain
from shelfcast.flows.forecast.results import by_period
from shelfcast.models.combine.folds import Fold
from shelfcast.models.combine.overrides import apply_overrides, products_reached
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.reconcile import PastTotals, learn_reconciliation, reconcile
from shelfcast.models.combine.weights import Weights
from shelfcast.models.routes.store_totals import by_store
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.results import empty_result


def learn_totals(chain: Chain, folds: Iterable[Fold], weights: Weights) -> tuple[Weights, dict[int, np.ndarray]]:
    """The weights with those of the totals, and by origin what they multiply each store's forecast by."""
    stores = chain.hierarchy.stores
    step = STEPS[chain.calendar.frequency]
    nights: dict[int, PastTotals] = {}
    for fold in folds:
        if past := fold.past_totals(weights):
            nights[fold.origin] = nights[fold.origin] + past if fold.origin in nights else past
    learnt = learn_reconciliation(stores, step, list(nights.values()))
    factors = {
        origin: [*reconcile(stores, step, night.totals, night.summed, learnt)][-1].factor
        for origin, night in nights.items()
    }
    return replace(weights, totals=learnt), factors


def store_factors(chain: Chain, parts: Iterable[PartForecast], weights: Weights) -> tuple[np.ndarray, pl.DataFrame]:
    """What reconciling multiplies by, as stores x horizon; and the rows of the view `reconciliation`."""
    stores = chain.hierarchy.stores
    timeline = chain.timeline
    whole = None
    summed = np.zeros((len(stores.ids), timeline.horizon))
    for part in parts:
        summed += by_store(part.store, len(summed)).add(part.mean)
        if part.totals:
            whole = whole + part.totals if whole else part.totals
    if whole is None:
        return np.ones(summed.shape), empty_result("reconciliation")
    levels = list(reconcile(stores, STEPS[chain.calendar.frequency], whole, summed, weights.totals))
    rows = [
        by_period(
            stores.nodes[level.depth].to_frame("store_node"), "date", timeline.edges[timeline.length : -1]
        ).with_columns(
            store_level=pl.lit(stores.levels[level.depth]),
            summed=level.summed.T.ravel(),
            own=level.own.T.ravel(),
            weight=level.weight,
            factor=1 + level.weight * level.gap.T.ravel(),
        )
        for level in levels
    ]
    return levels[-1].factor, pl.concat(rows)


def reconciled(part: PartForecast, factors: np.ndarray) -> PartForecast:
    return replace(part, mean=part.mean * np.where(part.steady[:, None], 1, factors[part.store]))


@dataclass(frozen=True)
class Overridden:
    """The rows of a partition that overrides reach, with their means."""

    rows: np.ndarray
    mean: np.ndarray

    def laid_over(self, mean: np.ndarray) -> np.ndarray:
        changed = mean.copy()
        changed[self.rows] = self.mean
        return changed


def overridden(
    chain: Chain, overrides: pl.DataFrame, parts: Iterable[PartForecast]
) -> tuple[list[Overridden], pl.DataFrame]:
    """An override may span partitions, so it waits for them all."""
    named = np.zeros(len(chain.hierarchy.products.ids), bool)
    for override in overrides.select("product_level", "product_node", "products").unique().iter_rows(named=True):
        named |= products_reached(override, chain.hierarchy.products)
    reached, columns = [], []
    for part in parts:
        reached.append(rows := np.flatnonzero(named[part.product]))
        columns.append((part.product[rows], part.store[rows], part.mean[rows], part.on_sale[rows]))
    product, store, mean, on_sale = map(np.concatenate, zip(*columns, strict=True))
    edges = chain.timeline.edges[chain.timeline.length :]
    applied = apply_overrides(
        overrides, chain.hierarchy, product=product, store=store, edges=edges, mean=mean, on_sale=on_sale
    )
    means = np.split(mean, np.cumsum([*map(len, reached)])[:-1])
    return [Overridden(*own) for own in zip(reached, means, strict=True)], applied
