"""What the declaration of an input table holds, and the pieces that several declarations share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.keeping import Keeping

Kind = Literal["text", "date", "number"]
Side = Literal["product", "store"]
SIDES: tuple[Side, ...] = ("product", "store")
TYPES: dict[Kind, type[pl.DataType]] = {"text": pl.String, "date": pl.Date, "number": pl.Float64}
ONE_STORE = "store"
ALL = "all"  # the level and the node of a row that names no product, or no store
LEVEL = "level:"  # before the name of a hierarchy column, which may then be any word
OTHER = "other:"  # before the title of a column that `other_numbers` or `attributes` takes
BACKWARDS = {"it ends before it starts": pl.col("end") < pl.col("start")}
SPAN_TITLES = {"start": r"\b(start|from|begin|since|effective|ab|von)\b", "end": r"\b(end|to|until|till|bis)\b"}


@dataclass(frozen=True)
class Source:
    """The sheet that rows come from."""

    name: str
    delivery: int
    columns: frozenset[str]  # those of the table that it has
    alerts: list[Alert] = field(default_factory=list)  # `stored` may add to them


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Whom a table's rows can be about. Any column of the products or stores table can name a group."""

    sides: tuple[Side, ...] = SIDES
    levels: tuple[Side, ...] = ()  # sides that the database holds as SIDE_level and SIDE_node, not as an id
    amounts: tuple[str, ...] = ()  # columns that count one pair's units, and so cannot hold for a group
    adds_up: bool = False  # whether a pair's rows do
    checks_own_ids: bool = False  # whether the step that uses the rows tells of ids that match nothing


@dataclass(frozen=True)
class Table:
    name: str
    keeping: Keeping  # where its rows go, and how a newer file replaces an older
    required: dict[str, Kind]
    optional: dict[str, Kind] = field(default_factory=dict)
    scope: Scope | None = None  # None: each row is about the ids that it gives, and no other column can change that
    # For all stores, the store is NULL. For one store, it is ONE_STORE, and an empty cell is an error.
    absent_store: Literal["all stores", "one store"] = "all stores"
    one_of: tuple[str, ...] = ()  # columns of which the file needs at least one
    may_be_empty: tuple[str, ...] = ()  # of the required ones
    other_titles: dict[str, str] = field(default_factory=dict)  # by optional column, a pattern for its other titles
    yes_no: tuple[str, ...] = ()  # number columns in which yes and no, or true and false, are 1 and 0
    other_numbers: bool = False  # whether any other column of numbers, or of yes and no, is taken too
    attributes: bool = False  # whether any other column is kept as a fact, by which other tables can scope rows
    blank_files: bool = False  # whether a file with not even a header is one with no rows
    checks: dict[str, pl.Expr] = field(default_factory=dict)  # a reason, and the rows that it rejects
    value: str | None = None  # what the cells of a wide sheet hold
    facts: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the columns that describe a product, a store
    doubts: str | None = None  # a query for the kind and message of warnings about what is stored
    # Turns good rows into those to store, by table of the database. Without it they are `spread`.
    stored: Callable[[pl.DataFrame, Source], dict[str, pl.DataFrame]] | None = None

    @property
    def columns(self) -> dict[str, Kind]:
        return self.required | self.optional

    def of_kind(self, kind: Kind) -> list[str]:
        return [name for name, its_kind in self.columns.items() if its_kind == kind]

    def to_store(self, rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
        return self.stored(rows, source) if self.stored else {self.keeping.table: spread(rows)}


def levels(names: tuple[str, ...]) -> dict[str, Kind]:
    """The columns of one side of the hierarchy."""
    return dict.fromkeys((LEVEL + name for name in names), "text")


def spread(rows: pl.DataFrame) -> pl.DataFrame:
    """A row whose scope comes with members becomes a row for each. SIDE_breadth is their number, and else 0."""
    sides = [side for side in SIDES if f"{side}_members" in rows]
    for side in sides:
        members = pl.col(f"{side}_members")
        rows = rows.with_columns(members.list.len().cast(pl.Int64).fill_null(0).alias(f"{side}_breadth"))
        rows = rows.filter(members.is_null() | (members.list.len() > 0)).explode(f"{side}_members")
        rows = rows.with_columns(pl.coalesce(members, side).alias(side))
        if f"{side}_level" in rows:
            level = pl.when(members.is_null()).then(f"{side}_level").otherwise(pl.lit(side))
            rows = rows.with_columns(level, pl.coalesce(members, f"{side}_node").alias(f"{side}_node"))
    return rows.drop(f"{side}_members" for side in sides)


def narrowest(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Of `spread` rows with one key, those that came from the fewest products, and then from the fewest stores."""
    for breadth in (f"{side}_breadth" for side in SIDES):
        if breadth in rows and rows[breadth].max():
            rows = rows.filter(pl.col(breadth) == pl.col(breadth).min().over(key))
    return rows
