"""Turns the cells that say whom a row is about into products and stores.

On each side, a row names an id, or a group, or nothing. A group is the items that have all the values which the row
gives in columns of the products or stores table. An id outranks the groups beside it.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import polars as pl

from shelfcast.etl.reading.extra_columns import ExtraColumns
from shelfcast.etl.reading.items import Items, ItemsBySide
from shelfcast.etl.reading.layout import Layout, missing_column
from shelfcast.etl.reading.shaping import clean_texts
from shelfcast.etl.reading.sheet import FAULT, Sheet
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import ALL, OTHER, SIDES, Scope, Side, Table
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError

BOTH = " & "  # between the parts of a group's name
MOST_SPREAD_ROWS = 50_000_000  # that the groups in one batch of a sheet may stand for


class Scoping:
    """The scopes of one sheet's rows. For a table that has none, it changes nothing."""

    def __init__(
        self, sheet: Sheet, layout: Layout, table: Table, settings: TableSettings, items: ItemsBySide | None
    ) -> None:
        self.name, self.table, self.scope = sheet.name, table, table.scope or Scope(sides=())
        self.items = items or {side: Items(side, (), pl.DataFrame(schema={side: pl.String})) for side in SIDES}
        self.extra = ExtraColumns(sheet, layout, table, self.scope, settings, items) if items and table.scope else None
        groups = self.extra.groups if self.extra else {}
        self.sides = {
            side: SideScope(self.items[side], list(groups.get(side, ())), keeps_levels=side in self.scope.levels)
            for side in self.scope.sides
        }
        cells = {f"{side}:{column}": place for side, own in groups.items() for column, place in own.items()}
        places = {
            name: place
            for name, place in layout.places.items()
            if not (name.startswith(OTHER) and place in cells.values())
        }
        self.layout = replace(layout, places=places | cells)
        has_products = "product" in places or layout.across == "product" or self.has_groups("product")
        has_no_rows = self.extra is not None and self.extra.found and self.extra.rows.is_empty()
        if "product" in table.required and not has_products and not has_no_rows:
            raise missing_column(sheet, f"input.{table.name}.columns", "product", "product")

    def has_groups(self, side: Side) -> bool:
        return side in self.sides and bool(self.sides[side].columns)

    def judge_columns(self, drivers: Collection[int], former_scopes: Collection[str]) -> list[Alert]:
        return list(self.extra.check(drivers, former_scopes)) if self.extra else []

    def resolve(self, rows: pl.DataFrame, written: pl.DataFrame) -> pl.DataFrame:
        """The rows with their scopes; see `SideScope.resolve`. `written` has their cells."""
        for side in self._resolved:
            cells = (clean_texts(written[name]) for name in side.cells)
            rows = side.resolve(rows.with_columns(cells))
        return rows

    def lacks(self, name: str) -> pl.Expr:
        """The rows that give no value for this column, nor a group in its place."""
        if any(side.items.side == name for side in self._resolved):
            return pl.col(f"{name}_level") == ALL
        return pl.col(name).is_null()

    @property
    def faults(self) -> list[pl.Expr]:
        """For each row whose group is a cell that lost its value, such as a spreadsheet's error, the reason."""
        nodes = [pl.col(f"{side}_node") for side in self.sides if self.has_groups(side)]
        return [pl.format("its group: {}", node.str.extract(f"{FAULT}(.*)")) for node in nodes]

    @property
    def checks(self) -> dict[str, pl.Expr]:
        """As those of `Table`."""
        return {
            f"it gives {amount} for several {side}s at once: name one {side}": pl.col(amount).is_not_null()
            & (pl.col(f"{side}_members").list.len() > 1)
            for side in self.sides
            if self.has_groups(side)
            for amount in self.scope.amounts
        }

    def finish(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Take note of the good rows, and drop the columns that served only to check them."""
        for side in self.sides.values():
            side.note_unknown_ids(rows)
        sizes = [pl.col(f"{side.items.side}_members").list.len().cast(pl.Int64).fill_null(1) for side in self._resolved]
        if sizes and (count := rows.select(math.prod(sizes[1:], start=sizes[0]).sum()).item()) > MOST_SPREAD_ROWS:
            raise InputError(
                f"{self.name}: its groups stand for {count:,} rows, and the limit is {MOST_SPREAD_ROWS:,}. "
                "Split the file, or scope its rows by fewer products and stores."
            )
        if self.scope.levels:
            return rows
        return rows.drop(f"{side.items.side}_{part}" for side in self._resolved for part in ("level", "node"))

    @property
    def digests(self) -> list[str]:
        """Of all about the products and stores on which this reading rests."""
        if not (self.extra and self.extra.found):
            return []
        return [side.items.values_digest if side.used else side.items.columns_digest for side in self.sides.values()]

    @property
    def scoped_by(self) -> list[str]:
        return sorted(f"{name}:{column}" for name, side in self.sides.items() for column in side.used)

    @property
    def unmatched(self) -> list[tuple[str, str, str]]:
        """The side, level and node of each id and group that is no product's or store's."""
        names = sorted((str(name), *one) for name, side in self.sides.items() for one in side.unmatched)
        return [] if self.scope.checks_own_ids else names

    @property
    def unmatched_groups(self) -> list[tuple[str, str, str]]:
        return [(side, level, node) for side, level, node in self.unmatched if level != side]

    @property
    def _resolved(self) -> list["SideScope"]:
        """A large table of plain ids is spared the work."""
        return [side for side in self.sides.values() if side.columns or self.scope.levels]


@dataclass
class SideScope:
    """How one sheet scopes its rows among the products, or among the stores."""

    items: Items
    columns: list[str]  # those of `items` that the sheet has
    keeps_levels: bool  # whether the table can hold a node of the hierarchy, in place of its members
    used: set[str] = field(default_factory=set)  # the columns that have scoped a row so far
    unmatched: set[tuple[str, str]] = field(default_factory=set)  # each as level and node

    @property
    def cells(self) -> list[str]:
        """The names of `columns` among the rows."""
        return [f"{self.items.side}:{column}" for column in self.columns]

    def resolve(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with SIDE_level and SIDE_node, which name the scope, and SIDE_members: a group's ids, unless it is
        a node of the hierarchy that the table can hold."""
        side = self.items.side
        level, node, members = f"{side}_level", f"{side}_node", f"{side}_members"
        has_id = pl.col(side).is_not_null()
        if self.columns:
            rows = rows.with_columns(pl.when(~has_id).then(cell).alias(cell) for cell in self.cells)
            groups = self._groups(rows.select(self.cells).unique())
            groups = groups.rename({"level": level, "node": node, "members": members})
            rows = rows.join(groups, on=self.cells, how="left", nulls_equal=True, maintain_order="left")
        else:
            unnamed = {level: pl.String(), node: pl.String(), members: pl.List(pl.String)}
            rows = rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in unnamed.items())
        return rows.drop(self.cells).with_columns(
            pl.when(has_id).then(pl.lit(side)).otherwise(pl.col(level).fill_null(ALL)).alias(level),
            pl.coalesce(side, node, pl.lit(ALL)).alias(node),
        )

    def note_unknown_ids(self, rows: pl.DataFrame) -> None:
        ids = rows[self.items.side].unique().drop_nulls()
        self.unmatched |= {(self.items.side, one) for one in ids.filter(~ids.is_in(self.items.ids.implode()))}

    def _groups(self, named: pl.DataFrame) -> pl.DataFrame:
        """For each distinct set of cells, the group's level, node and members."""
        schema = {"level": pl.String(), "node": pl.String(), "members": pl.List(pl.String), "is_node": pl.Boolean()}
        found = [named.clear().with_columns(pl.lit(None, kind).alias(name) for name, kind in schema.items())]
        for filled in named.select(pl.all().is_not_null()).unique().iter_rows():
            pattern = dict(zip(self.cells, filled, strict=True))
            if columns := [column for column, given in zip(self.columns, filled, strict=True) if given]:
                self.used.update(columns)
                alike = named.filter(pl.col(cell).is_not_null() == given for cell, given in pattern.items())
                found.append(self._groups_by(columns, alike))
        groups = pl.concat(found, how="diagonal")
        empty = groups.filter(pl.col("members").list.len() == 0, ~pl.col("node").str.contains(FAULT))
        self.unmatched |= set(empty.select("level", "node").rows())
        # Where one group needs its members, all get them, so that their sizes say which is the narrower.
        if self.keeps_levels and groups["is_node"].all():
            groups = groups.with_columns(members=pl.lit(None, pl.List(pl.String)))
        return groups.drop("is_node")

    def _groups_by(self, columns: list[str], named: pl.DataFrame) -> pl.DataFrame:
        """`named` fills just these columns."""
        items = self.items
        cells = {column: f"{items.side}:{column}" for column in columns}
        known = items.rows.select(items.side, *columns).rename(cells)
        members = known.group_by(*cells.values()).agg(members=pl.col(items.side))
        groups = named.join(members, on=list(cells.values()), how="left").with_columns(
            pl.col("members").fill_null([]),
            level=pl.lit(BOTH.join(items.level_of(column) or column for column in columns)),
            node=pl.concat_str(*cells.values(), separator=BOTH),
            is_node=False,
        )
        levels = [level for column in columns if (level := items.level_of(column))]
        if len(levels) < len(columns):
            return groups
        # With its ancestors beside it, a node is still that node, unless its name recurs under other ancestors.
        lowest = max(levels, key=items.levels.index)
        cell = cells[columns[levels.index(lowest)]]
        groups = groups.join(known.group_by(cell).len("size"), on=cell, how="left")
        is_node = pl.col("members").list.len() == pl.col("size").fill_null(0)
        return groups.with_columns(
            level=pl.when(is_node).then(pl.lit(lowest)).otherwise("level"),
            node=pl.when(is_node).then(cell).otherwise("node"),
            is_node=is_node,
        ).drop("size")
