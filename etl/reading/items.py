"""The products and the stores, with all that their tables say of them. Any such column can scope a row."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import polars as pl

from shelfcast.etl.reading.names import folded
from shelfcast.etl.tables.table import SIDES, Side
from shelfcast.models.settings import HierarchySettings
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.warehouse.database import Database

UNKNOWN = "unknown"  # the group of an item that has none


@dataclass(frozen=True)
class Items:
    side: Side
    levels: tuple[str, ...]  # the hierarchy's columns, widest first
    rows: pl.DataFrame  # the id, under the side's name; and each column as text, under its folded title
    _spellings: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def of_tree(cls, side: Side, tree: Tree) -> Self:
        """Those that a run forecast."""
        rows = tree.ids.to_frame(side) if tree.attributes is None else tree.attributes
        return cls(side, tuple(tree.levels[1:-1]), rows)

    @property
    def ids(self) -> pl.Series:
        return self.rows[self.side]

    @property
    def columns(self) -> list[str]:
        return [name for name in self.rows.columns if name != self.side]

    def level_of(self, column: str) -> str | None:
        """The column's name in the hierarchy, if it is part of it."""
        return next((level for level in self.levels if column_key(level) == column), None)

    def has_name(self, text: str) -> bool:
        """Whether an item or a group is called so."""
        return any(text in column for column in self.rows)

    def respelt(self, column: str, value: str) -> str | None:
        """The column's value that differs from this one at most in case, spacing or leading zeros."""
        if column in self.rows and column not in self._spellings:
            values = self.rows[column].drop_nulls().unique().sort(descending=True)
            self._spellings[column] = {_plain_spelling(one): one for one in values}
        return self._spellings.get(column, {}).get(_plain_spelling(value))

    @cached_property
    def columns_digest(self) -> str:
        return _digest(self.side, *self.levels, "", *self.columns)

    @cached_property
    def values_digest(self) -> str:
        return _digest(self.columns_digest, self.rows.write_csv())


ItemsBySide = dict[Side, Items]


def column_key(title: str) -> str:
    return folded(title) or title


def _plain_spelling(text: str) -> str:
    return re.sub(r"^0+(?=\d)|[\s_]|(?<=.)-|(?<=\d)\.0+$", "", text.casefold())


def read_items(database: Database, hierarchy: HierarchySettings) -> ItemsBySide:
    """Those in the tables `products` and `stores`, and those that have sold."""
    return {side: _read_side(database, side, getattr(hierarchy, side)) for side in SIDES}


def read_attributes(database: Database, side: Side, levels: tuple[str, ...], ids: pl.Series) -> pl.DataFrame:
    """The rows of `Items` for these ids, sorted."""
    cells = database.query("loading/attributes", side=side)
    rows = ids.to_frame(side)
    for (fact,), values in cells.group_by("field", maintain_order=True):
        title = str(fact).partition(":")[2] or str(fact)
        if (name := column_key(title)) not in rows:
            column = values.select(pl.col("item").alias(side), pl.col("value").alias(name))
            rows = rows.join(column, on=side, how="left")
    groups = {column_key(level): column_key(level) if column_key(level) in rows else None for level in levels}
    rows = rows.with_columns(pl.coalesce(given, pl.lit(UNKNOWN)).alias(name) for name, given in groups.items())
    return rows.sort(side)


def _read_side(database: Database, side: Side, levels: tuple[str, ...]) -> Items:
    query = f"SELECT item FROM facts WHERE side = ? UNION SELECT DISTINCT {side} FROM sales"
    ids = database.connection.sql(query, params=[side]).pl().to_series()
    return Items(side, levels, read_attributes(database, side, levels, ids))


def _digest(*parts: str) -> str:
    return hashlib.sha1("\x1f".join(parts).encode()).hexdigest()
