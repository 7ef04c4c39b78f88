"""Tells whether a sheet has a header, and which sheets without one belong together."""

from dataclasses import dataclass

import polars as pl

from shelfcast.etl.guessing.columns.hints import hint_of
from shelfcast.etl.guessing.columns.kinds import Kind, kind_of
from shelfcast.etl.guessing.files.export import as_text
from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.sheet import LINE, Batch, Sheet


@dataclass(frozen=True, kw_only=True)
class HeaderSettings:
    opening_rows: int = 130  # how many rows are looked at
    header_rows: int = 30  # how far down a header may stand
    min_rows: int = 3  # a shorter sheet is taken to have a header
    max_columns: int = 200  # and so is a wider one
    max_misfit_share: float = 0.5  # of a row's cells in the columns of dates and numbers; with more, it is a header
    min_counted_titles: int = 6  # so many numbers that count on by one in the first row are the titles of periods
    max_counted_digits: int = 5  # in each of those
    dated_cells: int = 3  # how many of a column's last cells are tried as dates, to compare two sheets


SETTINGS = HeaderSettings()


def has_header(sheet: Sheet) -> bool:
    """A header has words above its columns of dates or numbers, or dates above numbers.

    `sheet` must have been read as if it had none.
    """
    batch = next(sheet.batches(), None)
    has_own_titles = sheet.header[:1] != ["column 1"]  # as a Parquet file does, however it is read
    if has_own_titles or batch is None:
        return True
    if len(batch.rows) < SETTINGS.min_rows or batch.rows.width > SETTINGS.max_columns:
        return True
    rows = _opening_rows(batch)
    kinds = _date_and_number_columns(rows)
    if not kinds or _counts_periods(rows.row(0)):
        return True
    for row in rows.head(SETTINGS.header_rows).iter_rows(named=True):
        if _count_misfits(row, kinds) > SETTINGS.max_misfit_share * len(kinds):
            return True
    return _count_misfits(rows.row(0, named=True), kinds) > 0 or _starts_with_known_title(rows)


def date_places(sheet: Sheet) -> tuple[str, ...]:
    """By column, "date" or "". Without titles, sheets are alike if they have their dates in the same places."""
    rows = _opening_rows(next(sheet.batches()))
    last_cells = (column.drop_nulls().tail(SETTINGS.dated_cells) for column in rows)
    return tuple("date" if any(map(looks_like_date, cells)) else "" for cells in last_cells)


def _opening_rows(batch: Batch) -> pl.DataFrame:
    return as_text(batch.rows.drop(LINE).head(SETTINGS.opening_rows))


def _date_and_number_columns(rows: pl.DataFrame) -> dict[str, Kind]:
    """Judged by the lower half of the rows, which is below any header."""
    kinds = {column.name: kind_of(column.tail(len(rows) // 2)) for column in rows}
    return {name: kind for name, kind in kinds.items() if kind in ("date", "number")}


def _counts_periods(cells: tuple[str | None, ...]) -> bool:
    numbers = [int(cell) for cell in cells if cell and cell.isdecimal() and len(cell) <= SETTINGS.max_counted_digits]
    if len(numbers) < SETTINGS.min_counted_titles:
        return False
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _count_misfits(row: dict[str, str | None], kinds: dict[str, Kind]) -> int:
    """The cells that are not of their column's kind."""
    return sum(kind_of(pl.Series([row[name]], dtype=pl.String)) not in (kind, "empty") for name, kind in kinds.items())


def _starts_with_known_title(rows: pl.DataFrame) -> bool:
    """Whether the first row has a cell such as "product" that does not come again below it."""
    return any(
        cell and hint_of(cell).all_words_known and cell not in rows[1:, place] for place, cell in enumerate(rows.row(0))
    )
