"""Finds the hierarchy: a group is a function of the product, and a region of the store."""

from math import log

import polars as pl

from shelfcast.etl.guessing.hints import hint_of
from shelfcast.etl.guessing.profile import Column, kind_of
from shelfcast.etl.reading.names import folded

TAKEN = {
    "all",
    "product",
    "store",
    "name",
    "date",
    "units",
    "price",
    "till",
    "launch",
    "end",
    "replaces",
    "opened",
    "closed",
}
NAMES = {"product": ("group",), "store": ("place", "group")}


def may_be_level(column: Column, side: str) -> bool:
    named = column.hint.label in NAMES[side]
    plain = column.kind == "text" and column.hint.label is None and not column.is_yes_no and not column.hint.time
    return (
        (named or plain)
        and column.kind in ("text", "number")
        and column.filled > 0.5
        and folded(column.title) not in TAKEN
    )


def hierarchy(rows: pl.DataFrame, key: str, titles: list[str], side: str) -> list[str]:
    """The longest chain, from the widest, of columns in which each item, and each group, has one parent."""

    def divides(title: str, item: str) -> bool:
        both = rows.select(item, title).drop_nulls().unique()
        return 1 < both[title].n_unique() < both[item].n_unique() == len(both)

    groups = [title for title in titles if divides(title, key) and rows[title].n_unique() <= 0.8 * rows[key].n_unique()]
    groups = [title for title in groups if hint_of(title).label in NAMES[side]] or groups
    chains: list[list[str]] = []
    # A group's name comes before its number.
    for title in sorted(groups, key=lambda title: (rows[title].n_unique(), kind_of(rows[title]) != "text")):
        wider = [chain for chain in chains if divides(chain[-1], title)]
        chains.append([*max(wider, key=len, default=[]), title])
    # Of equally long ones, that whose groups are neither a few huge ones nor barely more than the items.
    ideal = rows[key].n_unique() ** 0.5
    return max(chains, key=lambda chain: (len(chain), -abs(log(rows[chain[-1]].n_unique() / ideal))), default=[])
