"""The published proposals and order book, together with all that has been decided since that run read the ledger."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

import shelfcast.sql_files as sql
from shelfcast.warehouse.book.lines import read_decisions, read_orders, settled
from shelfcast.warehouse.book.positions import is_whole, lost_ledger, note_position
from shelfcast.warehouse.database import Database, records
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.ledger.file import Ledger, Position, reading, writing
from shelfcast.warehouse.linked import require_linked_files
from shelfcast.warehouse.reader import NothingPublished, open_warehouse
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.sources import no_rows

# Each stands as a temporary view with all its columns, even where an earlier release published none or fewer.
SHOWN = ("orders", "exceptions", "other_terms", "addresses", "supplier_performance")


@dataclass(frozen=True, kw_only=True)
class PublishedRun:
    run_id: int
    as_of: date
    ordering_day: date  # on which its proposals count as placed: the first that it forecasts
    position: Position  # as far as it read the ledger


class Book:
    """Its database has the published views, but `order_book` is up to date. The view `desk` is sql/book/desk.sql."""

    def __init__(self, root: Path, database: Database, ledger: Ledger) -> None:
        self.root = root
        self.database = database
        self.ledger = ledger
        self.run = self._published_run()
        self.knows_ledger = is_whole(root, ledger, self.run.position)
        for name in SHOWN:
            self._define(name, self._published(name))
        self._define("published_book", self._published("order_book"))
        database.execute("book/has_words")
        self.refresh()

    def refresh(self) -> None:
        """Take in what has been decided meanwhile."""
        read = self.run.position.decision
        self.position = self.ledger.position()
        until = self.position.decision
        after = read if self.knows_ledger else until
        decided = read_decisions(self.ledger, after=after, until=until)
        # What is undone cannot be taken out of a published line, so such an order is read anew from the ledger.
        undone = self.ledger.rows("undoings", after=after, until=until)["order"].unique()
        anew = read_orders(self.ledger, self.ledger.rows_with("orders", "order", undone, until=until), until=until)
        touched = pl.concat([decided.deliveries["order"], decided.cancellations["order"], undone]).unique()
        self._lend("touched_orders", touched.to_frame())
        earlier = self.database.connection.sql('FROM published_book SEMI JOIN touched_orders USING ("order")').pl()
        lines = pl.concat([earlier, decided.placed]).filter(~pl.col("order").is_in(undone.implode()))
        newer = [
            settled(lines, deliveries=decided.deliveries, cancellations=decided.cancellations),
            settled(anew.placed, deliveries=anew.deliveries, cancellations=anew.cancellations),
        ]
        self._lend("newer_lines", pl.concat(newer))
        self._define(
            "order_book", 'FROM published_book ANTI JOIN touched_orders USING ("order") UNION ALL FROM newer_lines'
        )
        self._lend("changes", self.changes(self.run.as_of))
        self._define("desk", sql.filled("book/desk", read=str(read)))

    def query(self, name: str, /, **parameters: object) -> pl.DataFrame:
        """The result of sql/book/`name`.sql."""
        return self.database.query(f"book/{name}", **parameters)

    def changes(self, as_of: date) -> pl.DataFrame:
        """Each pair's newest change to the proposals of that date, with its `by`."""
        query = (
            "SELECT min(decision) - 1 AS after, max(decision) AS until FROM changes WHERE as_of = ? AND decision <= ?"
        )
        [found] = self.ledger.select(query, str(as_of), self.position.decision)
        stretch = {name: decision or 0 for name, decision in found.items()}
        changes = self.ledger.rows("changes", **stretch).filter(as_of=as_of)
        newest = changes.unique(["store", "product"], keep="last", maintain_order=True)
        return newest.join(self.ledger.rows("decisions", **stretch).select("decision", "by"), on="decision")

    def _published_run(self) -> PublishedRun:
        connection = self.database.connection
        [run] = self._records("SELECT run_id, as_of, first_forecast AS ordering_day FROM publication")
        if run["run_id"] is None:
            raise NothingPublished("No run has published a forecast yet. Make one with `shelfcast run`.")
        require_linked_files(connection)
        read = self._records(self._published("ledger_position"))
        return PublishedRun(**run, position=Position(**read[0]) if read else Position())

    def is_published(self, name: str) -> bool:
        """A warehouse that an earlier release published lacks some views."""
        query = "FROM information_schema.tables WHERE (table_catalog, table_schema, table_name) = ('warehouse', ?, ?)"
        return bool(self.database.connection.execute(query, [_schema(name), name]).fetchall())

    def _published(self, name: str) -> str:
        declared = no_rows(VIEWS[name].columns([]))
        return (
            f"({declared}) UNION ALL BY NAME FROM warehouse.{_schema(name)}.{name}"
            if self.is_published(name)
            else declared
        )

    def _records(self, query: str) -> list[dict[str, Any]]:
        return records(self.database.connection.execute(query))

    def _define(self, name: str, query: str) -> None:
        self.database.connection.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {query}")

    def _lend(self, name: str, rows: pl.DataFrame) -> None:
        self.database.connection.register(name, rows.to_arrow(compat_level=pl.CompatLevel.oldest()))


def _schema(view: str) -> str:
    return "stored" if VIEWS[view].hidden else "main"


@contextmanager
def open_book(root: Path, *, ledger: Ledger | None = None, memory_bytes: int | None = None) -> Iterator[Book]:
    with open_warehouse(root, memory_bytes) as database, nullcontext(ledger) if ledger else reading(root) as opened:
        yield Book(root, database, opened)


@contextmanager
def deciding(root: Path) -> Iterator[Book]:
    """The book, which nobody else can add to until the block ends."""
    with writing(root) as ledger, open_book(root, ledger=ledger) as book:
        if not book.knows_ledger:
            raise ShelfcastError(lost_ledger(root))
        yield book
        position = ledger.position()
    note_position(root, position)
