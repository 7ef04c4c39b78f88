"""Which pairs are forecast, under which nodes, and from when to when each is listed."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import about_pairs
from shelfcast.etl.panel.expected_pairs import KEY, MOST_SERIES, RECENT_DAYS, PairBudget, expected_pairs, overdue_starts
from shelfcast.etl.panel.relatives import codes_of, joined_codes, relative_sizes, with_likeness
from shelfcast.etl.reading.items import UNKNOWN, read_attributes
from shelfcast.etl.tables.table import SIDES, Side
from shelfcast.models.settings import HierarchySettings
from shelfcast.models.structure.hierarchy import Hierarchy, Tree
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError

NEVER = 2**30


@dataclass(frozen=True)
class Catalogue:
    hierarchy: Hierarchy
    series: pl.DataFrame  # by product, then store; see `_life_spans` and `_relatives`
    stores: pl.DataFrame  # store, opened, closed and holidays, in the order of the hierarchy
    alerts: list[Alert]


def read_catalogue(
    database: Database, timeline: Timeline, settings: HierarchySettings, store_days: pl.DataFrame, memory_limit: int
) -> Catalogue:
    sold = database.query("panel/pairs", last_day=timeline.last_day)
    products = with_likeness(database, database.query("panel/products", levels=list(settings.product)), "product")
    stores = with_likeness(database, database.query("panel/stores", levels=list(settings.store)), "store")
    listings = database.query("panel/assortment", **timeline.span)
    ranged, expected = expected_pairs(sold, listings, products, stores, timeline, PairBudget(memory_limit))
    pairs = pl.concat([part.select(KEY) for part in (sold, ranged, expected)]).unique()
    pairs = pairs.join(expected.with_columns(expected=True), on=KEY, how="left")
    if len(pairs) > MOST_SERIES:
        raise InputError(f"There are {len(pairs):,} product-store pairs; one project takes {MOST_SERIES:,}. Split it.")
    alerts = overdue_starts(pairs, products, stores, timeline) + _several_pauses(database, ranged)
    products = pairs.select(pl.col("product").unique()).join(products, on="product", how="left").sort("product")
    stores = pairs.select(pl.col("store").unique()).join(stores, on="store", how="left").sort("store")
    hierarchy = Hierarchy(
        _tree(database, products, "product", settings.product_levels),
        _tree(database, stores, "store", settings.store_levels),
    )
    with_sales = sold.filter(pl.col("sales") > 0)
    product_sold = products["product"].is_in(with_sales["product"].unique().implode()).to_numpy()
    store_sold = stores["store"].is_in(with_sales["store"].unique().implode()).to_numpy()
    product_sizes, product_alerts = relative_sizes(products, "product", has_sold=product_sold)
    store_sizes, store_alerts = relative_sizes(stores, "store", has_sold=store_sold)
    of_products = products.select(
        "product",
        "launch",
        "end",
        replaces=pl.Series(codes_of(products, "product", "replaces")),
        like_product=pl.Series(codes_of(products, "product", "like")),
        product_size=pl.Series(product_sizes, nan_to_null=True),
    )
    of_stores = stores.select(
        "store",
        "opened",
        "closed",
        like_store=pl.Series(codes_of(stores, "store", "like")),
        store_size=pl.Series(store_sizes, nan_to_null=True),
    )
    series = (
        pairs.join(sold, on=KEY, how="left")
        .join(ranged, on=KEY, how="left")
        .join(
            database.query(
                "panel/on_order", last_day=timeline.last_day, until=timeline.edges[timeline.length + 1].item()
            ),
            on=KEY,
            how="left",
        )
        .join(of_products.with_row_index("product_code"), on="product")
        .join(of_stores.with_row_index("store_code"), on="store")
        .join(_visit_gaps(store_days, timeline), on="store", how="left")
        .sort("product_code", "store_code")
    )
    family = joined_codes(len(products), np.arange(len(products)), of_products["replaces"].to_numpy())
    return Catalogue(
        hierarchy,
        _life_spans(series, timeline).hstack(_relatives(series, family)),
        stores.select("store", "opened", "closed", "holidays"),
        alerts + product_alerts + store_alerts,
    )


def _relatives(series: pl.DataFrame, family: np.ndarray) -> pl.DataFrame:
    """The codes `family`, `replaces`, `like_product` and `like_store`, and the `size`. `family` is by product.

    A `like` and a `size` say where a product or a store starts. After some weeks, its own sales are the guide.
    """

    def is_new(side: str) -> pl.Expr:
        return pl.col("first_sale").is_null().all().over(side) | (
            pl.col("first_sale").min().over(side) > pl.col("last_sale").max() - timedelta(RECENT_DAYS)
        )

    sizes = [pl.when(is_new(side)).then(f"{side}_size") for side in SIDES]
    return series.select(
        "replaces",
        *(pl.when(is_new(side)).then(f"like_{side}").otherwise(f"{side}_code").alias(f"like_{side}") for side in SIDES),
        family=pl.Series(family[series["product_code"].to_numpy()]),
        size=pl.coalesce(sizes[0] * sizes[1], *sizes, np.nan),
    )


def _tree(database: Database, items: pl.DataFrame, key: Side, levels: list[str]) -> Tree:
    ancestors = items["ancestors"].cast(pl.List(pl.String))
    columns = [ancestors.list.get(depth, null_on_oob=True).fill_null(UNKNOWN) for depth in range(len(levels) - 2)]
    tree = Tree.of(levels, [*columns, items[key]], items.select(pl.coalesce("name", key)).to_series())
    return replace(tree, attributes=read_attributes(database, key, tuple(levels[1:-1]), tree.ids))


def _several_pauses(database: Database, ranged: pl.DataFrame) -> list[Alert]:
    message = (
        "The assortment has more than one gap between the listings of {}. Only the latest is heeded: in the others "
        "they count as listed. To pass over a past gap, give it availability 0 in `stock`."
    )
    return about_pairs(database, ranged.filter(pl.col("pauses") > 1), "assortment_gaps", message, "info")


def _visit_gaps(store_days: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    """The usual periods between sales, for stores that sell on few days, such as a customer who orders monthly."""
    selling = store_days.filter(pl.col("products") > 0)
    periods = selling.with_columns(period=timeline.periods.numbers(selling["date"].to_numpy()))
    gaps = periods.group_by("store").agg(visit_gap=pl.col("period").unique().sort().diff().median())
    # A customer with one order so far is taken to be like the others.
    return gaps.with_columns(pl.col("visit_gap").fill_null(pl.col("visit_gap").median()))


def _life_spans(series: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    """store, product and their codes; the periods `start`, `end`, `paused` and `resumed`; `recent` units a period;
    `has_rows`; whether it is `awaited`; and the `last_day` on which it is listed, if one is given."""
    now, periods = timeline.length, timeline.periods

    def number(days: pl.Series, otherwise: int) -> np.ndarray:
        return np.where(days.is_null().to_numpy(), otherwise, periods.numbers(days.fill_null(periods.first).to_numpy()))

    dates = series.select(
        given=pl.max_horizontal("launch", "ranged_from", "opened"),
        possible=pl.max_horizontal(
            pl.col("first_sale").min().over("store"), pl.col("first_sale").min().over("product")
        ),
        store_first=pl.col("first_sale").min().over("store"),
        product_sold=pl.col("first_sale").is_not_null().any().over("product"),
        last=pl.min_horizontal("end", "ranged_to"),
    )
    first, last = number(series["first_sale"], NEVER), number(series["last_sale"], -1)
    given, store_first = number(dates["given"], -NEVER), number(dates["store_first"], now)
    # A slow seller's first sale comes some usual gaps after it was listed; the zeros before it are real.
    visit_gap = series["visit_gap"].fill_null(1).to_numpy()
    gap = np.maximum((now - first) / np.maximum(series["sales"].fill_null(0).to_numpy(), 1), visit_gap)
    earliest = np.maximum(np.where(given > -NEVER, given, 0), np.minimum(store_first, first))
    since_first = np.where(first - earliest <= 3 * gap * (gap > 1.5), np.minimum(earliest, first), first)
    # An order also stands for the days since the order before it.
    since_visit = np.maximum(first + 1 - visit_gap.astype(np.int64), np.minimum(given, first))
    since_first = np.minimum(since_first, since_visit)

    awaited = (series["expected"].fill_null(False) | series["ranged"].fill_null(False)).to_numpy()
    untried = awaited & (~dates["product_sold"].to_numpy() | (store_first >= now) | (given == -NEVER))
    unsold = np.where(untried, np.maximum(given, now), np.maximum(given, number(dates["possible"], 0)))
    end = number(dates["last"], NEVER) + 1
    per_period = STEPS[periods.frequency].days / min(RECENT_DAYS, (timeline.last_day - periods.first).days + 1)
    # A start that is stated for after the last sale is a return: in between, it was not listed.
    relisted = (last >= 0) & (given > last + 1) & series["resumed"].is_null().to_numpy()
    paused = np.where(relisted, last + 1, number(series["paused_from"] - timedelta(1), NEVER) + 1)
    return series.select(
        *KEY,
        "product_code",
        "store_code",
        start=pl.Series(np.maximum(np.where(first < NEVER, since_first, unsold), 0)),
        end=pl.Series(np.maximum(end, last + 1)),
        last_day=dates["last"],
        paused=pl.Series(paused),
        resumed=pl.Series(np.where(relisted, given, number(series["resumed"], NEVER))),
        awaited=pl.Series(relisted | (untried & (last < 0)))
        | pl.col("ranged").fill_null(False)
        | pl.col("on_order").fill_null(False),
        recent=pl.col("recent").fill_null(0).clip(0) * per_period,
        has_rows=pl.col("sales").is_not_null(),
    )
