"""The rows of the view `order_book`, as the ledger's decisions make them.

A night starts from no lines and applies the whole ledger. Pages and commands start from the published lines, and apply
what was decided since.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import polars as pl

from shelfcast.warehouse.ledger.file import Ledger
from shelfcast.warehouse.results import empty_result

LINE = ["order", "product"]
DECIMALS = 6  # of units, so that fractions which add up leave nothing to come
# Weighed goods never come exactly. A line is whole if it lacks less than one unit, and less than this share.
TOLERANCE = 0.1


@dataclass(frozen=True, kw_only=True)
class Decisions:
    """Those about some orders. A delivery or a cancellation that was undone is not among them."""

    placed: pl.DataFrame  # rows of `order_book`, as they were when placed
    deliveries: pl.DataFrame  # order, product, date and units
    cancellations: pl.DataFrame  # the same, and whether they were `unfilled`


def read_decisions(ledger: Ledger, *, after: int, until: int) -> Decisions:
    """All in a stretch of the ledger."""
    rows = partial(ledger.rows, after=after, until=until)
    return _decisions(ledger, rows("orders"), rows, until=until)


def read_orders(ledger: Ledger, orders: pl.DataFrame, *, until: int) -> Decisions:
    """All about these rows of the ledger's table `orders`."""
    rows = partial(ledger.rows_with, column="order", values=orders["order"], until=until)
    return _decisions(ledger, orders, rows, until=until)


def _decisions(ledger: Ledger, orders: pl.DataFrame, rows: Callable[[str], pl.DataFrame], *, until: int) -> Decisions:
    undone = ledger.rows("undoings", after=0, until=until).select(decision="undone")
    placings = ledger.rows_with("decisions", "decision", orders["decision"].unique(), until=until)
    orders = orders.join(placings.select("decision", placed_at="at", placed_by="by"), on="decision").drop("decision")
    placed = (
        rows("lines")
        .join(orders, on="order", maintain_order="left")
        .with_columns(
            cost=pl.col("units") * pl.col("unit_cost"),
            received=0.0,
            cancelled=0.0,
            to_come="units",
            unfilled=0.0,
            assumed=False,
            listed=False,
            status=pl.lit("open"),
        )
    )
    declared = empty_result("order_book")
    return Decisions(
        placed=pl.concat([declared, placed], how="diagonal_relaxed").select(declared.columns).cast(declared.schema),
        deliveries=rows("deliveries").join(undone, on="decision", how="anti").drop("decision"),
        cancellations=rows("cancellations").join(undone, on="decision", how="anti").drop("decision"),
    )


def settled(
    lines: pl.DataFrame, *, deliveries: pl.DataFrame, cancellations: pl.DataFrame | None = None
) -> pl.DataFrame:
    """The lines after these too. Goods that came count as received, even if they had been cancelled."""
    came = deliveries.group_by(LINE).agg(came=pl.sum("units"), came_on=pl.col("date").filter(pl.col("units") > 0).min())
    if cancellations is None:
        cancellations = deliveries.clear().with_columns(unfilled=0)
    closed = cancellations.group_by(LINE).agg(
        closed=pl.sum("units"), closed_on=pl.max("date"), not_sent=pl.col("units").dot(pl.col("unfilled"))
    )
    rows = lines.join(came, on=LINE, how="left", maintain_order="left")
    rows = rows.join(closed, on=LINE, how="left", maintain_order="left")
    is_recorded = pl.col("came").is_not_null() | pl.col("closed").is_not_null()
    rows = without_assumptions(rows, where=is_recorded).with_columns(pl.col("came", "closed", "not_sent").fill_null(0))

    not_come = (pl.col("to_come") + pl.col("cancelled") - pl.col("came")).clip(0)
    cancelled = pl.min_horizontal(pl.col("cancelled") + pl.col("closed"), not_come)
    is_whole = (pl.col("came") > 0) & _is_negligible(not_come - cancelled)
    rows = rows.with_columns(
        received=(pl.col("received") + pl.col("came")).round(DECIMALS),
        cancelled=cancelled.round(DECIMALS),
        unfilled=pl.min_horizontal(pl.col("unfilled") + pl.col("not_sent"), cancelled).round(DECIMALS),
        to_come=pl.when(is_whole).then(0.0).otherwise(not_come - cancelled).round(DECIMALS),
        first_received=pl.min_horizontal("first_received", "came_on"),
        cancelled_on=pl.max_horizontal("cancelled_on", "closed_on"),
    )
    return with_status(rows).select(lines.columns)


def without_assumptions(lines: pl.DataFrame, *, where: pl.Expr | bool = True) -> pl.DataFrame:
    """Lines that only count as received, by `orders.assume_received`, are still to come."""
    undone = pl.col("assumed") & where
    return lines.with_columns(
        to_come=pl.when(undone).then("received").otherwise("to_come"),
        received=pl.when(undone).then(0.0).otherwise("received"),
        assumed=pl.col("assumed") & ~undone,
    )


def with_status(lines: pl.DataFrame) -> pl.DataFrame:
    is_open = pl.col("to_come") > 0
    has_received = pl.col("received") > 0
    has_cancelled = pl.col("cancelled") > 0
    conditions = {
        "partly received": is_open & has_received,
        "open": is_open,
        "closed short": has_cancelled & has_received,
        "cancelled": has_cancelled,
        "received": _is_negligible(pl.col("units") - pl.col("received")),
        "closed": pl.lit(True),  # by the table open_orders, which need not say what came
    }
    return lines.with_columns(
        status=pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in conditions.items())
    )


def _is_negligible(missing: pl.Expr) -> pl.Expr:
    return (missing < 1) & (missing < TOLERANCE * pl.col("units"))
