"""The night's orders: from the stock position, the terms and the forecast to proposals, projections and exceptions."""

from pathlib import Path

import polars as pl

from shelfcast.etl.ordering.alerts import KEY, about_pairs, changed_frequency
from shelfcast.etl.ordering.open_orders import read_open_orders
from shelfcast.etl.ordering.positions import position_source, read_batches
from shelfcast.etl.ordering.terms import with_terms
from shelfcast.flows.forecast.basis import Stock, keep_stock
from shelfcast.flows.forecast.plan import Plan
from shelfcast.flows.orders.demand import read_forecast
from shelfcast.flows.orders.exceptions import find_exceptions
from shelfcast.flows.orders.handovers import handed_over
from shelfcast.flows.orders.proposals import dated_lots, propose_for
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.results import write_result

LINES_A_JOB = 8_000  # pairs that one thread orders for at a time


def has_stock_position(database: Database) -> bool:
    return position_source(database) is not None


def write_orders(
    database: Database, settings: OrderSettings, plan: Plan, spreads: Spreads, folder: Path
) -> list[Alert]:
    """Write `orders`, `stock_projection` and `exceptions` beside the forecast in `folder`."""
    timeline = plan.chain.timeline
    from_inventory = position_source(database) == "inventory"
    batches, alerts = read_batches(database, timeline)
    if batches.is_empty() and not from_inventory:
        return alerts
    open_orders, order_alerts = read_open_orders(database, timeline, settings)
    forecast = read_forecast(folder, plan.chain, plan.partitions, spreads)
    expected = forecast.pairs.select(KEY).with_columns(expected=forecast.mean.sum(axis=1))
    pairs = (
        batches.select(KEY).unique().sort("product", "store").join(expected, on=KEY, how="left", maintain_order="left")
    )
    pairs, term_alerts = with_terms(plan.supply, pairs, plan.chain.hierarchy, settings, timeline.periods.frequency)
    due = open_orders.filter(~pl.col("overdue"))
    stock = dated_lots(batches, due, timeline)
    pairs, lots, forecast = handed_over(plan.chain, plan.partitions, lines=pairs, lots=stock, forecast=forecast)

    def order(number: int, some: pl.DataFrame) -> pl.DataFrame:
        rows, projection = propose_for(some, lots, forecast.of(some), plan.chain)
        write_result(folder, "orders", rows, f"{number:05}")
        write_result(folder, "stock_projection", projection, f"{number:05}")
        return rows

    def with_supplier(rows: pl.DataFrame) -> pl.DataFrame:
        """For pairs that may have no line. Only the lines' terms are worth an alert."""
        terms, _ = with_terms(plan.supply, rows.select(KEY), plan.chain.hierarchy, settings, timeline.periods.frequency)
        return rows.with_columns(terms["supplier"])

    jobs = enumerate(pairs.slice(first, LINES_A_JOB) for first in range(0, max(len(pairs), 1), LINES_A_JOB))
    orders = pl.concat(plan.workers.here(order, jobs))
    keep_stock(folder, Stock(lots=stock, orders=orders.select(*KEY, "units")))
    period_due = timeline.periods.starts(timeline.periods.numbers(due["arrives"].to_numpy()))
    deliveries = due.with_columns(arrives=period_due).group_by(*KEY, "arrives").agg(pl.sum("units"))
    write_result(folder, "deliveries_due", deliveries)
    unknown = with_supplier(expected.filter(pl.col("expected") > 0).join(pairs, on=KEY, how="anti"))
    overdue = with_supplier(open_orders.filter("overdue"))
    silent = with_supplier(pl.read_parquet(folder / "silences", glob=False))
    exceptions = find_exceptions(database, plan, folder, orders=orders, unknown=unknown, overdue=overdue, silent=silent)
    write_result(folder, "exceptions", exceptions)
    return [
        *changed_frequency(database, timeline.periods.frequency),
        *alerts,
        *order_alerts,
        *term_alerts,
        *about_pairs(
            database,
            unknown,
            "no_stock_position",
            "Nothing is ordered for pairs whose stock is unknown: {}. Give each a row in inventory, if only of 0.",
            "warning" if from_inventory else "info",
        ),
        *about_pairs(
            database,
            open_orders.join(pl.concat([expected.select(KEY), pairs.select(KEY)]), on=KEY, how="anti"),
            "unmatched_open_orders",
            "Open orders for pairs with neither forecast nor stock are not counted: {}. Check their ids.",
        ),
        *_past_horizon(database, orders),
    ]


def _past_horizon(database: Database, orders: pl.DataFrame) -> list[Alert]:
    reaching = orders.filter("past_horizon")
    message = (
        "Lead time and review reach past the horizon for {}, so their orders take demand to go on as at its end. "
        f"Set forecast.horizon to {reaching['cover'].max()!s} or more."
    )
    return about_pairs(database, reaching, "orders_past_horizon", message)
