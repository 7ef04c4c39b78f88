"""An Excel workbook's sheets. A cell whose value is lost is marked, since an empty one may mean "all stores"."""

import io
import re
import zipfile
from functools import partial
from typing import Any
from xml.etree import ElementTree

import polars as pl
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from shelfcast.etl.reading.sheet import FAULT, HEADER_WITHIN, Batch, Sheet, find_header, numbered, numbered_header
from shelfcast.warehouse.errors import InputError

ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!"}
# A cell with a formula and an empty or absent value. The reader takes it for an empty cell, and cannot tell of it.
_NO_VALUE = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</"
)
Faults = dict[tuple[int, int], str]  # by row and column, from zero


def workbook_sheets(content: bytes, name: str, only: str | None, key: str, expected: set[str] | None) -> list[Sheet]:
    """`expected` holds likely titles, and is None for sheets with no header."""
    import fastexcel

    try:
        book = fastexcel.read_excel(content)
        titles = [title for title in book.sheet_names if only in (None, title)]
        if not titles:
            raise InputError(f'{name} has no sheet "{only}". Set {key}.sheet to one of {book.sheet_names}.')
        uncalculated = _uncalculated(content)
        pages = {title: _cells(book, title, bool(only), uncalculated.get(title, {})) for title in titles}
    except (fastexcel.FastExcelError, ElementTree.ParseError, KeyError) as error:
        raise InputError(
            f"{name} cannot be read as a workbook: {str(error).splitlines()[0]}. Save it again."
        ) from error
    filled = {title: page for title, page in pages.items() if page}
    if not filled:
        raise InputError(f"{name} is empty. Export it again, or remove it.")
    sheets = []
    for title, (cells, numbers) in filled.items():
        top = cells.head(HEADER_WITHIN).fill_null("").rows()
        place = -1 if expected is None else find_header(top, expected)[0]
        typed = {str(column): marks.slice(place + 1) for column, marks in enumerate(numbers)}
        batch = Batch(numbered(cells.slice(place + 1), place + 2), typed=typed)
        own_name = f"{name}/{title}" if len(filled) > 1 else name
        header = numbered_header(cells.width) if place < 0 else [cell.removeprefix(FAULT) for cell in top[place]]
        sheets.append(Sheet(own_name, header, partial(iter, [batch]), workbook=name))
    return sheets


def _cells(book: Any, title: str, if_hidden: bool, faults: Faults) -> tuple[pl.DataFrame, pl.DataFrame] | None:
    """The cells as text, and which of them are numbers. None for a sheet that is not to be read."""
    load = partial(book.load_sheet, title, header_row=None, skip_rows=0)
    page = load(dtypes="string")
    if not page.height or not (if_hidden or page.visible == "visible"):
        return None
    values, errors = page.to_arrow_with_errors()
    left = page.selected_columns[0].absolute_index
    for error in errors.errors if errors else ():
        code = re.search(r"Error\((\w+)\)", error.detail)
        shown = ERRORS.get(code[1], "#VALUE!") if code else "an error"
        faults[error.position[0], left + error.position[1]] = f"holds {shown}"
    # Only a number or a truth value can be read as a truth value.
    cells, numbers = pl.DataFrame(values), load(dtypes="boolean").to_polars().select(pl.all().is_not_null())
    if (missing := max((row + 1 for row, _ in faults), default=0) - len(cells)) > 0:
        cells, numbers = pl.concat([cells, cells.clear(missing)]), pl.concat([numbers, numbers.clear(missing)])
    by_column: dict[int, dict[int, str]] = {}
    for (row, column), reason in sorted(faults.items()):
        by_column.setdefault(column - left, {})[row] = f"{FAULT}cell {xl_rowcol_to_cell(row, column)} {reason}"
    marked = (
        column.scatter(list(by_column[place]), list(by_column[place].values())) if place in by_column else column
        for place, column in enumerate(cells)
    )
    return pl.DataFrame(marked), numbers


def _uncalculated(content: bytes) -> dict[str, Faults]:
    """By sheet, the formulas with no stored value, as in a workbook that a program wrote and no one has opened."""
    if not content.startswith(b"PK"):
        return {}
    found: dict[str, Faults] = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next((value for attribute, value in sheet.items() if attribute.endswith("}id")), None)
            xml = archive.read(f"xl/{targets[link]}") if targets.get(link) else b""
            for attributes, value in _NO_VALUE.findall(xml) if b"f>" in xml else ():
                cell = re.search(rb'\br="([A-Z]+\d+)"', attributes)
                # A formula may rightly give the empty text.
                if cell and not (value and b't="str"' in attributes):
                    reason = "is a formula with no stored value; open the workbook and save it"
                    found.setdefault(sheet.get("name", ""), {})[xl_cell_to_rowcol(cell[1].decode())] = reason
    return found
