"""Finds the levels of the hierarchy: a category is a function of the product, and a region of the store."""

from dataclasses import dataclass
from math import log

import polars as pl

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.guessing.columns.hints import hint_of
from shelfcast.etl.guessing.columns.kinds import kind_of
from shelfcast.etl.reading.names import folded

# These mean something else in the config or the tables, so no level may be called by them.
_RESERVED_TITLES = {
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
_LEVEL_LABELS = {"product": ("group",), "store": ("place", "group")}  # by side


@dataclass(frozen=True, kw_only=True)
class LevelSettings:
    max_groups_per_member: float = 0.8  # a level with more hardly groups anything


SETTINGS = LevelSettings()


def may_be_level(column: Column, side: str) -> bool:
    if column.kind not in ("text", "number") or not column.is_mostly_filled or folded(column.title) in _RESERVED_TITLES:
        return False
    if column.hint.label:
        return column.hint.label in _LEVEL_LABELS[side]
    return column.kind == "text" and not column.is_yes_no and not column.hint.time


def find_levels(rows: pl.DataFrame, *, key: str, titles: list[str], side: str) -> list[str]:
    """The longest chain of `titles`, widest first, in which each group, and each member, has one parent.

    The members are the products or the stores, and `key` is the title of their column.
    """
    counts = {title: rows[title].n_unique() for title in (key, *titles)}
    levels = [title for title in titles if _is_parent(rows, parent=title, child=key)]
    levels = [title for title in levels if counts[title] <= SETTINGS.max_groups_per_member * counts[key]]
    levels = [title for title in levels if hint_of(title).label in _LEVEL_LABELS[side]] or levels
    # From the widest; and a group's name comes before its number.
    levels.sort(key=lambda title: (counts[title], kind_of(rows[title]) != "text"))

    chains: list[list[str]] = []  # for each level, the longest that ends in it
    for title in levels:
        above = [chain for chain in chains if _is_parent(rows, parent=chain[-1], child=title)]
        longest = max(above, key=len, default=[])
        chains.append([*longest, title])

    def rank(chain: list[str]) -> tuple[int, float]:
        """Of equally long ones, that whose narrowest groups are neither a few huge ones nor nearly one a member."""
        balanced_count = counts[key] ** 0.5  # as many groups as members in each
        imbalance = abs(log(counts[chain[-1]] / balanced_count))
        return len(chain), -imbalance

    return max(chains, key=rank, default=[])


def _is_parent(rows: pl.DataFrame, *, parent: str, child: str) -> bool:
    """Whether each child has one parent, and the parents are several, but fewer than the children."""
    couples = rows.select(child, parent).drop_nulls().unique()
    children = couples[child].n_unique()
    return children == len(couples) and 1 < couples[parent].n_unique() < children
