"""The plan that a night had, for laying others over it."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from shelfcast.etl.calendar.events import Events
from shelfcast.etl.panel.build import Chain, read_prices_ahead, read_staged
from shelfcast.etl.panel.partitions import Partition


@dataclass(frozen=True)
class NightPlan:
    """What it reads, it keeps, since a search over prices asks for the same partition again and again."""

    chain: Chain
    partitions: list[Partition]
    events: Events
    _rows: dict[tuple[str, int], pl.DataFrame | None] = field(default_factory=dict, init=False)
    _prices: dict[int, np.ndarray] = field(default_factory=dict, init=False)

    def rows(self, table: str, partition: Partition) -> pl.DataFrame | None:
        """A partition's staged rows."""
        key = (table, partition.number)
        if key not in self._rows:
            self._rows[key] = read_staged(self.chain, table, partition)
        return self._rows[key]

    def prices(self, partition: Partition) -> np.ndarray:
        """Series x horizon."""
        if partition.number not in self._prices:
            self._prices[partition.number] = read_prices_ahead(self.chain, partition)
        return self._prices[partition.number]


def first_day_ahead(chain: Chain) -> int:
    """The forecast's first day, counted as staged rows count theirs."""
    return (chain.timeline.periods.start(chain.timeline.length) - chain.timeline.first_day).days
