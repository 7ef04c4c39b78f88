"""Pairs that are yet to sell: by the assortment, a launch or an opening. Each set is counted before it is built."""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.naming import name_and_id

MOST_SERIES = 200_000_000
# The least that a night holds at once for a pair, however small its partitions.
BYTES_A_PAIR = 100
RECENT_DAYS = 56
KEY = ["store", "product"]
ANCESTRY = (
    pl.col("ancestors").cast(pl.List(pl.String)).list.join("\x1f", ignore_nulls=True).fill_null("").alias("ancestry")
)


@dataclass
class PairBudget:
    """Refuses more pairs than a project takes. Small files can ask for billions: all products in all stores."""

    memory_limit: int
    built: int = 0

    def join(self, left: pl.DataFrame, right: pl.DataFrame, on: str, cause: str) -> pl.DataFrame:
        sizes = left.group_by(on).len().join(right.group_by(on).len("partners"), on=on, nulls_equal=True)
        self._take(sizes.select(pl.col("len").cast(pl.Int64).dot(pl.col("partners").cast(pl.Int64))).item() or 0, cause)
        return left.join(right, on=on, nulls_equal=True)

    def cross(self, left: pl.DataFrame, right: pl.DataFrame, cause: str) -> pl.DataFrame:
        self._take(len(left) * len(right), cause)
        return left.join(right, how="cross")

    def _take(self, pairs: int, cause: str) -> None:
        self.built += pairs
        problem = f"With {cause}, there would be {self.built:,} product-store pairs"
        cure = "Name each product's stores in the assortment table, or split the project"
        if self.built > MOST_SERIES:
            raise InputError(f"{problem}; one project takes {MOST_SERIES:,}. {cure}.")
        if self.built > (most := self.memory_limit // BYTES_A_PAIR):
            raise InputError(f"{problem}; compute.memory_limit holds {most:,}. {cure}, or raise that limit.")


def expected_pairs(
    sold: pl.DataFrame,
    listings: pl.DataFrame,
    products: pl.DataFrame,
    stores: pl.DataFrame,
    timeline: Timeline,
    budget: PairBudget,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`listings` with a row for each store where it named none; and the pairs expected where it does not say."""
    selling = sold.filter(pl.col("last_sale") > timeline.last_day - timedelta(2 * RECENT_DAYS)).select(KEY)
    own, everywhere = listings.drop_nulls("store"), listings.filter(pl.col("store").is_null()).drop("store")
    new_stores = stores.filter(_is_new("opened", timeline))
    all_stores = pl.concat(part.select("store") for part in (sold, own, new_stores)).unique()
    in_every_store = budget.cross(all_stores, everywhere, "the assortment's rows for all stores")
    ranged = pl.concat([own, in_every_store.join(own, on=KEY, how="anti")])
    opening = _openings(selling, stores, new_stores.join(own, on="store", how="anti"), budget)
    launching = _launches(pl.concat([selling, opening]), products, ranged, timeline, budget)
    return ranged, pl.concat([opening, launching]).unique()


def overdue_starts(
    pairs: pl.DataFrame, products: pl.DataFrame, stores: pl.DataFrame, timeline: Timeline
) -> list[Alert]:
    """Launches and openings that have lately dropped out of the forecast, since no sale has followed them."""
    latest = timeline.last_day - timedelta(RECENT_DAYS + 1)
    names = [
        f"{key} {name_and_id(name, item)}"
        for items, key, start in ((stores, "store", "opened"), (products, "product", "launch"))
        for item, name in items.filter(pl.col(start).is_between(latest - timedelta(RECENT_DAYS), latest))
        .join(pairs, on=key, how="anti")
        .select(key, "name")
        .sort(key)
        .rows()
    ]
    message = (
        f"No sale has followed a launch or opening in {RECENT_DAYS} days, so these have no forecast: "
        f"{name_some(names)}. If they are still to come, give them a later date."
    )
    return [Alert("overdue_starts", "warning", message)] if names else []


def _is_new(column: str, timeline: Timeline) -> pl.Expr:
    return pl.col(column).is_between(timeline.last_day - timedelta(RECENT_DAYS), timeline.horizon_end)


def _launches(
    selling: pl.DataFrame, products: pl.DataFrame, ranged: pl.DataFrame, timeline: Timeline, budget: PairBudget
) -> pl.DataFrame:
    """A launch goes to the stores that sell the product that it replaces or is like, else its group, else to all."""
    products = products.with_columns(model=pl.coalesce("replaces", "like"))
    launching = _is_new("launch", timeline) | (pl.col("launch").is_null() & pl.col("model").is_not_null())
    launches = products.filter(launching).join(selling, on="product", how="anti").join(ranged, on="product", how="anti")
    launches, cause = launches.select("product", "model", ANCESTRY), "the launches in the products table"
    heirs = budget.join(launches, selling.rename({"product": "model"}), "model", cause)
    launches = launches.join(heirs, on="product", how="anti")
    group_stores = selling.join(products.select("product", ANCESTRY), on="product", how="left")
    by_group = budget.join(launches, group_stores.select("store", "ancestry").fill_null("").unique(), "ancestry", cause)
    pioneers = budget.cross(launches.join(by_group, on="product", how="anti"), selling.select("store").unique(), cause)
    return pl.concat([part.select(KEY) for part in (heirs, by_group, pioneers)])


def _openings(
    selling: pl.DataFrame, stores: pl.DataFrame, new_stores: pl.DataFrame, budget: PairBudget
) -> pl.DataFrame:
    """A new store takes the range of the one it is like; else what half of its region's stores sell, or the chain's."""
    openings = new_stores.join(selling, on="store", how="anti").select("store", "like", ANCESTRY)
    if openings.is_empty():
        return selling.clear()
    cause = "the openings in the stores table"
    alike = budget.join(openings, selling.rename({"store": "like"}), "like", cause).select(KEY)
    openings = openings.join(alike, on="store", how="anti")
    regional = selling.join(stores.select("store", ANCESTRY), on="store")
    openings = openings.with_columns(
        ancestry=pl.when(pl.col("ancestry").is_in(regional["ancestry"].implode())).then("ancestry")
    )
    peers = pl.concat([regional, selling.with_columns(ancestry=pl.lit(None, pl.String))])
    usual = peers.filter(2 * pl.len().over("ancestry", "product") >= pl.col("store").n_unique().over("ancestry"))
    usual = usual.select("ancestry", "product").unique()
    return pl.concat([alike, budget.join(openings, usual, "ancestry", cause).select(KEY)])
