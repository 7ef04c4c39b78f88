"""A query on the retailer's database, as a sheet."""

import re
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.etl.reading.connection import connected
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.numbers import plain_digits
from shelfcast.etl.reading.sheet import Batch, Sheet, numbered
from shelfcast.etl.settings import TableSettings

BATCH_ROWS = 200_000
GLANCE_SECONDS = 0.25
CANCEL_SECONDS = 5
TIMESTAMPTZ = 1184  # PostgreSQL's number for the type
TYPED = "typed "


@contextmanager
def query_sheet(settings: TableSettings, key: str, since: date | None, waiting: Callable[[], None]) -> Iterator[Sheet]:
    """The rows dated `since` or later; or all of them, if the database cannot compare their dates.

    A driver that waits for a lock or a dead network heeds no signal. So it fetches on a thread of its own, into
    temporary files, while this one calls `waiting`, which may raise.
    """
    with tempfile.TemporaryDirectory(prefix="shelfcast-query-", ignore_cleanup_errors=True) as folder:
        fetch = _Fetch(settings, key, since, Path(folder))
        threading.Thread(target=fetch.run, name="query", daemon=True).start()
        try:
            while not wait([fetch.sheet], GLANCE_SECONDS).done:
                waiting()
        except BaseException:
            fetch.cancel()
            raise
        yield fetch.sheet.result()


class _Fetch:
    def __init__(self, settings: TableSettings, key: str, since: date | None, folder: Path) -> None:
        self.settings, self.key, self.since, self.folder = settings, key, since, folder
        self.sheet: Future[Sheet] = Future()
        self.driver: Any = None

    def run(self) -> None:
        try:
            with connected(self.settings, self.key) as connection:
                self.driver = connection.connection.driver_connection
                sheet = self._fetch(connection)
            self.sheet.set_result(sheet)
        except BaseException as error:
            self.sheet.set_exception(error)

    def cancel(self) -> None:
        """Spare the database the rest of the work, where its driver has a way."""
        with suppress(Exception):
            if hasattr(self.driver, "cancel_safe"):
                self.driver.cancel_safe(timeout=CANCEL_SECONDS)
            elif hasattr(self.driver, "interrupt"):
                self.driver.interrupt()

    def _fetch(self, connection: Any) -> Sheet:
        from shelfcast.etl.reading.query_sql import (
            Statements,  # SQLAlchemy is slow to import, and most projects read files
        )

        statements = Statements(str(self.settings.query), connection.dialect)
        run = connection.execution_options(no_parameters=True).exec_driver_sql
        with run(statements.no_rows()) as probe:
            header = list(probe.keys())
            types = [column[1] for column in probe.cursor.description]
        instants = [
            place for place, kind in enumerate(types) if connection.dialect.name == "postgresql" and kind == TIMESTAMPTZ
        ]
        dated = [column for column in header if folded(column) == folded(self.settings.columns.get("date", "date"))]
        since = None
        source = statements.all_rows()
        if self.since and dated:
            example = run(statements.one_value(dated[0])).scalar()
            if _sorts_as_a_date(example):
                since = self.since
                # The database's day may begin at another moment than ours; the reader drops the surplus.
                margin = timedelta(2 if instants or self.settings.timezone else 0)
                source = statements.rows_since(dated[0], since - margin, as_text=isinstance(example, str))
        files, line = [], 1
        with run(source, execution_options={"stream_results": True}) as result:
            for rows in result.partitions(BATCH_ROWS):
                files.append(self.folder / f"{line}.parquet")
                _frame(rows, line).write_parquet(files[-1], compression="lz4")
                line += len(rows)
        name = f"the query of {self.key}"
        return Sheet(
            name, list(map(str, header)), lambda: map(_batch, files), since=since, instants=frozenset(instants)
        )


def _sorts_as_a_date(value: object) -> bool:
    """Dates kept as other text than ISO, or as numbers, do not."""
    return bool(re.match(r"\d{4}-\d\d-\d\d|-?infinity", str(value)))


def _frame(rows: Sequence[Sequence[Any]], line: int) -> pl.DataFrame:
    """The cells as text, beside the marks of those that were numbers: in SQLite, one column may hold both."""
    texts, marks = [], []
    for place, values in enumerate(zip(*rows, strict=True)):
        if set(map(type, values)) & {float, Decimal}:
            values = tuple(None if value != value else value for value in values)  # NaN
            marks.append(pl.Series(f"{TYPED}{place}", [isinstance(value, float | Decimal) for value in values]))
        column = pl.Series(str(place), [None if value is None else str(value) for value in values], pl.String)
        typed = marks and marks[-1].name == f"{TYPED}{place}"
        texts.append(plain_digits(column).zip_with(marks[-1], column) if typed else column)
    return numbered(pl.DataFrame(texts), line).with_columns(marks)


def _batch(file: Path) -> Batch:
    frame = pl.read_parquet(file, glob=False)
    marks = [name for name in frame.columns if name.startswith(TYPED)]
    return Batch(frame.drop(marks), typed={name.removeprefix(TYPED): frame[name] for name in marks})
