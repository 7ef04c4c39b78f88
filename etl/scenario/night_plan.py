"""The plan that a night had, for laying others over it."""

from dataclasses import dataclass, field

import polars as pl

from shelfcast.etl.calendar.events import Events
from shelfcast.etl.panel.build import Chain, read_price_path, read_staged
from shelfcast.etl.panel.partitions import Partition
from shelfcast.models.structure.panel import PricePath


@dataclass(frozen=True)
class NightPlan:
    """What it reads, it keeps, since a search over prices asks for the same partition again and again."""

    chain: Chain
    partitions: list[Partition]
    events: Events
    _rows: dict[tuple[str, int], pl.DataFrame | None] = field(default_factory=dict, init=False)
    _prices: dict[int, PricePath] = field(default_factory=dict, init=False)

    def rows(self, table: str, partition: Partition) -> pl.DataFrame | None:
        """A partition's staged rows."""
        key = (table, partition.number)
        if key not in self._rows:
            self._rows[key] = read_staged(self.chain, table, partition)
        return self._rows[key]

    def prices(self, partition: Partition) -> PricePath:
        """Series x horizon."""
        if partition.number not in self._prices:
            self._prices[partition.number] = prices_ahead(self.chain, partition)
        return self._prices[partition.number]


def prices_ahead(chain: Chain, partition: Partition) -> PricePath:
    """The price path, as series x horizon."""
    return from_period(read_price_path(chain, partition), chain.timeline.length)


def from_period(path: PricePath, first: int) -> PricePath:
    """A copy, since a view would keep the whole history in memory."""
    return PricePath(assumed=path.assumed[:, first:].copy(), regular=path.regular[:, first:].copy())


def first_day_ahead(chain: Chain) -> int:
    """The forecast's first day, counted as staged rows count theirs."""
    return (chain.timeline.periods.start(chain.timeline.length) - chain.timeline.first_day).days
