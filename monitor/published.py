"""One request's view of warehouse.duckdb: a single run throughout, whatever is published meanwhile."""

import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import duckdb

import shelfcast.sql_files as sql
from shelfcast.models.structure.periods import STEPS, Frequency
from shelfcast.warehouse.database import records
from shelfcast.warehouse.reader import NothingPublished, borrow_warehouse

Row = dict[str, Any]
Read = TypeVar("Read")
# For a query that serves either hierarchy, chosen by its parameter `side`.
SIDES = {"product": {"side": "product", "other": "store"}, "store": {"side": "store", "other": "product"}}


class NotFound(Exception):
    """The address names something that the published run does not have."""


@dataclass(frozen=True)
class Publication:
    """The published run and its time axis. Period 0 is the first that is forecast, and -1 the last that sold."""

    run_id: int
    as_of: date
    frequency: Frequency
    horizon: int
    target: str
    first_period: date
    last_period: date
    first_forecast: date
    quantiles: list[float]
    quantile_columns: list[str]
    product_levels: list[str]
    store_levels: list[str]

    def start(self, period: int) -> date:
        if self.frequency == "month":
            year, month = divmod(self.first_forecast.year * 12 + self.first_forecast.month - 1 + period, 12)
            return date(year, month + 1, 1)
        return self.first_forecast + timedelta(period * (7 if self.frequency == "week" else 1))

    def period(self, day: date) -> int:
        if self.frequency == "month":
            return (day.year - self.first_forecast.year) * 12 + day.month - self.first_forecast.month
        return (day - self.first_forecast).days // (7 if self.frequency == "week" else 1)

    def end(self, period: int) -> date:
        return self.start(period + 1) - timedelta(1)

    @property
    def last_day(self) -> date:
        return self.end(self.horizon - 1)

    @property
    def history(self) -> int:
        """How many periods of sales there are."""
        return -self.period(self.first_period)

    @property
    def year(self) -> int:
        """Periods back to the same one a year earlier; for days, the same weekday."""
        return STEPS[self.frequency].year_back

    @property
    def recent(self) -> int:
        """How many periods of sales a chart shows unless asked for more."""
        return min(self.history, max(2 * self.horizon, {"day": 56, "week": 52, "month": 36}[self.frequency]))

    @property
    def compared(self) -> int:
        """How many periods of sales the forecast's total is set against."""
        return min(self.history, self.horizon)


@dataclass(frozen=True)
class Page:
    """One page of a long list."""

    rows: list[Row]
    number: int
    size: int
    total: int

    @classmethod
    def of(cls, rows: list[Row], number: int, size: int) -> "Page":
        """From the whole list. Past its end, the first page."""
        number = number if (number - 1) * size < len(rows) else 1
        return cls(rows[(number - 1) * size : number * size], number, size, len(rows))

    @property
    def skipped(self) -> int:
        return (self.number - 1) * self.size


def statement(name: str, parameters: Mapping[str, object], /, **pieces: str) -> str:
    """sql/monitor/`name`.sql. In it, {in_node} keeps the rows whose product and store lie under a node, and
    {store_gaps} is the query of that name."""

    def under(side: str) -> str:
        # The two ends of a hierarchy need no join, and a plain comparison lets DuckDB skip most of a table.
        if (level := parameters.get(f"{side}_level")) == "all":
            return "true"
        if level == side:
            return f"{side} = ${side}_node"
        return f"{side} IN (SELECT {side} FROM {side}_nodes WHERE level = ${side}_level AND node = ${side}_node)"

    sides = SIDES.get(str(parameters.get("side")), {})
    in_node = f"{under('product')} AND {under('store')}"
    return sql.filled(f"monitor/{name}", in_node=in_node, store_gaps=sql.text("monitor/store_gaps"), **sides, **pieces)


class Published:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.side = ThreadPoolExecutor(1)

    def meanwhile(self, read: Callable[..., Read], *arguments: object) -> Future[Read]:
        """Start `read(published, *arguments)` on another thread. Most queries are too short to share out themselves."""
        other = Published(self.connection.cursor())
        other.run = self.run

        def work() -> Read:
            with other.connection:
                other.connection.execute("USE warehouse")
                return read(other, *arguments)

        return self.side.submit(work)

    def rows(self, name: str, /, **parameters: object) -> list[Row]:
        """The result of sql/monitor/`name`.sql, which takes the parameters that it names."""
        return self.select(statement(name, parameters), **parameters)

    def select(self, statement: str, /, **parameters: object) -> list[Row]:
        named = {key: parameters[key] for key in re.findall(r"\$(\w+)", statement)}
        return records(self.connection.execute(statement, named))

    def page(self, name: str, number: int, size: int, /, **parameters: object) -> Page:
        """For a query with $limit, $offset and a `total` column. Past the end, the first page."""
        return self.page_of(statement(name, parameters), number, size, **parameters)

    def page_of(self, statement: str, number: int, size: int, /, **parameters: object) -> Page:
        rows = self.select(statement, limit=size, offset=(number - 1) * size, **parameters)
        if not rows and number > 1:
            return self.page_of(statement, 1, size, **parameters)
        return Page(rows, number, size, rows[0]["total"] if rows else 0)

    def has_view(self, name: str) -> bool:
        """A warehouse that an earlier release published lacks some."""
        return (name,) in self.connection.execute("SHOW TABLES").fetchall()

    def has_table(self, name: str) -> bool:
        return (name,) in self.connection.execute("SHOW TABLES FROM stored").fetchall()

    @cached_property
    def run(self) -> Publication:
        [row] = self.rows("publication")
        if row["run_id"] is None:
            raise NothingPublished("No run has published a forecast yet.")
        return Publication(**row | {"first_period": row["first_period"] or row["last_period"]})

    @property
    def has_forecast(self) -> bool:
        try:
            return self.run is not None
        except NothingPublished:
            return False


@contextmanager
def open_published(root: Path) -> Iterator[Published]:
    with borrow_warehouse(root) as warehouse, (published := Published(warehouse.connection)).side:
        yield published
