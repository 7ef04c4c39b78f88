"""Keeps what a table's joined files say, so that its own files may come on another night than they do."""

import polars as pl

from shelfcast.etl.loading.report import LoadReport
from shelfcast.etl.loading.sources import SourceFile
from shelfcast.etl.reading.files import readable
from shelfcast.etl.reading.lookups import lookup_reader, lookup_rows
from shelfcast.etl.reading.shaping import KEY, Lookups
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import Table
from shelfcast.warehouse import deliveries
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.keeping import History


def load_joined(
    database: Database, table: Table, settings: TableSettings, found: dict[str, list[SourceFile]], report: LoadReport
) -> None:
    """Where that changes what the table's files mean, they are marked to be read again."""
    for name, join in settings.join.items():
        key = f"input.{table.name}.join.{name}"
        known, reading = deliveries.known_files(database, key), join.model_dump_json()
        if not known and not found[name]:
            raise InputError(f"{key} in shelfcast.toml needs data/{name}.csv or a folder data/{name}/. Add it.")
        unread = False
        for file in found[name]:
            with readable(f"data/{file.name}"):
                before = known.get(file.name, {})
                if (before.get("stamp"), before.get("reading")) == (file.stamp, reading):
                    continue
                with file.held_still() as stamp:
                    rows = lookup_rows(lookup_reader(key, join, settings).sheets(file.path, file.name), key, join)
            cells = rows.unpivot(index=KEY, variable_name="title").rename({KEY: "key"})
            added, changed = deliveries.store_lookup(database, name, cells)
            # Lines of an unknown order were rejected; a product of an unknown kind was not.
            waiting = not isinstance(table.keeping, History) or deliveries.has_rejected(database, table.name)
            unread |= bool(changed or (added and waiting))
            deliveries.note_file(database, key, file.name, stamp, "", reading)
            report.files.append(file.name)
        if unread:
            deliveries.mark_unread(database, table.name)


def stored_lookups(database: Database, settings: TableSettings) -> Lookups:
    lookups = {}
    for name, join in settings.join.items():
        cells = deliveries.looked_up(database, name)
        rows = cells.select(pl.col("key").unique())
        for title in join.take:
            column = cells.filter(title=title).select("key", pl.col("value").alias(KEY + title))
            rows = rows.join(column, on="key", how="left")
        lookups[name] = rows.rename({"key": KEY} | {KEY + title: title for title in join.take})
    return lookups
