"""Splits the forecast of a node, such as a group in a store, over its series."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from shelfcast.models.demand.range_changes import range_factor_logs
from shelfcast.models.demand.successors import family_shares
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

LEAST_TOTAL = 1e-12  # units a period; keeps a share from overflowing


@dataclass(frozen=True, kw_only=True)
class Shares:
    """Top-down shares, in proportion to the series' baselines. A series is current if it is on sale at the origin.

        share[s] = baseline[s] / sum of the baselines of its node's current series

    A node's total is that of its current series. So the shares of a launch, or of a return, come on top of it.
    """

    baseline: np.ndarray  # for each series
    current: np.ndarray
    ended: np.ndarray  # whether nothing is to be forecast for it in any period of the horizon
    # Series x horizon
    trading: np.ndarray  # the share of each period that it is listed and its store is open
    factors: dict[str, np.ndarray]  # by the name of their part: what the range and the shelf make of its demand

    @classmethod
    def of(
        cls,
        plan: Panel,
        groups: Nodes,
        *,
        baseline: np.ndarray,
        current: np.ndarray,
        transfer: np.ndarray,
        chance: np.ndarray,
    ) -> Self:
        """`plan` has each series' own sales, not its family's."""
        now = plan.periods
        listed = plan.listed(now, now + plan.horizon) & chance.any(axis=1, keepdims=True)
        of_family = family_shares(plan)
        before = groups.add(baseline * current / np.bincount(plan.family)[plan.family])[:, None]
        after = groups.add(baseline[:, None] * listed * of_family * chance)
        by_neighbours = np.exp(range_factor_logs(before[groups.of], after[groups.of], transfer[:, None]))
        return cls(
            baseline=baseline,
            current=current,
            ended=~listed.any(axis=1),
            trading=listed * plan.openness[plan.store, now:],
            factors={"range change": by_neighbours * of_family, "availability": chance},
        )

    @cached_property
    def factor(self) -> np.ndarray:
        """The product of the `factors`."""
        return np.prod(list(self.factors.values()), axis=0, dtype=np.float32)

    @cached_property
    def on_sale(self) -> np.ndarray:
        return self.trading * self.factor

    @property
    def on_sale_for_trees(self) -> np.ndarray:
        """Without the chance of an empty shelf, which they have learnt for themselves."""
        return self.trading * self.factors["range change"]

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
