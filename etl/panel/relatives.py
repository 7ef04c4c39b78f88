"""What the tables of products and stores say of one item's relation to another: `replaces`, `like` and `size`."""

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from shelfcast.etl.reading.numbers import parse_numbers
from shelfcast.etl.tables.table import Side
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.naming import name_and_id

# As multiples of the model. Further off, a size is hardly in the same unit, or hardly about sales.
SMALLEST_SIZE = 0.02
LARGEST_SIZE = 10


def with_likeness(database: Database, items: pl.DataFrame, side: Side) -> pl.DataFrame:
    """`items` gains `like`, and `size` as a number. A size in words, such as XL, is an attribute like any other."""
    given = database.query("panel/likeness", side=side).rename({"item": side})
    size = parse_numbers(given["size"], ".").fill_null(parse_numbers(given["size"], ","))
    return items.join(given.with_columns(size=size, size_text="size"), on=side, how="left")


def joined_codes(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of `count` things, the least code of all that are linked to it. A link joins first[i] to second[i]."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    _, component = connected_components(links, directed=False)
    _, least = np.unique(component, return_index=True)
    return least[component]


def codes_of(items: pl.DataFrame, side: Side, column: str) -> np.ndarray:
    """The place among `items` of the one that `column` names; an item's own place if that names none of them."""
    own = np.arange(len(items))
    named = items[column].replace_strict(items[side], own, default=None, return_dtype=pl.Int64)
    return named.fill_null(pl.Series(own)).to_numpy()


def relative_sizes(items: pl.DataFrame, side: Side, *, has_sold: np.ndarray) -> tuple[np.ndarray, list[Alert]]:
    """How many times as much as its model each item sells; NaN if it has no size that can be used.

    The model is the item that it is `like`, or else the usual one of its group. A store's size is measured against its
    model's, which counts as 1 if it has none. So it may be a multiple, or a measure such as floor space. A product's is
    always a multiple. If products that are like no other have sizes too, those are pack sizes, and none is used.
    """
    like = codes_of(items, side, "like")
    has_like = like != np.arange(len(items))
    established = pl.col("size").filter(pl.Series(has_sold & ~has_like))
    if side == "store":
        usual = pl.coalesce(pl.col("size").filter(pl.col("has_sold")).mean().over("ancestors"), established.mean())
        size = pl.col("size") / pl.when(pl.Series(has_like)).then(items["size"].gather(like)).otherwise(
            usual
        ).fill_null(1)
    else:
        size = pl.when(established.count() == 0).then("size")
    sizes = items.with_columns(has_sold=has_sold).select(size).to_series().to_numpy()
    usable = (sizes >= SMALLEST_SIZE) & (sizes <= LARGEST_SIZE)

    new = items.with_columns(has_like=has_like, usable=usable, like_has_sold=has_sold[like]).filter(~has_sold)
    unknown = new.filter(pl.col("like").is_not_null(), ~pl.col("like_has_sold"))
    unusable = new.filter("has_like", pl.col("size_text").is_not_null(), ~pl.col("usable"))
    table = f"{side}s"
    alerts = [
        *_about(
            unknown, side, "unknown_like", f"In {table}, `like` names no {side} that has sold, for {{}}. Check it."
        ),
        *_about(
            unusable,
            side,
            "unusable_size",
            f"In {table}, `size` is not used for {{}}. It must be a multiple of the sales of its `like`, such as 0.5, "
            f"and at most {LARGEST_SIZE}. If the column holds pack sizes, give it another title.",
        ),
    ]
    guessed = new.filter(~(pl.col("has_like") & pl.col("like_has_sold")), ~pl.col("usable"))
    if side == "product":
        guessed = guessed.filter(~pl.col("replaces").is_in(items.filter(has_sold)[side].implode()).fill_null(False))
    message = (
        f"Nothing says how much will sell for {{}}, so the level is a guess, with wide quantiles. In {table}, name a "
        f"{side} that it is `like`, and give its `size`, such as 0.5 for half as much."
    )
    return np.where(usable, sizes, np.nan), alerts + _about(guessed, side, "guessed_level", message)


def _about(items: pl.DataFrame, side: Side, kind: str, message: str) -> list[Alert]:
    names = [f"{side} {name_and_id(name, item)}" for item, name in items.select(side, "name").rows()]
    return [Alert(kind, "warning", message.format(name_some(names)))] if names else []
