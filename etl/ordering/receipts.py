"""Finds the lines of the order book that the rows of `receipts` belong to."""

from collections import defaultdict, deque
from dataclasses import dataclass
from datetime import date

import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.warehouse.book.lines import DECIMALS, LINE, settled

DELIVERIES = {"order": pl.String, "product": pl.String, "date": pl.Date, "units": pl.Float64}


@dataclass(kw_only=True)
class _Awaited:
    order: str
    placed: date
    open_until: date
    units: float


def match_receipts(
    receipts: pl.DataFrame, lines: pl.DataFrame, *, recorded: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The deliveries that the `receipts` add, with DELIVERIES; and the receipts that belong to no line.

    `lines` are rows of `order_book` as placed, with the last day on which each is `open_until`, if it has one.
    `recorded` are the ledger's own deliveries. A receipt for the same pair on the same day is the same delivery, so
    only its excess counts.
    """
    by_line = lines.select(*LINE, "store")
    numbered = receipts.drop_nulls("order").with_columns(pl.col("order").str.to_uppercase())
    numbered = numbered.join(by_line, on=LINE, how="left", suffix="_ordered")
    belongs = (pl.col("store").fill_null(pl.col("store_ordered")) == pl.col("store_ordered")).fill_null(False)
    of_orders = _excess(numbered.filter(belongs), recorded, key=[*LINE, "date"]).select(list(DELIVERIES))

    known = pl.concat([recorded, of_orders])
    unnumbered = _excess(
        receipts.filter(pl.col("order").is_null()), recorded.join(by_line, on=LINE), key=[*KEY, "date"]
    )
    awaited = settled(lines, deliveries=known, cancellations=known.clear()).filter(pl.col("to_come") > 0)
    oldest_first, left_over = _to_oldest_lines(unnumbered, awaited.join(unnumbered, on=KEY, how="semi"))
    strays = pl.concat([numbered.filter(~belongs).select(receipts.columns), left_over], how="diagonal")
    return pl.concat([of_orders, oldest_first]), strays


def _excess(receipts: pl.DataFrame, recorded: pl.DataFrame, *, key: list[str]) -> pl.DataFrame:
    """The units for each `key` beyond those that are `recorded`."""
    totals = receipts.group_by(key).agg(pl.sum("units"))
    totals = totals.join(recorded.group_by(key).agg(recorded=pl.sum("units")), on=key, how="left")
    excess = (pl.col("units") - pl.col("recorded").fill_null(0)).round(DECIMALS)
    return totals.select(*key, units=excess).filter(pl.col("units") > 0)


def _to_oldest_lines(receipts: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each receipt fills the lines that were open on its day, the oldest first. Also gives what is left over."""
    queues: dict[tuple[str, str], deque[_Awaited]] = defaultdict(deque)
    columns = *KEY, "order", "placed", "open_until", "to_come"
    for store, product, order, placed, until, units in lines.sort("placed", "decision").select(columns).iter_rows():
        queues[store, product].append(_Awaited(order=order, placed=placed, open_until=until or date.max, units=units))

    deliveries = []
    left_over = []
    for store, product, day, units in receipts.sort("date").select(*KEY, "date", "units").iter_rows():
        queue = queues[store, product]
        while units > 0 and queue and queue[0].placed <= day:
            line = queue[0]
            taken = min(units, line.units) if day <= line.open_until else 0
            if taken:
                deliveries.append((line.order, product, day, taken))
            units = round(units - taken, DECIMALS)
            line.units = round(line.units - taken, DECIMALS)
            if not taken or not line.units:
                queue.popleft()
        if units > 0:
            left_over.append((store, product, day, units))
    return pl.DataFrame(deliveries, DELIVERIES, orient="row"), pl.DataFrame(left_over, receipts.schema, orient="row")
