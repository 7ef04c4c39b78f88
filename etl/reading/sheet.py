"""What every kind of file is read into, and the limits on it."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from typing import TypeVar

import numpy as np
import polars as pl

from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.names import folded, role_of
from shelfcast.warehouse.errors import InputError

LONGEST_LINE = 1_000_000
MOST_COLUMNS = 20_000
LARGEST_UNPACKED = 100 * 10**9
LARGEST_UNPACKED_WHOLE = 4 * 10**9  # of a file that is read in one piece
# Past this size, a file may unpack to at most this many times its own.
FREE_UNPACKED, LARGEST_RATIO = 200 * 10**6, 500
HEADER_WITHIN = 50
LINE = "line"
FAULT = "\ufdd0"  # no text has this character. It opens a cell whose value is lost, before the reason.
SPACES = " \t\n\r\0\xa0\u200b\ufeff\u202f\u3000"  # around a cell's text, and no part of it

Item = TypeVar("Item")
Broken = tuple[int, str, str]  # line, reason, text


@dataclass(frozen=True)
class Batch:
    rows: pl.DataFrame  # the columns "0", "1" and so on, and LINE
    broken: list[Broken] = field(default_factory=list)
    # By column of text, the cells that the source held as numbers: their point is a decimal one in any locale.
    typed: dict[str, pl.Series] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """A file, a member of a zip file, a worksheet or a query's result."""

    name: str
    header: list[str]
    batches: Callable[[], Iterator[Batch]]  # may be called again
    separator: str | None = None
    notes: list[str] = field(default_factory=list)  # guesses that the user should know of
    workbook: str | None = None  # its sheets are one delivery
    since: date | None = None  # earlier rows are passed over
    instants: frozenset[int] = frozenset()  # columns of moments in time, which have no date without a time zone

    def __post_init__(self) -> None:
        if len(self.header) > MOST_COLUMNS:
            raise InputError(f"{self.name} has {len(self.header):,} columns; the limit is {MOST_COLUMNS:,}. Split it.")


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Makes the next item on another thread while this one is in use."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def count_of(block: bytes, mark: str) -> int:
    """Several times faster than bytes.count."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(mark)))


def numbered(frame: pl.DataFrame, first_line: int) -> pl.DataFrame:
    frame.columns = [str(place) for place in range(frame.width)]
    return frame.with_columns(pl.int_range(first_line, first_line + len(frame), dtype=pl.Int64).alias(LINE))


def text_rows(rows: Sequence[Sequence[str | None]], lines: Sequence[int], width: int) -> pl.DataFrame:
    schema = {str(place): pl.String for place in range(width)}
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(pl.Series(LINE, lines, pl.Int64))


def numbered_header(width: int) -> list[str]:
    return [f"column {place}" for place in range(1, width + 1)]


def find_header(rows: Sequence[Sequence[str]], expected: set[str]) -> tuple[int, tuple[int, int]]:
    """The place of the header among the first rows, and how sure that is.

    It is the row with the most known names; titles above it have fewer cells than the table.
    """
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    best = (0, (-1, 0))
    for place, row in enumerate(rows):
        dated = [at for at, cell in enumerate(row[:40]) if looks_like_date(cell)]
        dates = len(dated)
        names = len({folded(cell) for cell in row[:200] if folded(cell) in expected or role_of(cell)})
        below = [len(other) for other, width in zip(rows[place + 1 :], widths[place + 1 :], strict=True) if width][:10]
        fits = 2 * sum(abs(length - len(row)) <= 1 for length in below) >= len(below)
        full = 2 * widths[place] > max(widths)
        # Dates that are titles have none below them, and the last row is no header.
        beside = [other for other in rows[place + 1 : place + 2] or rows[:place][-1:] if len(other) == len(row)]
        in_columns = dates > 1 and any(2 * sum(looks_like_date(other[at]) for at in dated) > dates for other in beside)
        if in_columns or (dates and dates < 3 and not (dates == 2 and names)):
            # A row with a date in it is a title or data, and past the data there is no header.
            if full and fits and best[1][0] > 0:
                break
            continue
        sureness = (full * (1 + fits + 2 * min(names + (dates > 1), 3)), min(widths[place], 2))
        if sureness > best[1]:
            best = (place, sureness)
    return best
