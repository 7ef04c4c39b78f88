"""Writes the next warehouse.duckdb beside the present one, and renames it over.

The draft starts as a copy of the present file, so a night writes only the tables that changed.
"""

import os
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.reader import WAREHOUSE, read_published, stamp
from shelfcast.warehouse.restoring import is_unreadable_and_unknown, knows_warehouse
from shelfcast.warehouse.runs import Run, whole_runs
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.creating import create_views
from shelfcast.warehouse.views.sources import Contents, Edition, Part, Record

DRAFT = f".{WAREHOUSE}.draft"
# When any declaration changes, the next publication starts afresh.
LAYOUT = zlib.crc32(repr(VIEWS).encode())


class Draft:
    def __init__(self, database: Database, root: Path, contents: Contents) -> None:
        self.database, self.root, self.contents = database, root, contents
        self.path = root / DRAFT
        self.history: list[Run] = []
        self.is_published = False

    def fill(self, candidate: Run | None = None, progress: Callable[[int, int], None] | None = None) -> None:
        """Write the tables and views: of `candidate` if given, else of the current run with the inputs it had."""
        held = self._open()
        self.history = [*filter(None, [candidate]), *whole_runs(self.database)][: self.contents.history_runs]
        edition = self._edition()
        wanted: list[Part] = []
        kept: list[str] = []
        for view in VIEWS.values():
            if view.source.goes_with_forecast and held and not candidate:
                kept += view.source.tables(view.name, list(held))
            else:
                wanted += view.source.parts(view.name, view.columns, edition)
        kept += [
            part.table for part in wanted if part.fingerprint is not None and held.get(part.table) == part.fingerprint
        ]
        heirs = {
            part.heir_of: part.table
            for part in wanted
            if part.heir_of
            and part.table not in kept
            and part.fingerprint
            and held.get(part.heir_of) == part.fingerprint
        }
        self._drop_all_but(kept, heirs)
        kept += heirs.values()
        missing = [part for part in wanted if part.table not in kept]
        with self.database.transaction():
            for done, part in enumerate(missing, 1):
                self._write(part)
                if progress:
                    progress(done, len(missing))
        with self.database.connection.cursor() as draft:
            draft.execute("USE draft; BEGIN")
            create_views(draft, edition, kept + [part.table for part in missing])
            draft.commit()

    def publish(self) -> None:
        """Bring the record of runs up to date, and put the draft in the warehouse's place."""
        connection, target = self.database.connection, self.root / WAREHOUSE
        with self.database.transaction():
            self._write_records()
        connection.execute("CHECKPOINT draft; DETACH draft")
        if target.exists():
            shutil.copymode(target, self.path)
        # A log left by a client that wrote to the old file would stop the new one opening.
        Path(f"{target}.wal").unlink(missing_ok=True)
        try:
            self.path.replace(target)
        except PermissionError as error:
            raise ShelfcastError(f"{target} cannot be replaced: close the program that has it open.") from error
        self.is_published = True
        _make_lasting(self.root)
        with self.database.transaction():
            connection.execute("DELETE FROM published_file")
            connection.execute("INSERT INTO published_file VALUES (?)", [self._stamp()])

    def discard(self) -> None:
        with suppress(duckdb.Error):
            self.database.connection.execute("DETACH DATABASE IF EXISTS draft")
        for leftover in self.root.glob(f"{DRAFT}*"):
            leftover.unlink()

    def _open(self) -> dict[str, str | None]:
        """Attach the draft, and give the fingerprints of the tables that it already holds."""
        self.discard()
        connection, source = self.database.connection, self.root / WAREHOUSE
        written = connection.execute("SELECT stamp FROM published_file").fetchall()
        # A file that someone has edited or replaced is no base to build on.
        if written == [(self._stamp(),)]:
            shutil.copyfile(source, self.path)
        connection.execute(f"ATTACH {sql.literal(self.path)} AS draft (TYPE duckdb, STORAGE_VERSION 'v1.0.0')")
        connection.execute("CREATE SCHEMA IF NOT EXISTS draft.stored")
        return self._fingerprints()

    def _stamp(self) -> str:
        return f"{LAYOUT}:{self.contents.stand_alone}:{stamp(self.root / WAREHOUSE)}"

    def _fingerprints(self) -> dict[str, str | None]:
        """A stored table's comment is its fingerprint."""
        query = (
            "SELECT table_name, comment FROM duckdb_tables() WHERE (database_name, schema_name) = ('draft', 'stored')"
        )
        return dict(self.database.connection.execute(query).fetchall())

    def _drop_all_but(self, kept: list[str], renamed: dict[str, str]) -> None:
        changes = [f"DROP TABLE draft.stored.{name};" for name in self._fingerprints() if name not in (*kept, *renamed)]
        query = "SELECT view_name FROM duckdb_views() WHERE (database_name, schema_name) = ('draft', 'stored')"
        changes += [f"DROP VIEW draft.stored.{name};" for (name,) in self.database.connection.execute(query).fetchall()]
        changes += [f"ALTER TABLE draft.stored.{old} RENAME TO {new};" for old, new in renamed.items()]
        if changes:
            # The checkpoint frees their blocks for the new tables, which keeps the file from growing.
            self.database.connection.execute(f"BEGIN; {''.join(changes)} COMMIT; CHECKPOINT draft")

    def _write(self, part: Part) -> None:
        table = f"draft.stored.{part.table}"
        kind = "VIEW" if part.linked else "TABLE"
        self.database.connection.execute(f"CREATE OR REPLACE {kind} {table} AS {part.query}", part.parameters or None)
        for query in part.further:
            self.database.connection.execute(f"INSERT INTO {table} {query}")
        if part.fingerprint is not None:
            self.database.connection.execute(f"COMMENT ON TABLE {table} IS {sql.literal(part.fingerprint)}")

    def _write_records(self) -> None:
        for view in VIEWS.values():
            if isinstance(view.source, Record):
                for part in view.source.parts(view.name, view.columns, self._edition()):
                    self._write(part)

    def _edition(self) -> Edition:
        return Edition(self.database, self.root / "state", self.history, self.contents)


@contextmanager
def drafting(database: Database, root: Path, contents: Contents) -> Iterator[Draft]:
    """A draft that is removed again unless it was published."""
    draft = Draft(database, root, contents)
    try:
        yield draft
    finally:
        draft.discard()


def republish(database: Database, root: Path, contents: Contents) -> None:
    """Publish the database's runs, alerts and backtest with the current run's forecast."""
    with drafting(database, root, contents) as draft:
        draft.fill()
        draft.publish()


def holds_published_run(database: Database, root: Path) -> bool:
    """False if state/ is lost, damaged or older than the warehouse, whose forecast `republish` would take away."""
    if is_unreadable_and_unknown(database, root):
        return False
    published = read_published(root, "SELECT run_id FROM publication").get("run_id")
    standing = [run["run_id"] for run in whole_runs(database)]
    return published is None or (published in standing and knows_warehouse(database, root))


def _make_lasting(folder: Path) -> None:
    """A rename survives a power cut only once its folder is written out."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
