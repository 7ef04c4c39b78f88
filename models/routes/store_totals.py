"""What a partition adds to each store's total, so that totals can be forecast in their own right."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes

YEARS = 2  # of history that a total is forecast from; chosen by judgement


def by_store(store: np.ndarray, count: int) -> Nodes:
    """A node for each of `count` stores, even for one with no series."""
    return Nodes(np.zeros(count, np.int64), np.arange(count), store)


@dataclass(frozen=True)
class StoreTotals:
    """A row for each store, or for each node of stores. Every field adds up over partitions and over stores."""

    sold: np.ndarray  # x periods, net of lift, calendar and shifts
    shown: np.ndarray  # x periods: the usual units of the groups that were on show
    usual: np.ndarray  # those of all groups
    baseline: np.ndarray  # the series' baselines
    ahead: np.ndarray  # x horizon: the same, with lift and calendar

    @classmethod
    def of(cls, demand: DemandEstimate, baseline: np.ndarray, ahead: np.ndarray) -> Self:
        """`baseline` is that of each series that sells now, and `ahead` its forecast, as series x horizon."""
        panel = demand.panel
        groups = demand.groups.nodes
        totals = demand.groups.totals[:, -round(YEARS * panel.year) :]
        seen = np.isfinite(totals)
        totals = np.nan_to_num(totals)
        usual = ratio(totals.sum(axis=1), seen.sum(axis=1)) * (groups.add(baseline) > 0)
        of_groups = by_store(groups.store, len(panel.openness))
        of_series = by_store(panel.store, len(panel.openness))
        return cls(
            sold=of_groups.add(totals * (usual > 0)[:, None]),
            shown=of_groups.add(seen * usual[:, None]),
            usual=of_groups.add(usual),
            baseline=of_series.add(baseline),
            ahead=of_series.add(ahead),
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(own + theirs for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def over(self, nodes: Nodes) -> Self:
        return type(self)(*map(nodes.add, vars(self).values()))
