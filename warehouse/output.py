"""Writes a query's result to a file, whole or not at all."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import OFFLINE
from shelfcast.warehouse.errors import InputError, ShelfcastError

if TYPE_CHECKING:
    import polars as pl

MONEY_DECIMALS = 2
UNIT_DECIMALS = 3  # a gram, where the unit is a kilogram
SHEET_ROWS = 1_048_576
CELL_LENGTH = 32_767
SHEET_NAME_LENGTH = 31
# What Excel forbids, what XML cannot hold, and the start of what Excel would read as an escape, such as _x000D_.
NOT_IN_SHEET_NAMES = re.compile(r"[][:*?/\\\x00-\x1f\x7f-\x9f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# A spreadsheet runs a CSV cell that starts with one of these as a formula.
FORMULA = r"^[=+\-@\t\r]"


def write_query(
    connection: duckdb.DuckDBPyConnection,
    query: str,
    path: Path,
    escape_formulas: bool = False,
    sheet_by: str | None = None,
    parameters: Mapping[str, object] | None = None,
    decimals: Mapping[str, int] | None = None,
) -> int:
    """Write CSV, Parquet or xlsx, by the name's ending, and give the number of rows.

    With `sheet_by`, a workbook has a sheet for each value of that column. `parameters` are bound to the query. In CSV
    and xlsx, which people read, the columns in `decimals` are rounded to so many places.
    """
    check_output(path)
    # Without the usual ending, so that a program that watches the folder leaves it alone.
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        result = connection.sql(query, params=parameters)
        if result is None:
            raise InputError(f"Nothing to write to {path}: the statement gives no rows. End with a SELECT.")
        if decimals and path.suffix.lower() != ".parquet":
            result = _rounded(result, decimals)
        if escape_formulas and path.suffix.lower() == ".csv":
            result = _escaped(result)
        write = WRITERS[path.suffix.lower()]
        count = (partial(_write_workbook, sheet_by=sheet_by) if write is _write_workbook else write)(
            connection, result, draft
        )
        draft.replace(path)
    except (OSError, duckdb.IOException) as error:
        raise ShelfcastError(f"{path} could not be written: {error}") from error
    finally:
        draft.unlink(missing_ok=True)
    return count


def write_frame(
    rows: "pl.DataFrame", path: Path, *, sheet_by: str | None = None, decimals: Mapping[str, int] | None = None
) -> int:
    """Fractions are rounded as units are, unless `decimals` names their column."""
    decimals = {name: UNIT_DECIMALS for name, kind in rows.schema.items() if kind.is_float()} | dict(decimals or {})
    with duckdb.connect(config=OFFLINE) as connection:
        connection.register("rows_to_write", rows.to_arrow())
        return write_query(
            connection, "FROM rows_to_write", path, escape_formulas=True, sheet_by=sheet_by, decimals=decimals
        )


def check_output(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: the name must end in {', '.join(WRITERS)}, which says how to write it.")
    check_place(path)


def check_place(path: Path) -> None:
    """That a file can stand there."""
    if path.is_dir():
        raise InputError(f"{path} cannot be written: it is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")


def _rounded(result: duckdb.DuckDBPyRelation, decimals: Mapping[str, int]) -> duckdb.DuckDBPyRelation:
    quoted = {sql.identifier(name): places for name, places in decimals.items()}
    # Adding zero turns a rounded -0.0 into 0.0.
    columns = (f"round({name}, {places}) + 0 AS {name}" for name, places in quoted.items())
    return result.project(f"* REPLACE ({', '.join(columns)})")


def _escaped(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    columns = []
    for place, (name, kind) in enumerate(zip(result.columns, result.types, strict=True), 1):
        value = f"regexp_replace(#{place}, {sql.literal(FORMULA)}, '''\\0')" if kind == "VARCHAR" else f"#{place}"
        title = "'" + name if name[:1] in "=+-@\t\r" else name
        columns.append(f"{value} AS {sql.identifier(title)}")
    return result.project(", ".join(columns))


def _copier(options: str) -> Callable[[duckdb.DuckDBPyConnection, duckdb.DuckDBPyRelation, Path], int]:
    def copy(connection: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, path: Path) -> int:
        connection.register("result_to_write", result)
        try:
            [(count,)] = connection.execute(f"COPY result_to_write TO {sql.literal(path)} ({options})").fetchall()
        finally:
            connection.unregister("result_to_write")
        return int(count)

    return copy


def _write_workbook(
    connection: duckdb.DuckDBPyConnection, result: duckdb.DuckDBPyRelation, path: Path, sheet_by: str | None = None
) -> int:
    import xlsxwriter

    table = result.limit(SHEET_ROWS).to_arrow_table()
    if table.num_rows >= SHEET_ROWS:
        raise InputError(f"A sheet holds {SHEET_ROWS - 1:,} rows, and the result has more. Write .csv or .parquet.")
    places: dict[object, list[int]] = {}
    for place, value in enumerate(table[sheet_by].to_pylist() if sheet_by else []):
        places.setdefault(value, []).append(place)
    # To keep memory constant, each sheet holds a file open.
    options = {"constant_memory": len(places) < 100, "remove_timezone": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        names = {"history"}  # which Excel keeps for itself
        for value, rows in places.items():
            _write_sheet(book, _sheet_name(str(value or f"No {sheet_by}"), names), table.take(rows))
        if not places:
            _write_sheet(book, None, table)
    return int(table.num_rows)


def _sheet_name(text: str, taken: set[str]) -> str:
    """A name that Excel allows, and that is not among `taken`, to which it is added."""
    allowed = " ".join(NOT_IN_SHEET_NAMES.sub(" ", unicodedata.normalize("NFC", text)).split())
    base = allowed.strip("' ") or "Sheet"
    name = _shortened(base, SHEET_NAME_LENGTH)
    number = 1
    while _caseless(name) in taken:
        number += 1
        ending = f" {number}"
        name = _shortened(base, SHEET_NAME_LENGTH - len(ending)) + ending
    taken.add(_caseless(name))
    return name


def _shortened(name: str, length: int) -> str:
    """Excel counts UTF-16 code units, of which an emoji takes two, and allows no apostrophe at the end."""
    return name.encode("utf-16-le")[: 2 * length].decode("utf-16-le", errors="ignore").rstrip("' ")


def _caseless(name: str) -> str:
    """By way of upper case, in which the Turkish dotless i meets the dotted one."""
    return name.upper().casefold()


def _write_sheet(book: Any, title: str | None, table: Any) -> None:
    sheet = book.add_worksheet(title)
    formats = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}
    clocks = {kind: book.add_format({"num_format": code}) for kind, code in formats.items()}
    bold = book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(table.column_names):
        sheet.set_column(column, column, max(12, len(name) + 2))
        sheet.write_string(0, column, name, bold)
    row = 0
    for batch in table.to_batches(10_000):
        for values in zip(*(cells.to_pylist() for cells in batch.columns), strict=True):
            row += 1
            for column, value in enumerate(values):
                if isinstance(value, bool):
                    sheet.write_boolean(row, column, value)
                elif isinstance(value, int | float | Decimal) and isfinite(value):
                    sheet.write_number(row, column, value)
                elif type(value) in clocks:
                    sheet.write_datetime(row, column, value, clocks[type(value)])
                elif value is not None:
                    _write_text(sheet, row, column, str(value))


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """Never with write(), which would make a formula of =1+1 and a link of an address."""
    if len(text) > CELL_LENGTH:
        raise InputError(f"A cell holds {CELL_LENGTH:,} characters; row {row} has more. Write .csv.")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it unescaped. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)


WRITERS: dict[str, Callable[[duckdb.DuckDBPyConnection, duckdb.DuckDBPyRelation, Path], int]] = {
    ".csv": _copier("FORMAT csv, HEADER, USE_TMP_FILE false"),
    ".parquet": _copier("FORMAT parquet, USE_TMP_FILE false"),
    ".xlsx": _write_workbook,
}
