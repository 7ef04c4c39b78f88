"""Finds the lines of the order book that the rows of `receipts` belong to."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.warehouse.book.lines import DECIMALS, LINE, TOLERANCE, settled

DELIVERIES = {"order": pl.String, "product": pl.String, "date": pl.Date, "units": pl.Float64}
RECEIPTS = {"date": pl.Date, "store": pl.String, "product": pl.String, "order": pl.String, "units": pl.Float64}
NEAR_DAYS = 7  # of its due date, within which a receipt may be that of an order from outside the book


@dataclass(frozen=True, kw_only=True)
class Matched:
    deliveries: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=DELIVERIES))  # that receipts add
    strays: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=RECEIPTS))  # which belong to nothing
    early: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=RECEIPTS))  # for a line not yet due


@dataclass(kw_only=True)
class _Awaited:
    arrives: date
    units: float
    order: str = ""
    placed: date = date.min
    open_until: date = date.max

    def take(self, units: float) -> float:
        """As much as it awaits; or all, if that is over only by what weighing explains."""
        is_near = abs(units - self.units) < min(1, TOLERANCE * self.units)
        taken = units if is_near else min(units, self.units)
        self.units = 0 if is_near else round(self.units - taken, DECIMALS)
        return taken


def match_receipts(
    receipts: pl.DataFrame, lines: pl.DataFrame, *, recorded: pl.DataFrame, outside: pl.DataFrame
) -> Matched:
    """`lines` are rows of `order_book` as placed, with the last day on which each is `open_until`, if it has one.

    `recorded` are the ledger's own deliveries. A receipt for the same pair on the same day is the same delivery, so
    only its excess counts. `outside` has store, product, arrives and units of what was ordered elsewhere.
    """
    by_line = lines.select(*LINE, "store")
    numbered = receipts.drop_nulls("order").with_columns(pl.col("order").str.to_uppercase())
    numbered = numbered.join(by_line, on=LINE, how="left", suffix="_ordered")
    belongs = (pl.col("store").fill_null(pl.col("store_ordered")) == pl.col("store_ordered")).fill_null(False)
    of_orders = _excess(numbered.filter(belongs), recorded, key=[*LINE, "date"]).select(list(DELIVERIES))

    unnumbered = receipts.filter(pl.col("order").is_null())
    unnumbered = _excess(unnumbered, recorded.join(by_line, on=LINE), key=[*KEY, "date"])
    awaited = settled(lines, deliveries=pl.concat([recorded, of_orders])).filter(pl.col("to_come") > 0)
    oldest_first = _to_oldest_lines(
        unnumbered, awaited.join(unnumbered, on=KEY, how="semi"), outside.join(unnumbered, on=KEY, how="semi")
    )
    return Matched(
        deliveries=pl.concat([of_orders, oldest_first.deliveries]),
        strays=pl.concat([numbered.filter(~belongs).select(list(RECEIPTS)), oldest_first.strays]),
        early=oldest_first.early,
    )


def _excess(receipts: pl.DataFrame, recorded: pl.DataFrame, *, key: list[str]) -> pl.DataFrame:
    """The units for each `key` beyond those that are `recorded`."""
    totals = receipts.group_by(key).agg(pl.sum("units"))
    totals = totals.join(recorded.group_by(key).agg(recorded=pl.sum("units")), on=key, how="left")
    excess = (pl.col("units") - pl.col("recorded").fill_null(0)).round(DECIMALS)
    return totals.select(*key, units=excess).filter(pl.col("units") > 0)


def _to_oldest_lines(receipts: pl.DataFrame, lines: pl.DataFrame, outside: pl.DataFrame) -> Matched:
    """Each receipt fills the lines that were open on its day, the oldest first.

    What was ordered `outside` the book, for about that day, comes before a line that is not yet due.
    """
    queues: dict[tuple[str, str], deque[_Awaited]] = defaultdict(deque)
    for row in (
        lines.sort("placed", "decision").select(*KEY, "arrives", "to_come", "order", "placed", "open_until").iter_rows()
    ):
        store, product, arrives, units, order, placed, until = row
        awaited = _Awaited(arrives=arrives, units=units, order=order, placed=placed, open_until=until or date.max)
        queues[store, product].append(awaited)
    others: dict[tuple[str, str], list[_Awaited]] = defaultdict(list)
    for store, product, arrives, units in outside.sort("arrives").select(*KEY, "arrives", "units").iter_rows():
        others[store, product].append(_Awaited(arrives=arrives, units=units))

    deliveries, strays, early = [], [], []
    for store, product, day, units in receipts.sort("date").select(*KEY, "date", "units").iter_rows():
        while units > 0 and (line := _next_line(queues[store, product], others[store, product], day)):
            taken = line.take(units)
            units = round(units - taken, DECIMALS)
            if line.order:
                deliveries.append((line.order, product, day, taken))
            if line.order and day < line.arrives:
                early.append((day, store, product, line.order, taken))
        if units > 0:
            strays.append((day, store, product, None, units))
    return Matched(
        deliveries=pl.DataFrame(deliveries, DELIVERIES, orient="row"),
        strays=pl.DataFrame(strays, RECEIPTS, orient="row"),
        early=pl.DataFrame(early, RECEIPTS, orient="row"),
    )


def _next_line(queue: deque[_Awaited], others: list[_Awaited], day: date) -> _Awaited | None:
    """For a receipt of that day. Days come in order, so a line that is full or closed leaves the `queue`."""
    while queue and (not queue[0].units or queue[0].open_until < day):
        queue.popleft()
    oldest = queue[0] if queue and queue[0].placed <= day else None
    if oldest and oldest.arrives <= day:
        return oldest
    return next((other for other in others if other.units and abs((other.arrives - day).days) <= NEAR_DAYS), oldest)
