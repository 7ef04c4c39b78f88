"""Splits the forecast of a node, such as a group in a store, over its series."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

LARGEST_GIVE_BACK = 4.0  # the factor, either way, by which a change of range may move a series; chosen by judgement
LEAST_TOTAL = 1e-12  # units a period; keeps a share from overflowing


@dataclass(frozen=True, kw_only=True)
class Shares:
    """Top-down shares, in proportion to the series' baselines. A series is current if it sells at the origin.

        share[s] = baseline[s] / sum of the baselines of its node's current series

    A group keeps its total in a store as its range changes: an ended product gives its share back, and a launch takes
    one. So each series is also multiplied by

        give_back[t] = sum of the baselines of its group's current series / sum of those of the series listed in t
    """

    baseline: np.ndarray  # for each series
    current: np.ndarray
    ended: np.ndarray  # whether it is listed in no period of the horizon
    range_stays: np.ndarray  # whether its `give_back` is one throughout
    trading: np.ndarray  # series x horizon: the share of each period that it is listed and its store is open
    on_sale: np.ndarray  # `trading` times `give_back`

    @classmethod
    def of(
        cls, panel: Panel, groups: Nodes, *, baseline: np.ndarray, has_history: np.ndarray, stopped: np.ndarray
    ) -> Self:
        now = panel.periods
        listed = panel.listed(now, now + panel.horizon) & ~stopped[:, None]
        current = has_history & (panel.end >= now) & ~stopped
        before = groups.add(baseline * current)[:, None]
        after = groups.add(baseline[:, None] * listed)
        give_back = np.divide(before, after, out=np.ones(after.shape), where=(before > 0) & (after > 0))[groups.of]
        trading = listed * panel.openness[panel.store, now:]
        return cls(
            baseline=baseline,
            current=current,
            ended=~listed.any(axis=1),
            range_stays=(give_back == 1).all(axis=1),
            trading=trading,
            on_sale=trading * np.clip(give_back, 1 / LARGEST_GIVE_BACK, LARGEST_GIVE_BACK),
        )

    @property
    def current_baseline(self) -> np.ndarray:
        return self.baseline * self.current

    def split(self, nodes: Nodes, factor: np.ndarray) -> np.ndarray:
        """Series x horizon, as `factor` is: share x factor x `on_sale`. NaN where no series of the node is current."""
        total = nodes.add(self.current_baseline)[nodes.of]
        # A launch is no part of the total, and could be any multiple of one that has all but died away.
        total = np.where(self.current | (total == 0), total, np.maximum(total, LEAST_TOTAL))
        share = ratio(self.baseline, total, otherwise=np.nan)
        return (share[:, None] * factor * self.on_sale).astype(np.float32)


def shares_within(nodes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Each amount over its node's total. A node with nothing is split evenly."""
    total = pl.col("amount").sum().over("node")
    share = pl.when(total > 0).then(pl.col("amount") / total).otherwise(1 / pl.len().over("node"))
    return pl.DataFrame({"node": nodes, "amount": amounts.astype(np.float64)}).select(share).to_series().to_numpy()
