"""Where a view's rows come from: which tables a publication stores for it, and the query over them."""

import glob
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.linked import identity
from shelfcast.warehouse.runs import Run, result_files, run_folder
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.packing import AS_IS, Packing

Columns = Callable[[Sequence[str]], list[Column]]
"""A view's columns, given the names of a run's quantiles."""
ROWS_A_SORT = 500_000  # of an input's quarter; a larger one is stored by month, so that a night sorts less anew
PARQUET_BYTES_A_SORT = 15_000_000  # a sort that outgrows memory is several times slower, so it is done in pieces


@dataclass(frozen=True)
class Contents:
    """What the config says about the published file."""

    history_runs: int
    sales_years: float
    stale_after_hours: float
    stale_after_days: int
    timezone: str
    quantile_columns: list[str]
    stand_alone: bool  # if not, the large results stay in the runs' files


@dataclass(frozen=True)
class Edition:
    """What one publication shows."""

    database: Database
    state: Path
    history: list[Run]  # the current run first; empty until one is published
    contents: Contents


@dataclass(frozen=True)
class Part:
    """A table in the schema `stored`. It is written again only when its fingerprint changes."""

    table: str
    query: str
    parameters: dict[str, object] = field(default_factory=dict)
    fingerprint: str | None = None  # None: always written
    heir_of: str | None = None  # a table that holds the same rows, if it has this fingerprint
    further: Sequence[str] = ()  # queries for more rows, which go after the first
    linked: bool = False  # a view on a run's files, in place of a table


class Source:
    # Whether its tables stay as they are when a publication brings no new forecast.
    goes_with_forecast = False

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        return []

    def tables(self, name: str, stored: Sequence[str]) -> list[str]:
        """Which of the tables that a file holds are this view's."""
        return [table for table in stored if table == name]

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        return f"FROM stored.{name}"


@dataclass(frozen=True, kw_only=True)
class RunFolder(Source):
    """A folder of a run's results, as warehouse.results wrote it."""

    order: str = ""  # the one that makes looking up a series quick
    optional: bool = False  # a run without the folder shows the view empty
    large: bool = False  # linked, in a warehouse that need not stand alone
    packing: Packing = AS_IS

    def part(self, table: str, folder: str, columns: Columns, edition: Edition, run: Run | None) -> Part:
        declared = columns(run["quantile_columns"] if run else edition.contents.quantile_columns)
        fingerprint = str(run["run_id"]) if run else None
        if run is None or (self.optional and not (run_folder(edition.state, run["run_id"]) / folder).is_dir()):
            return Part(table, f"SELECT {self.packing.pack} FROM ({no_rows(declared)})", fingerprint=fingerprint)

        def rows_of(patterns: list[str]) -> str:
            files = f"read_parquet([{', '.join(map(sql.literal, patterns))}], hive_partitioning = false)"
            # A column that an earlier release did not write is NULL.
            rows = _declared(declared, f"({no_rows(declared)}) UNION ALL BY NAME FROM {files}")
            return f"SELECT {self.packing.pack} FROM ({rows})"

        pieces = _pieces(edition.state, run["run_id"], folder)
        if self.large and not edition.contents.stand_alone:
            return Part(table, rows_of([pattern for piece in pieces for pattern in piece]), linked=True)
        first, *further = (rows_of(piece) + (f" ORDER BY {self.order}" if self.order else "") for piece in pieces)
        return Part(table, first, fingerprint=fingerprint, further=further)

    def unpacked(self, table: str) -> str:
        return f"SELECT {self.packing.unpack} FROM stored.{table}"

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        return self.unpacked(name)


@dataclass(frozen=True, kw_only=True)
class RunResult(RunFolder):
    """The folder of the view's name in the current run."""

    copied: bool = True  # False: only read from the run's folder

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        run = edition.history[0] if edition.history else None
        return [self.part(name, name, columns, edition, run)] if self.copied else []


@dataclass(frozen=True)
class History(RunFolder):
    """A folder of each run that is kept. The view's run_id and as_of come from the run, not from the folder."""

    folder: str

    def folder_columns(self, columns: Columns) -> Columns:
        return lambda quantiles: [column for column in columns(quantiles) if column.name not in ("run_id", "as_of")]

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        own = self.folder_columns(columns)
        return [self.part(_run_table(self.folder, run), self.folder, own, edition, run) for run in _runs(edition)]

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        dated = any(column.name == "as_of" for column in columns([]))

        def select(run: Run | None) -> str:
            as_of = f"{sql.literal(run['as_of']) if run else 'NULL'}::DATE AS as_of, " if dated else ""
            rows = self.unpacked(_run_table(self.folder, run))
            return f"SELECT {run['run_id'] if run else 0} AS run_id, {as_of}* FROM ({rows})"

        # By name, since the quantiles may differ from run to run.
        return " UNION ALL BY NAME ".join(map(select, _runs(edition)))


@dataclass(frozen=True)
class Newest(Source):
    """The current run's table of a History."""

    history: History

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        return self.history.unpacked(_run_table(self.history.folder, _runs(edition)[0]))


@dataclass(frozen=True)
class RunBefore(RunFolder):
    """A folder of the run before the current one. It has no rows if that run lacks it, or had other periods."""

    folder: str

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        alike = [run for run in edition.history[1:2] if run["frequency"] == edition.history[0]["frequency"]]
        part = self.part(name, self.folder, columns, edition, next(iter(alike), None))
        return [replace(part, heir_of=self.folder)]


@dataclass(frozen=True)
class InputSpans(Source):
    """An input from $since on, as a table a quarter or a month, so that a night writes only those that it touched."""

    query: str  # the rows from $first until $next
    hashes: str  # for each row, the date that gives its table, and a hash of it
    goes_with_forecast = True

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        parts = [Part(f"{name}_empty", no_rows(columns([])), fingerprint="")]
        if not edition.history:
            return parts
        since = edition.history[0]["as_of"] - timedelta(days=round(edition.contents.sales_years * 365.25))
        spans: list[tuple[date, date, str]] = edition.database.connection.execute(
            sql.text("publish/spans").format(hashes=self.hashes), {"since": since, "most_rows": ROWS_A_SORT}
        ).fetchall()
        query = _declared(columns([]), self.query)
        return parts + [
            Part(f"{name}_{first:%Y_%m}", query, {"since": since, "first": first, "next": after}, fingerprint)
            for first, after, fingerprint in spans
        ]

    def tables(self, name: str, stored: Sequence[str]) -> list[str]:
        return sorted(table for table in stored if re.fullmatch(rf"{name}_(empty|\d+_\d+)", table))

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        return " UNION ALL ".join(f"FROM stored.{table}" for table in self.tables(name, stored))


@dataclass(frozen=True)
class Copied(Source):
    """A query on the working database, made anew for every publication."""

    query: str

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        run_id = edition.history[0]["run_id"] if edition.history else None
        known: Mapping[str, object] = {
            "run_id": run_id,
            "stale_after_hours": edition.contents.stale_after_hours,
            "stale_after_days": edition.contents.stale_after_days,
            "timezone": edition.contents.timezone,
        }
        used = {key: known[key] for key in re.findall(r"\$(\w+)", self.query)}
        return [Part(name, _declared(columns([]), self.query), used)]


class Scores(Copied):
    """Copied only with a new forecast."""

    goes_with_forecast = True


class Record(Copied):
    """Copied once more at the moment of publishing, since it tells of the run itself."""


@dataclass(frozen=True)
class LinkedRun(Record):
    """The current run's folder and its identity, if the views read from there. It has that only once it is sealed."""

    query: str = "SELECT $folder AS folder, $identity AS identity WHERE folder IS NOT NULL"

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        linked: dict[str, object] = {"folder": None, "identity": None}
        if edition.history and not edition.contents.stand_alone:
            folder = run_folder(edition.state, edition.history[0]["run_id"])
            linked = {"folder": str(folder), "identity": identity(folder)}
        return [Part(name, _declared(columns([]), self.query), linked)]


@dataclass(frozen=True)
class Derived(Source):
    """A query on other views and stored tables of the published file."""

    query: str
    on_days: str | None = None  # a simpler one that will do where a period is a day

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        daily = not edition.history or edition.history[0]["frequency"] == "day"
        return self.on_days if self.on_days and daily else self.query


def _runs(edition: Edition) -> Sequence[Run | None]:
    """Before the first publication, None stands for a run with no rows, so that every view can be queried."""
    return edition.history or [None]


def _run_table(folder: str, run: Run | None) -> str:
    return f"{folder}_{run['run_id'] if run else 0}"


def _pieces(state: Path, run_id: int, result: str) -> list[list[str]]:
    """A pattern for each file, so that one that is gone gives an error, and not fewer rows."""
    pieces: list[list[str]] = []
    room = 0
    for file in sorted((run_folder(state, run_id) / result).glob("*.parquet")):
        if (size := file.stat().st_size) >= room:
            pieces.append([])
            room = PARQUET_BYTES_A_SORT
        pieces[-1].append(glob.escape(str(file)))
        room -= size
    # With no file, the pattern gives the error that names the folder.
    return pieces or [[result_files(state, run_id, result)]]


def _declared(columns: list[Column], query: str) -> str:
    names = [sql.identifier(column.name) for column in columns]
    casts = ", ".join(f"{name}::{column.type} AS {name}" for name, column in zip(names, columns, strict=True))
    return f"SELECT {casts} FROM ({query}\n)"


def no_rows(columns: list[Column]) -> str:
    return f"SELECT {', '.join(f'NULL::{column.type} AS {sql.identifier(column.name)}' for column in columns)} LIMIT 0"
