"""The chain, its regions and its stores, forecast in their own right and reconciled with the sum of their series.

    reconciled = summed + weight * (own - summed)

with one weight for each level, learnt on the validation folds and drawn toward a prior. Levels are taken from the top
down, and each only moves units within the nodes of the one above. This is a forecast combination, far simpler than
MinT, which would estimate the covariance of all nodes' errors.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.totals import SETTINGS as TOTAL_SETTINGS
from shelfcast.models.numerics.damped_trend import damped_trend
from shelfcast.models.numerics.weights import weights_by_evidence
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.structure.hierarchy import Nodes, Tree
from shelfcast.models.structure.periods import Step


@dataclass(frozen=True, kw_only=True)
class ReconcileSettings:
    """The values were chosen on the benchmark data."""

    prior_weight: float = 0.3  # of a level's own forecast
    prior_sd: float = 0.15
    largest_gap: float = 0.3  # between the own forecast and the sum, in log units; a wider one counts as this


SETTINGS = ReconcileSettings()


@dataclass(frozen=True, kw_only=True)
class Reconciled:
    """One level of stores. Forecasts are nodes x horizon."""

    depth: int
    nodes: Nodes
    summed: np.ndarray  # of the series, after the levels above
    own: np.ndarray
    weight: float
    gap: np.ndarray  # from `summed` to `own` within its parent, as a share of `summed`
    factor: np.ndarray  # stores x horizon, of this level and those above


def reconcile(
    stores: Tree, step: Step, totals: StoreTotals, summed: np.ndarray, weights: Mapping[str, float]
) -> Iterator[Reconciled]:
    """Each level, from the chain down. `summed` is stores x horizon."""
    factor = np.ones(summed.shape)
    parent = None
    for depth, codes in enumerate(stores.codes):
        nodes = Nodes.gather(np.zeros_like(codes), codes)
        if parent is not None and len(nodes) == len(parent):
            continue
        so_far = nodes.add(summed * factor)
        own = _own_forecast(totals.over(nodes), step)
        own = np.where(np.isfinite(own) & (own > 0), own, so_far)
        wanted = np.clip(ratio(own, so_far, 1), np.exp(-SETTINGS.largest_gap), np.exp(SETTINGS.largest_gap))[nodes.of]
        if parent is not None:
            wanted *= ratio(parent.add(summed * factor), parent.add(summed * factor * wanted), 1)[parent.of]
        weight = weights.get(stores.levels[depth], SETTINGS.prior_weight)
        factor = factor * (1 + weight * (wanted - 1))
        _, first_stores = np.unique(nodes.of, return_index=True)
        gap = wanted[first_stores] - 1
        yield Reconciled(depth=depth, nodes=nodes, summed=so_far, own=own, weight=weight, gap=gap, factor=factor)
        parent = nodes


def _own_forecast(totals: StoreTotals, step: Step) -> np.ndarray:
    """A damped trend of the net total, with the lift and the calendar that the series expect."""
    visible = totals.shown > TOTAL_SETTINGS.least_cover * totals.usual[:, None]
    net = ratio(totals.sold * totals.usual[:, None], totals.shown * visible, np.nan)
    return damped_trend(net, totals.ahead.shape[1], step.days) * ratio(totals.ahead, totals.baseline[:, None], np.nan)


@dataclass(frozen=True)
class PastTotals:
    """A validation fold by store. The last two leave out the cells that are not scored."""

    totals: StoreTotals
    summed: np.ndarray
    scored: np.ndarray
    actual: np.ndarray

    def __add__(self, other: "PastTotals") -> "PastTotals":
        return PastTotals(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))


def learn_reconciliation(stores: Tree, step: Step, nights: list[PastTotals]) -> dict[str, float]:
    """By level, the own forecast's weight."""
    trials: dict[str, list[np.ndarray]] = defaultdict(list)
    for night in nights:
        for level in reconcile(stores, step, night.totals, night.summed, dict.fromkeys(stores.levels, 0.0)):
            scored = level.nodes.add(night.scored)
            error = np.clip(scored - level.nodes.add(night.actual), -scored, scored)
            errors = ratio(np.stack([error, error + level.gap * scored]), np.sqrt(scored.mean(axis=1, keepdims=True)))
            trials[stores.levels[level.depth]].append(np.tensordot(errors, errors, ((1, 2), (1, 2))))
    prior = np.array([1 - SETTINGS.prior_weight, SETTINGS.prior_weight])
    return {
        name: float(weights_by_evidence(np.array(own), prior, SETTINGS.prior_sd)[1]) for name, own in trials.items()
    }
