"""Where a view's rows come from: which tables a publication stores for it, and the query over them."""

import glob
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.runs import Run, result_files, run_folder
from shelfcast.warehouse.views.columns import Column

Columns = Callable[[Sequence[str]], list[Column]]
"""A view's columns, given the names of a run's quantiles."""
# A sort that outgrows memory is several times slower, so a large table is sorted in pieces.
ROWS_A_SORT, PARQUET_BYTES_A_SORT = 4_000_000, 40_000_000


@dataclass(frozen=True)
class Contents:
    """What the config says about the published file."""

    history_runs: int
    sales_years: float
    stale_after_hours: float
    stale_after_days: int
    timezone: str
    quantile_columns: list[str]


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
    further: Sequence[dict[str, object]] = ()  # the parameters of more rows, which go after the first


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


@dataclass(frozen=True)
class RunResult(Source):
    """The folder of the view's name in the current run, as warehouse.results.write_result wrote it."""

    order: str = ""  # the one that makes looking up a series quick
    optional: bool = False  # a run without the folder shows the view empty
    copied: bool = True  # False: only read from the run's folder

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        run = edition.history[0] if edition.history else None
        return [_result_part(name, name, columns, edition, run, self.order, self.optional)] if self.copied else []


@dataclass(frozen=True)
class History(Source):
    """A folder of each run that is kept. The view's run_id and as_of come from the run, not from the folder."""

    folder: str
    order: str = ""
    optional: bool = False

    def folder_columns(self, columns: Columns) -> Columns:
        return lambda quantiles: [column for column in columns(quantiles) if column.name not in ("run_id", "as_of")]

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        own = self.folder_columns(columns)
        return [
            _result_part(_run_table(self.folder, run), self.folder, own, edition, run, self.order, self.optional)
            for run in _runs(edition)
        ]

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        dated = any(column.name == "as_of" for column in columns([]))

        def select(run: Run | None) -> str:
            as_of = f"{sql.literal(run['as_of']) if run else 'NULL'}::DATE AS as_of, " if dated else ""
            return (
                f"SELECT {run['run_id'] if run else 0} AS run_id, {as_of}* FROM stored.{_run_table(self.folder, run)}"
            )

        # By name, since the quantiles may differ from run to run.
        return " UNION ALL BY NAME ".join(map(select, _runs(edition)))


@dataclass(frozen=True)
class Newest(Source):
    """The current run's table of a History."""

    folder: str

    def view_query(self, name: str, columns: Columns, edition: Edition, stored: Sequence[str]) -> str:
        return f"FROM stored.{_run_table(self.folder, _runs(edition)[0])}"


@dataclass(frozen=True)
class RunBefore(Source):
    """A folder of the run before the current one. It has no rows if that run lacks it, or had other periods."""

    folder: str
    order: str = ""

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        alike = [run for run in edition.history[1:2] if run["frequency"] == edition.history[0]["frequency"]]
        part = _result_part(name, self.folder, columns, edition, next(iter(alike), None), self.order, True)
        return [replace(part, heir_of=self.folder)]


@dataclass(frozen=True)
class PartSums(Source):
    """The part lists of the current run and of the one before, summed within the current product groups."""

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        queries = [_no_rows(columns([]))]
        for run, lists in zip(edition.history, ("part_lists", "earlier_part_lists"), strict=False):
            sums = ", ".join(f"sum(units[{lead}])" for lead in range(1, run["horizon"] + 1))
            rows = sql.filled("publish/part_sums", run_id=str(run["run_id"]), lists=lists, sums=sums)
            queries.append(_declared(columns([]), rows))
        fingerprint = str([run["run_id"] for run in edition.history[:2]])
        return [Part(name, " UNION ALL ".join(f"({query})" for query in queries), fingerprint=fingerprint)]


@dataclass(frozen=True)
class InputSpans(Source):
    """An input from $since on, as a table a quarter or a month, so that a night writes only those that it touched."""

    query: str  # the rows from $first until $next
    hashes: str  # for each row, the date that gives its table, and a hash of it
    goes_with_forecast = True

    def parts(self, name: str, columns: Columns, edition: Edition) -> list[Part]:
        parts = [Part(f"{name}_empty", _no_rows(columns([])), fingerprint="")]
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
        known: Mapping[str, object] = {
            "run_id": edition.history[0]["run_id"] if edition.history else None,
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


def _result_part(
    table: str, folder: str, columns: Columns, edition: Edition, run: Run | None, order: str, optional: bool
) -> Part:
    if run is None:
        return Part(table, _no_rows(columns(edition.contents.quantile_columns)))
    run_id, declared = run["run_id"], columns(run["quantile_columns"])
    if optional and not (run_folder(edition.state, run_id) / folder).is_dir():
        return Part(table, _no_rows(declared), fingerprint=str(run_id))
    # A column that an earlier release did not write is NULL.
    rows = f"({_no_rows(declared)}) UNION ALL BY NAME FROM read_parquet($files, hive_partitioning = false)"
    query = _declared(declared, rows) + (f" ORDER BY {order}" if order else "")
    first, *further = _pieces(edition.state, run_id, folder)
    return Part(table, query, first, str(run_id), further=further)


def _pieces(state: Path, run_id: int, result: str) -> list[dict[str, object]]:
    pieces: list[list[str]] = []
    room = 0
    for file in sorted((run_folder(state, run_id) / result).glob("*.parquet")):
        if (size := file.stat().st_size) >= room:
            pieces.append([])
            room = PARQUET_BYTES_A_SORT
        pieces[-1].append(glob.escape(str(file)))
        room -= size
    # With no file, the pattern gives the error that names the folder.
    return [{"files": files} for files in pieces or [[result_files(state, run_id, result)]]]


def _declared(columns: list[Column], query: str) -> str:
    names = [sql.identifier(column.name) for column in columns]
    casts = ", ".join(f"{name}::{column.type} AS {name}" for name, column in zip(names, columns, strict=True))
    return f"SELECT {casts} FROM ({query}\n)"


def _no_rows(columns: list[Column]) -> str:
    return f"SELECT {', '.join(f'NULL::{column.type} AS {sql.identifier(column.name)}' for column in columns)} LIMIT 0"
