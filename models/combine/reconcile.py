"""The chain, its regions and its stores, forecast in their own right and reconciled with the sum of their series.

This is MinT (Wickramasuriya, Athanasopoulos and Hyndman, "Optimal forecast reconciliation for hierarchical and grouped
time series through trace minimization") in its regression form: the sum's error is regressed on its gap from the own
forecast. The covariance is shrunk in two ways. All nodes of a level are taken to be alike, which leaves one
coefficient a level, and that is drawn toward a prior. A level only moves units within the nodes of the one above.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.totals import LEAST_COVER
from shelfcast.models.numerics.damped_trend import damped_trend
from shelfcast.models.numerics.weights import weights_by_evidence
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.structure.hierarchy import Nodes, Tree
from shelfcast.models.structure.periods import Step

TOTALS = "totals"  # the key of the own forecasts' weights, by level, among those of the blend
PRIOR_WEIGHT, WEIGHT_SD = 0.3, 0.15
LARGEST_GAP = 0.3  # in log units


@dataclass(frozen=True)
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
    factor, parent = np.ones(summed.shape), None
    for depth, codes in enumerate(stores.codes):
        nodes = Nodes.gather(0 * codes, codes)
        if parent is not None and len(nodes) == len(parent):
            continue
        now, own = nodes.add(summed * factor), _own_forecast(totals.over(nodes), step)
        own = np.where(np.isfinite(own) & (own > 0), own, now)
        wanted = np.clip(ratio(own, now, 1), np.exp(-LARGEST_GAP), np.exp(LARGEST_GAP))[nodes.of]
        if parent is not None:
            wanted *= ratio(parent.add(summed * factor), parent.add(summed * factor * wanted), 1)[parent.of]
        weight = weights.get(stores.levels[depth], PRIOR_WEIGHT)
        factor, parent = factor * (1 + weight * (wanted - 1)), nodes
        yield Reconciled(depth, nodes, now, own, weight, wanted[np.unique(nodes.of, return_index=True)[1]] - 1, factor)


def _own_forecast(totals: StoreTotals, step: Step) -> np.ndarray:
    """A damped trend of the net total, with the lift and the calendar that the series expect."""
    visible = totals.shown > LEAST_COVER * totals.usual[:, None]
    net = ratio(totals.sold * totals.usual[:, None], totals.shown * visible, np.nan)
    return damped_trend(net, totals.ahead.shape[1], step.days) * ratio(totals.ahead, totals.baseline[:, None], np.nan)


@dataclass(frozen=True)
class PastTotals:
    """A replayed night by store. The last two leave out the cells that are not scored."""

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
    prior = np.array([1 - PRIOR_WEIGHT, PRIOR_WEIGHT])
    return {name: float(weights_by_evidence(np.array(own), prior, WEIGHT_SD)[1]) for name, own in trials.items()}
