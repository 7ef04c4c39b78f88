"""A night's one pass through the order book: what it publishes of it, what is on order, and what it learns."""

from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.etl.ordering.book import as_listed, read_book
from shelfcast.etl.ordering.book_doubts import doubt_alerts, find_doubts
from shelfcast.etl.ordering.open_orders import NO_BOOK_ROWS, read_listed_orders
from shelfcast.flows.project import Project
from shelfcast.models.orders.deliveries import DELAYS, fit_delays, judged_deliveries, supplier_performance
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.ledger.file import Position, reading
from shelfcast.warehouse.results import encode_results, write_files


@dataclass(frozen=True, kw_only=True)
class NightBook:
    """By default, that of a project which has none."""

    order_rows: dict[date, pl.DataFrame] = field(default_factory=dict)  # by the day of the stock; see `BookPart`
    delays: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=DELAYS))  # to allow for tonight
    files: list[dict[str, bytes]] = field(default_factory=list)  # of its results
    alerts: list[Alert] = field(default_factory=list)

    def rows_on(self, stock_day: date) -> pl.DataFrame:
        return self.order_rows[stock_day] if self.order_rows else NO_BOOK_ROWS

    def write(self, folder: Path) -> None:
        for number, files in enumerate(self.files):
            write_files(folder, files, f"{number:05}")


def take_in_book(
    database: Database, project: Project, position: Position, *, stock_day: date, last_day_sold: date
) -> NightBook:
    """Tonight's orders start from the stock of `stock_day`. The history of stock goes on to `last_day_sold`."""
    settings = project.settings.orders
    listed = read_listed_orders(database, settings)
    order_rows: dict[date, list[pl.DataFrame]] = {stock_day: [], last_day_sold: []}
    files, judged, doubts = [], [], []
    with reading(project.root) as ledger:
        for part in read_book(database, ledger, position, listed=listed, assumed_until=settings.assumed_until):
            lines = part.lines(stock_day)
            published = as_listed(lines, listed)
            files.append(encode_results({"order_book": published}))
            # open_orders has no dates of delivery, so a line that it alone follows says nothing of its supplier.
            is_followed_here = ~published["listed"] | lines["first_received"].is_not_null()
            judged.append(judged_deliveries(lines.filter(is_followed_here), stock_day))
            doubts.append(find_doubts(part, listed, stock_day))
            for day, rows in order_rows.items():
                rows.append(part.order_rows(day))

    deliveries = pl.concat(judged)
    delays = fit_delays(deliveries if settings.learn_delays else deliveries.clear(), stock_day)
    allowed_for = pl.col("supplier").is_in(delays["supplier"].implode(), nulls_equal=True)
    results = {
        "supplier_performance": supplier_performance(deliveries).with_columns(in_safety_stock=allowed_for),
        "ledger_position": pl.DataFrame([asdict(position)]),
    }
    return NightBook(
        order_rows={day: pl.concat(rows) for day, rows in order_rows.items()},
        delays=delays,
        files=[*files, encode_results(results)],
        alerts=doubt_alerts(database, doubts),
    )
