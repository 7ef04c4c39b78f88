"""Reads the file or the frame of lines that `place`, `receive` or `cancel` is given."""

import re
from pathlib import Path

import polars as pl

from shelfcast.etl.reading.files import readable, table_reader
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.reading.sheet import LINE, Batch, Sheet, numbered
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import TYPES, Table
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.keeping import Snapshot

OTHER_QUANTITIES = r"^(?!.*(date|reason|by$)).*\b(received|delivered|came|cancel|to place|qty|quantity|units|actual)"
_NOT_KEPT = Snapshot("")
CHANGES = Table(
    "changes", _NOT_KEPT, required={"product": "text", "units": "number"}, optional={"store": "text", "reason": "text"}
)
RECEIVED = Table(
    "lines", _NOT_KEPT, required={"product": "text", "units": "number"}, optional={"store": "text", "order": "text"}
)
CANCELLED = Table(
    "lines", _NOT_KEPT, required={"product": "text"}, optional={"units": "number", "store": "text", "order": "text"}
)


def read_given_lines(given: Path | pl.DataFrame, table: Table) -> tuple[pl.DataFrame, list[Alert]]:
    """The table's columns, and each row's `source`. One row that cannot be read refuses all."""
    unit = "line" if isinstance(given, Path) else "row"
    schema = {name: TYPES[kind] for name, kind in table.columns.items()}
    frames = [pl.DataFrame(schema=schema | {"source": pl.String})]
    alerts = []
    for reader in _readers(given, table):
        name = reader.sheet.name
        with readable(name):
            for rows in reader:
                for line, reason, _ in rows.rejected.iter_rows():
                    raise InputError(f"{name}, {unit} {line}: {reason}. Mend it, or leave it out.")
                source = pl.lit(f"{name}, {unit} ") + pl.col(LINE).cast(pl.String)
                frames.append(rows.good.select(*table.columns, source=source))
        alerts += reader.alerts + _unread(reader)
    return pl.concat(frames), alerts


def _readers(given: Path | pl.DataFrame, table: Table) -> list[TableReader]:
    settings = TableSettings()
    try:
        if isinstance(given, Path):
            sheets = table_reader(table, settings).sheets(given, str(given))
        else:
            sheets = [Sheet(table.name, given.columns, lambda: iter([Batch(numbered(given.clone(), 1))]))]
        with readable(str(given) if isinstance(given, Path) else table.name):
            return [TableReader(sheet, table, settings) for sheet in sheets]
    except InputError as error:
        # The reader's cures are keys of the config, and these files have none there.
        columns = " and ".join(table.required)
        cure = f" Save it as xlsx, or as CSV in UTF-8, with the columns {columns}, and numbers as in 1234.5."
        raise InputError(re.sub(r" (Add the column, or map|Set input\.).*", cure, str(error))) from None


def _unread(reader: TableReader) -> list[Alert]:
    sheet = reader.sheet
    read = set(reader.layout.places.values())
    titles = [title.strip() for place, title in enumerate(sheet.header) if place not in read and title.strip()]
    for title in (title for title in titles if re.search(OTHER_QUANTITIES, folded(title))):
        raise InputError(
            f'{sheet.name}: its column "{title}" looks like a quantity, but only units is read. '
            "Keep one column of quantities, and call it units."
        )
    message = f"{sheet.name}: these columns are not read: {', '.join(titles)}."
    return [Alert("unread_columns", "info", message)] if titles else []
