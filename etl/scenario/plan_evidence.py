"""Says where another plan asks more than the history can answer."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta

import numpy as np
import polars as pl

from shelfcast.etl.calendar.events import Events
from shelfcast.etl.panel.build import Chain, read_staged
from shelfcast.etl.panel.driver_values import believed_rows
from shelfcast.etl.panel.partitions import Partition
from shelfcast.etl.scenario.held_prices import period_edges
from shelfcast.etl.scenario.night_plan import NightPlan, first_day_ahead, prices_ahead
from shelfcast.etl.scenario.other_plan import OtherPlan
from shelfcast.models.demand.price_path import SETTINGS
from shelfcast.warehouse.alert import Alert, Severity, name_some
from shelfcast.warehouse.naming import name_and_id

NOTES: dict[str, tuple[str, Severity, str]] = {
    "outside": (
        "price_outside",
        "warning",
        "A price is outside those seen, so its effect is a guess, and may be understated: {}.",
    ),
    "unpriced": (
        "no_evidence",
        "warning",
        "The history holds no price, and so no evidence for the effect of one, for {}.",
    ),
    "one price": (
        "no_evidence",
        "warning",
        "The history holds no evidence for the effect of a price on {}, whose price never changed. "
        "It is taken from other products, or assumed.",
    ),
    "new kind": (
        "no_evidence",
        "warning",
        "The history holds no evidence for the effect of a promotion of the kind {}, so a small one is assumed.",
    ),
    "unpromoted": (
        "no_evidence",
        "warning",
        "The history holds no evidence for the effect of {}. It is taken from other products, or assumed.",
    ),
    "new event": ("no_evidence", "warning", "The history holds no evidence for the effect of the event {}."),
    "new driver": (
        "no_evidence",
        "warning",
        "The history holds no evidence for the effect of the driver {}, so it does nothing.",
    ),
    "extreme": ("driver_outside", "warning", "A value is outside those seen, and counts as the nearest of them: {}."),
    "cut short": (
        "price_superseded",
        "info",
        "A price holds only until the plan's next row for it: {}. To make it hold longer, give it an `end`.",
    ),
    "lapses": (
        "price_lapses",
        "info",
        "A cut that is dated within a promotion ends with that promotion, as in a run: {}. "
        "To make it hold longer, give it an `end`.",
    ),
    "clipped": (
        "price_clipped",
        "info",
        "A price with an `end` does not change the history, so its days before the forecast are left out: {}.",
    ),
    "outranks": (
        "price_outranks",
        "info",
        "A price for all stores sets the plan's prices of single stores aside: {}. "
        "A run would keep those, so take them out of the plan if you adopt this price.",
    ),
    "late": ("outside_horizon", "warning", "All rows of {} begin after the forecast's last day."),
    "past": (
        "changes_history",
        "warning",
        "Rows of {} reach into the history. They change what is learnt from it, as they would in a run.",
    ),
}

Found = Iterator[tuple[str, str]]
"""A key of NOTES, and one of the things that it is about."""


def doubts_about(other: OtherPlan, night: NightPlan, tables: Mapping[str, pl.DataFrame]) -> list[Alert]:
    """`tables` are the rows as given."""
    found = [*_dates(other, tables), *_events(other, night.events), *_unknown_drivers(night.chain, tables)]
    for table, judge in (("prices", _prices), ("promotions", _promotions), ("drivers", _drivers)):
        for partition in night.partitions if table in other.chain.laid else ():
            if len(rows := other.chain.laid[table].filter(part=partition.number)):
                staged = night.rows(table, partition)
                found += judge(other, partition, rows, rows.drop("part").clear() if staged is None else staged)
    things: dict[str, dict[str, None]] = defaultdict(dict)
    for note, thing in found:
        things[note][thing] = None
    return [
        Alert(kind, severity, message.format(name_some(sorted(things[note]))))
        for note, (kind, severity, message) in NOTES.items()
        if note in things
    ]


def _dates(other: OtherPlan, tables: Mapping[str, pl.DataFrame]) -> Found:
    timeline = other.chain.timeline
    for name, rows in tables.items():
        if (rows["start" if "start" in rows else "date"] > timeline.horizon_end).all():
            yield "late", name
    if "prices" in tables:
        begun = tables["prices"].drop_nulls("end").filter(pl.col("date") < timeline.periods.start(timeline.length))
        for product, first in begun.group_by("product").agg(pl.min("date")).rows():
            yield "clipped", f"{product} from {first}"
    for name, rows in other.chain.laid.items():
        if (rows["first" if "first" in rows else "day"] < first_day_ahead(other.chain)).any():
            yield "past", name
    if other.events is not None and (other.events["date"] <= timeline.last_day).any():
        yield "past", "events"


def _events(other: OtherPlan, events: Events) -> Found:
    if other.events is not None:
        seen = pl.concat([events.rows, other.events]).filter(pl.col("date") <= other.chain.timeline.last_day)
        yield from (("new event", f'"{name}"') for name in set(other.events["event"]) - set(seen["event"]))


def _unknown_drivers(chain: Chain, tables: Mapping[str, pl.DataFrame]) -> Found:
    if "drivers" in tables:
        yield from (("new driver", f'"{name}"') for name in set(tables["drivers"]["driver"]) - set(chain.drivers))


def _named(rows: pl.DataFrame, chain: Chain, partition: Partition) -> pl.DataFrame:
    """With each row's `product`, as messages write it."""
    products = chain.hierarchy.products
    labels = pl.Series(list(map(name_and_id, products.names, products.ids)), dtype=pl.String)
    return rows.with_columns(product=labels.gather(partition.series["product_code"].gather(rows["row"])))


def _prices(other: OtherPlan, partition: Partition, laid: pl.DataFrame, staged: pl.DataFrame) -> Found:
    chain = other.chain
    price = pl.col("price")
    rows = _named(other.asked_prices.filter(part=partition.number), chain, partition)
    staged = _named(staged, chain, partition)
    past = staged.filter(pl.col("day") < first_day_ahead(chain), pl.col("product").is_in(rows["product"].implode()))
    seen = past.group_by("product").agg(low=price.min(), high=price.max())
    changed = set(past.filter(price.n_unique().over("row") > 1)["product"])
    asked = rows.group_by("product").agg(least=price.min(), most=price.max()).join(seen, "product", how="left")
    for product, least, most, low, high in asked.rows():
        if low is None:
            yield "unpriced", product
            continue
        if product not in changed:
            yield "one price", product
        for far in (value for value in (least, most) if not low <= value <= high):
            yield "outside", f"{product} at {far:g} (seen: {f'{low:g} to {high:g}' if low < high else f'{low:g}'})"

    def dated(frame: pl.DataFrame, words: str) -> Iterator[str]:
        for product, day in frame.group_by("product").agg(pl.min("day")).rows():
            yield f"{product} {words} {chain.timeline.first_day + timedelta(day)}"

    yield from (("outranks", text) for text in dated(rows.filter("outranks"), "from"))
    later = staged.join(laid.group_by("row").agg(last=pl.max("day")), "row").filter(pl.col("day") > pl.col("last"))
    later = later.filter(pl.col("day") < period_edges(chain.timeline)[-1])
    yield from (("cut short", text) for text in dated(later, "until"))
    lapsing = _named(_lapsing(chain, partition, laid), chain, partition)
    yield from (("lapses", text) for text in dated(lapsing, "from"))


def _lapsing(chain: Chain, partition: Partition, laid: pl.DataFrame) -> pl.DataFrame:
    """The `laid` prices that a promotion's end has undone by the last whole period before their series' next row."""
    promotions = read_staged(chain, "promotions", partition)
    prices = read_staged(chain, "prices", partition)
    if promotions is None or prices is None:
        return laid.clear()
    edges = period_edges(chain.timeline)
    next_day = pl.col("day").shift(-1).over("row").fill_null(int(edges[-1])).clip(upper_bound=int(edges[-1]))
    prices = prices.join(laid, on="row", how="semi").sort("row", "day", "own").with_columns(stop=next_day)
    rows = prices.join(laid, on=["row", "day", "own"], how="semi").join(promotions, on="row")
    rows = rows.filter(pl.col("day").is_between("first", "last"), pl.col("last") + 1 < pl.col("stop"))
    period = np.searchsorted(edges, rows["stop"].to_numpy(), side="right") - 2
    whole = (period >= 0) & (edges[period] >= rows["day"].to_numpy())
    if not whole.any():
        return laid.clear()
    rows = rows.filter(whole)
    assumed = prices_ahead(chain, partition).assumed[rows["row"].to_numpy(), period[whole]]
    return rows.filter(np.log(assumed / rows["price"].to_numpy()) > SETTINGS.same_price)


def _promotions(other: OtherPlan, partition: Partition, rows: pl.DataFrame, staged: pl.DataFrame) -> Found:
    chain = other.chain
    past = (
        _named(staged.filter(pl.col("first") < first_day_ahead(chain)), chain, partition)
        .select("product", "kind")
        .unique()
    )
    asked = _named(rows, chain, partition).select("product", "kind").unique()
    for product, number in asked.join(past, ["product", "kind"], how="anti").rows():
        kind = f'"{chain.promotion_kinds[number]}"'
        yield ("unpromoted", f"{kind} on {product}") if number in past["kind"] else ("new kind", kind)


def _drivers(other: OtherPlan, partition: Partition, rows: pl.DataFrame, staged: pl.DataFrame) -> Found:
    chain = other.chain
    for (name,), own in rows.group_by("driver"):
        past = staged.filter(pl.col("day") < first_day_ahead(chain), driver=name)
        seen = believed_rows(past, chain.drivers[name])["value"].to_numpy()
        asked = own["value"].to_numpy()
        if not len(seen) or not np.ptp(seen):
            yield "new driver", f'"{name}"'
            continue
        for far in (value for value in (asked.min(), asked.max()) if not seen.min() <= value <= seen.max()):
            yield "extreme", f"{name} at {far:g} (seen: {seen.min():g} to {seen.max():g})"
