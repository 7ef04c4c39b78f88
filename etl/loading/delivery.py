"""Loads one sheet into the database, as one delivery."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from shelfcast.etl.loading.facts import facts_of, settled
from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.tables.table import LEVEL, Source
from shelfcast.warehouse import deliveries
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import Database


@dataclass
class Delivery:
    number: int
    name: str
    loaded: int = 0
    rejected: int = 0
    dates: list[date] = field(default_factory=list)  # each batch's first and last
    first_rejection: str = ""
    alerts: list[Alert] = field(default_factory=list)


def deliver(database: Database, reader: TableReader, number: int) -> Delivery:
    """Add the sheet's rows beside those that the database has; what they replace is settled afterwards."""
    table, name = reader.table, reader.sheet.name
    delivery = Delivery(number, name)
    facts, source = [], Source(name, delivery.number, frozenset(reader.given), delivery.alerts)
    for rows in reader:
        good = rows.good
        if len(rows.rejected):
            deliveries.append(database, "rejected_rows", rows.rejected.with_columns(file=pl.lit(name)), delivery.number)
            delivery.first_rejection = delivery.first_rejection or "line {}: {}".format(*rows.rejected.row(0))
        delivery.loaded, delivery.rejected = delivery.loaded + len(good), delivery.rejected + len(rows.rejected)
        for column in {"date", "start"} & set(good.columns):
            delivery.dates += filter(None, good.select(first=pl.min(column), last=pl.max(column)).row(0))
        for side, columns in table.facts.items():
            if fields := [column for column in columns if column in source.columns or not column.startswith(LEVEL)]:
                facts.append(facts_of(good, side, [*fields, *reader.attributes]))
        for target, stored in table.to_store(good, source).items():
            deliveries.append(database, target, stored, delivery.number)
    if table.scope:
        scoping = reader.scoping
        unread = [alert.message for alert in reader.unread]
        deliveries.note_scopes(database, number, scoping.digests, scoping.scoped_by, unread, scoping.unmatched)
    delivery.alerts += reader.alerts
    if left_out := reader.shaping.left_out:
        message = f"{name}: {left_out:,} row{'s' * (left_out > 1)} left out, by input.{table.name}.leave_out."
        delivery.alerts.append(Alert("left_out_rows", "info", message))
    if facts:
        deliveries.append(database, "facts", settled(facts, name), delivery.number)
    return delivery
