"""What a buyer should look at tonight, in words and with the money at stake.

The statistical tests are in models/orders/exceptions.py.
"""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.flows.forecast.plan import Plan
from shelfcast.models.orders.exceptions import noticeable, overstock, runs_out, stopped_selling
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.database import Database

SALES_JUDGED = {"day": 91, "week": 52, "month": 36}  # the periods of sales that a silence is judged against
SHIFT_DAYS = 56  # for which a level shift stays on the list
MOST_ORDERS_NAMED = 3
c = pl.col


def find_exceptions(
    database: Database,
    plan: Plan,
    folder: Path,
    *,
    orders: pl.DataFrame,
    unknown: pl.DataFrame,
    overdue: pl.DataFrame,
    silent: pl.DataFrame,
) -> pl.DataFrame:
    """`orders` has each line's terms and workings; `unknown` the pairs with no position, and their `expected` units;
    `overdue` the open orders that should have come; `silent` the rows of the result `silences`. All have a supplier."""
    overdue = overdue.group_by(*KEY, "supplier", "in_book", counted=c("arrives").is_not_null()).agg(
        pl.sum("units"), pl.min("due"), c("order").drop_nulls().unique().sort()
    )
    pairs = pl.concat(rows.select(KEY) for rows in (orders, unknown, overdue, silent)).unique()
    prices = _prices(database, plan, folder, pairs)
    prices = prices.with_columns(c("price").fill_null(c("price").median()).fill_null(1))
    orders, unknown, overdue, silent = (
        rows.join(prices, on=KEY, maintain_order="left") for rows in (orders, unknown, overdue, silent)
    )
    orders = orders.with_columns(worth=pl.coalesce("unit_cost", "price"))
    found = [
        *_of_lines(orders),
        *_overstock(orders, STEPS[plan.chain.timeline.periods.frequency].days),
        _not_selling(database, plan, orders),
        _under_minimum(orders),
        *_level_shifts(plan, folder, orders),
        _overdue(overdue),
        _silent(silent, plan),
        _rows(
            "no_stock_position",
            unknown,
            c("expected") * c("price"),
            "Its stock is unknown, so nothing is ordered, though {} would sell over the horizon.",
            _units(c("expected")),
        ),
    ]
    return pl.concat(found).sort("value", "kind", *KEY, "message", descending=[True, False, False, False, False])


def _prices(database: Database, plan: Plan, folder: Path, pairs: pl.DataFrame) -> pl.DataFrame:
    """Each pair's price in the first period: the one that the forecast assumes, or else the one listed."""
    assumed = pl.read_parquet(folder / "price_spans", glob=False).filter(start=plan.first_forecast)
    with database.frames(pairs=pairs.join(assumed, on=KEY, how="anti")):
        listed = database.query("orders/prices", day=plan.first_forecast)
    return pl.concat([pairs.join(assumed.select(*KEY, "price"), on=KEY), listed])


def _of_lines(orders: pl.DataFrame) -> Iterator[pl.DataFrame]:
    yield _rows(
        "runs_out",
        orders.filter(runs_out(), c("reason").ne_missing("replaced")),
        c("lost_before") * c("price"),
        "Will run out before the first delivery that can come, on {}: about {} of sales lost.",
        "arrives",
        _units(c("lost_before")),
    )
    yield _rows(
        "short_shelf_life",
        orders.filter(noticeable("lost_past_shelf_life"), c("hold").ne_missing(1)),
        c("lost_past_shelf_life") * c("price"),
        "Its shelf life ends before the next delivery, so the shelf will be empty from {} until {}: about {} of sales "
        "lost. Order more often, or check shelf_life.",
        "empty_from",
        "next_delivery",
        _units(c("lost_past_shelf_life")),
    )
    yield _rows(
        "will_expire",
        orders.filter(noticeable("waste")),
        c("waste") * c("worth"),
        "About {} will expire unsold.",
        _units(c("waste")),
    )
    yield _rows(
        "expired",
        orders.filter(c("expired") > 0),
        c("expired") * c("worth"),
        "The stock has {} past their last day of sale, which are not counted.",
        _units(c("expired")),
    )
    yield _rows(
        "shelf_too_small",
        orders.filter(reason="capacity"),
        (pl.min_horizontal("needed", "wanted") - c("units")).clip(0) * c("price"),
        "The shelf holds {}, so the order is {} and not {}.",
        _units(c("capacity")),
        _number(c("units")),
        _number(c("wanted")),
    )
    over = c("stock_before") + c("units") - c("capacity")
    yield _rows(
        "shelf_too_small",
        orders.filter(over > 0.001, c("units") > 0, reason="fixed"),
        over * c("worth"),
        "The shelf holds {}; the fixed order brings {} more than that.",
        _units(c("capacity")),
        _number(over),
    )


def _overstock(orders: pl.DataFrame, days_in_period: float) -> Iterator[pl.DataFrame]:
    """Stock beyond what will sell in the span judged or, for a line that ends sooner, before its end."""
    lasting, ending = overstock(orders, days_in_period)
    yield _rows(
        "overstock",
        lasting,
        c("excess") * c("worth"),
        "{} on hand and on order, where about {} will sell in the next {} days.",
        _units(c("on_hand") + c("on_order")),
        _number(c("will_sell")),
        _number(c("days_judged"), 0),
    )
    yield _rows(
        "overstock",
        ending,
        c("left_over") * c("worth"),
        "About {} will be left over, since {}. Mark it down, move it, or cancel what is on order.",
        _units(c("left_over")),
        pl.when(c("periods_left") > 0)
        .then(pl.format("only about {} will sell before its end", _number(c("will_sell"))))
        .otherwise(pl.lit("it has ended")),
    )


def _overdue(overdue: pl.DataFrame) -> pl.DataFrame:
    named = c("order").list.head(MOST_ORDERS_NAMED).list.join(", ")
    count = c("order").list.len()
    orders = (
        pl.when(count > MOST_ORDERS_NAMED)
        .then(pl.format(" (orders {} and {} more)", named, count - MOST_ORDERS_NAMED))
        .when(count > 1)
        .then(pl.format(" (orders {})", named))
        .when(count == 1)
        .then(pl.format(" (order {})", named))
        .otherwise(pl.lit(""))
    )
    return _rows(
        "overdue",
        overdue,
        c("units") * c("price"),
        "{} were due from {}{} and are {}. Chase them, {}.",
        _units(c("units")),
        "due",
        orders,
        pl.when("counted")
        .then(pl.lit("still counted on, since such delays are usual"))
        .otherwise(pl.lit("not counted")),
        pl.when("in_book")
        .then(pl.lit("receive them, or cancel them"))
        .otherwise(pl.lit("or give a new date in open_orders")),
    )


def _silent(silent: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    timeline = plan.chain.timeline
    of_demand = pl.when("ended").then(pl.lit("as ended, and is not ordered")).otherwise(pl.lit("at that rate for now"))
    return _rows(
        "ended_or_out_of_supply",
        silent,
        c("rate") * timeline.horizon * c("price"),
        "Ended, or out of supply? It sold about {} a {}, and nothing since {}. It is forecast {}. If it has ended, "
        "give it an end date. If it will come back, list it in assortment, or order it.",
        _units(c("rate")),
        pl.lit(timeline.periods.frequency),
        "last_sale",
        of_demand if plan.chain.censored else pl.lit("by its chance of coming back"),
    )


def _not_selling(database: Database, plan: Plan, orders: pl.DataFrame) -> pl.DataFrame:
    """Stock on the books that has not sold for too long. Only the periods in which its store was open count."""
    timeline = plan.chain.timeline
    periods = timeline.periods
    first_day = periods.start(max(timeline.length - SALES_JUDGED[periods.frequency], 0))
    # No month is shorter, so rows that come one a month each count.
    days = {"month": 28}.get(periods.frequency, STEPS[periods.frequency].days)
    silent = database.query(
        "orders/silences", first_day=first_day, last_day=timeline.last_day, last_period=plan.last_period, days=days
    )
    rows = orders.filter(c("on_hand") > 0, c("periods_left") > 0, c("old_stock") == 0).join(silent, on=KEY)
    opened = np.cumsum(plan.chain.openness[:, : timeline.length] > 0, axis=1)
    store = plan.chain.hierarchy.stores.ids.search_sorted(rows["store"]).to_numpy()
    first, last = (opened[store, periods.numbers(rows[name].to_numpy())] for name in ("first_sale", "last_sale"))
    silence = opened[store, -1] - last - rows["out_of_stock"].to_numpy()
    return _rows(
        "not_selling",
        rows.filter(stopped_selling(silence=silence, selling=rows["selling"].to_numpy(), span=last - first + 1)),
        c("on_hand") * c("worth"),
        "{} on the books, but a steady seller has sold nothing since {}. Check the shelf and the count.",
        _units(c("on_hand")),
        "last_sale",
    )


def _under_minimum(orders: pl.DataFrame) -> pl.DataFrame:
    totals = (
        orders.filter(c("units") > 0)
        .group_by("store", "supplier")
        .agg(pl.sum("cost").round(6), pl.max("minimum_value"), uncosted=c("cost").null_count())
        .with_columns(product=pl.lit(None, pl.String))
    )
    note = pl.when(c("uncosted") > 0).then(pl.format(" Lines with no unit_cost, left out of the sum: {}.", "uncosted"))
    return _rows(
        "under_minimum",
        totals.filter(c("cost") < c("minimum_value")),
        c("cost"),
        "The order from {} comes to {}, under the minimum of {}. Add to it, or wait.{}",
        c("supplier").fill_null("no named supplier"),
        _money(c("cost")),
        _money(c("minimum_value")),
        note.fill_null(""),
    )


def _level_shifts(plan: Plan, folder: Path, orders: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """At stake is what the shift adds to, or takes from, the sales until the next delivery. A shift has a
    supplier where all its lines share one."""
    for path in sorted((folder / "level_shifts").glob("*.parquet")):
        shifts = pl.read_parquet(path, glob=False).filter(c("date") > plan.as_of - timedelta(SHIFT_DAYS))
        for scope in (KEY, ["store"], ["product"], []):
            own = shifts.filter(c(side).is_null() != (side in scope) for side in KEY).with_columns(chain=1)
            sales = orders.group_by(*scope, chain=pl.lit(1)).agg(
                sales=(c("cover_demand") * c("price")).sum().round(6),
                supplier=pl.when(c("supplier").n_unique() == 1).then(c("supplier").first()),
            )
            yield _rows(
                "level_shift",
                own.join(sales, on=[*scope, "chain"]),
                c("sales") * (1 - 1 / c("factor").clip(0.01)).abs(),
                "Sales have been {} times their earlier level since {}, and orders follow. Check that it will last.",
                _number(c("factor"), 2),
                "date",
            )


def _rows(kind: str, rows: pl.DataFrame, value: pl.Expr, message: str, *parts: pl.Expr | str) -> pl.DataFrame:
    """An exception for each of `rows`. `value` is the money at stake, and `parts` fill the gaps in `message`."""
    return rows.with_columns(
        kind=pl.lit(kind), value=value.cast(pl.Float64).round(2), message=pl.format(message, *parts)
    ).select("kind", *KEY, "value", "message", "supplier")


def _number(value: pl.Expr, decimals: int | None = None) -> pl.Expr:
    """By default, with one decimal under 10."""
    value = value.cast(pl.Float64)
    short = (
        pl.when(value < 10).then(value.round(1)).otherwise(value.round()) if decimals is None else value.round(decimals)
    )
    return _with_commas(short.cast(pl.String).str.strip_suffix(".0"))


def _money(value: pl.Expr) -> pl.Expr:
    return _with_commas(value.round(2).cast(pl.Decimal(38, 2)).cast(pl.String))


def _with_commas(number: pl.Expr) -> pl.Expr:
    """Between thousands, in a number with at most two decimals."""
    return number.str.reverse().str.replace_all(r"(\d{3})\B", "$1,").str.reverse()


def _units(value: pl.Expr) -> pl.Expr:
    return (_number(value) + " units").replace("1 units", "1 unit")
