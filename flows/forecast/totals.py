"""Reconciles the partitions' forecasts with those of the chain, its regions and its stores, and overrides them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain
from shelfcast.flows.forecast.results import by_period
from shelfcast.models.combine.folds import Fold
from shelfcast.models.combine.overrides import apply_overrides, products_reached
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.reconcile import PastTotals, learn_reconciliation, reconcile
from shelfcast.models.combine.totals import on_grain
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


@dataclass(frozen=True, kw_only=True)
class Overridden:
    """The rows of a partition that overrides reach, with their means."""

    rows: np.ndarray
    mean: np.ndarray
    planned_mean: np.ndarray  # the same, had no deals been assumed beyond the plan

    def published(self, part: PartForecast) -> np.ndarray:
        """Series x horizon: the forecast of the reconciled `part`, as the views show it."""
        mean = part.with_unplanned.copy()
        mean[self.rows] = self.mean
        return on_grain(mean)

    def planned(self, part: PartForecast) -> np.ndarray:
        """The same with only the deals that are planned. Orders are made for this one."""
        mean = part.mean.copy()
        mean[self.rows] = self.planned_mean
        return on_grain(mean)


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
        means = (part.with_unplanned[rows], part.mean[rows])
        columns.append((part.product[rows], part.store[rows], part.on_sale[rows], *means))
    product, store, on_sale, mean, planned_mean = map(np.concatenate, zip(*columns, strict=True))
    edges = chain.timeline.edges[chain.timeline.length :]
    apply = partial(
        apply_overrides, overrides, chain.hierarchy, product=product, store=store, edges=edges, on_sale=on_sale
    )
    applied = apply(mean=mean)
    apply(mean=planned_mean)
    stops = np.cumsum([*map(len, reached)])[:-1]
    by_part = zip(reached, np.split(mean, stops), np.split(planned_mean, stops), strict=True)
    return [Overridden(rows=rows, mean=own, planned_mean=planned) for rows, own, planned in by_part], applied
