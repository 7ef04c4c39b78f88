"""The night's orders: from the stock position, the terms and the forecast to proposals, projections and exceptions."""

from pathlib import Path

import polars as pl

from shelfcast.etl.ordering.alerts import KEY, about_pairs, changed_frequency
from shelfcast.etl.ordering.open_orders import read_open_orders
from shelfcast.etl.ordering.positions import position_source, read_batches
from shelfcast.etl.ordering.terms import with_terms
from shelfcast.flows.forecast.basis import Stock, keep_stock
from shelfcast.flows.forecast.plan import Plan
from shelfcast.flows.orders.book import NightBook
from shelfcast.flows.orders.demand import read_forecast
from shelfcast.flows.orders.exceptions import find_exceptions
from shelfcast.flows.orders.handovers import handed_over
from shelfcast.flows.orders.lines import timing_of
from shelfcast.flows.orders.margins import margin_alerts, with_regular_prices
from shelfcast.flows.orders.proposals import dated_lots, projection_rows, propose_for
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.models.orders.stored_lines import as_rows
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.results import POLICY_INPUTS, write_result

LINES_A_JOB = 8_000  # pairs that one thread orders for at a time


def has_stock_position(database: Database) -> bool:
    return position_source(database) is not None


def write_orders(
    database: Database,
    settings: OrderSettings,
    plan: Plan,
    spreads: Spreads,
    folder: Path,
    book: NightBook,
) -> list[Alert]:
    """Write `orders`, `stock_projection` and `exceptions` beside the forecast in `folder`."""
    timeline = plan.chain.timeline
    from_inventory = position_source(database) == "inventory"
    batches, alerts = read_batches(database, timeline)
    if batches.is_empty() and not from_inventory:
        return alerts
    book_rows = book.rows_on(timeline.last_period_end)
    open_orders, order_alerts = read_open_orders(database, timeline, settings, book_rows, book.delays)
    forecast = read_forecast(folder, plan.chain, plan.partitions, spreads)
    expected = forecast.pairs.select(KEY).with_columns(expected=forecast.mean.sum(axis=1))
    pairs = (
        batches.select(KEY).unique().sort("product", "store").join(expected, on=KEY, how="left", maintain_order="left")
    )
    pairs, term_alerts = with_terms(plan.supply, pairs, plan.chain.hierarchy, settings, timeline.periods.frequency)
    pairs = with_regular_prices(pairs, folder, plan.first_forecast)
    due = open_orders.drop_nulls("arrives")
    stock = dated_lots(batches, due, timeline)
    pairs, lots, forecast = handed_over(plan.chain, plan.partitions, lines=pairs, lots=stock, forecast=forecast)

    rates = pl.concat(partition.series.select(*KEY, "recent") for partition in plan.partitions)

    def order(number: int, some: pl.DataFrame) -> pl.DataFrame:
        workings = propose_for(some, lots, forecast.of(some), plan.chain, delays=book.delays)
        part = f"{number:05}"
        write_result(folder, "orders", _with_usual_orders(workings.rows, rates), part)
        write_result(folder, "stock_projection", projection_rows(workings, timeline), part)
        (folder / POLICY_INPUTS).mkdir(exist_ok=True)
        some.select(KEY).hstack(as_rows(workings.lines)).write_parquet(folder / POLICY_INPUTS / f"{part}.parquet")
        return workings.rows

    def terms_for(rows: pl.DataFrame) -> pl.DataFrame:
        """For pairs that may have no line. Only the lines' terms are worth an alert."""
        return with_terms(plan.supply, rows, plan.chain.hierarchy, settings, timeline.periods.frequency)[0]

    jobs = enumerate(pairs.slice(first, LINES_A_JOB) for first in range(0, max(len(pairs), 1), LINES_A_JOB))
    orders = pl.concat(plan.workers.here(order, jobs))
    keep_stock(folder, Stock(lots=stock, orders=orders.select(*KEY, "units"), delays=book.delays))
    period_due = timeline.periods.starts(timeline.periods.numbers(due["arrives"].to_numpy()))
    deliveries = due.with_columns(arrives=period_due).group_by(*KEY, "arrives").agg(pl.sum("units"))
    write_result(folder, "deliveries_due", deliveries)
    others = terms_for(expected.join(pairs, on=KEY, how="anti"))
    _, timing = timing_of(others, plan.chain)
    write_result(
        folder, "other_terms", others.with_columns(arrives=timeline.periods.starts(timeline.length + timing.arrives))
    )
    write_result(folder, "addresses", _addresses(plan.chain.hierarchy.stores, settings.company))

    unknown = others.filter(pl.col("expected") > 0)
    overdue = terms_for(open_orders.filter("overdue"))
    silent = terms_for(pl.read_parquet(folder / "silences", glob=False))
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
        *margin_alerts(database, orders),
    ]


def _with_usual_orders(orders: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """`usual` rests on the `recent` rate of sale alone, so that it is a check on the forecast."""
    pack = pl.col("pack").fill_null(1)
    units = pl.max_horizontal(pl.col("recent") * pl.col("cycle"), "minimum", pack)
    usual = (units / pack).round(2).ceil() * pack
    return orders.join(rates, on=KEY, how="left", maintain_order="left").with_columns(usual=usual)


def _addresses(stores: Tree, company: str | None) -> pl.DataFrame:
    rows = stores.ids.to_frame("store") if stores.attributes is None else stores.attributes
    return rows.select("store", address="address" if "address" in rows else None, company=pl.lit(company))


def _past_horizon(database: Database, orders: pl.DataFrame) -> list[Alert]:
    reaching = orders.filter("past_horizon")
    message = (
        "Lead time and review reach past the horizon for {}, so their orders take demand to go on as at its end. "
        f"Set forecast.horizon to {reaching['cover'].max()!s} or more."
    )
    return about_pairs(database, reaching, "orders_past_horizon", message)
