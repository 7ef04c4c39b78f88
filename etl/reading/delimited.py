"""CSV and the like. Polars reads a tidy block; Python's csv takes any other, to say exactly which lines are broken."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

import polars as pl

from shelfcast.etl.reading.sheet import (
    HEADER_WITHIN,
    LONGEST_LINE,
    Batch,
    Broken,
    Sheet,
    count_of,
    find_header,
    numbered,
    numbered_header,
    text_rows,
)
from shelfcast.warehouse.errors import InputError

SEPARATORS = ",;\t|"
LONGEST_RECORD = 50  # lines


def delimited_sheet(
    name: str, blocks: Callable[[], Iterator[tuple[int, bytes]]], separator: str | None, expected: set[str] | None
) -> Sheet:
    """`expected` holds likely titles, and is None for a file with no header."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    opening = next(blocks(), (1, b""))[1].split(b"\n", HEADER_WITHIN)[:-1]
    lines = [line.decode() + "\n" for line in opening]
    if not "".join(lines).strip():
        raise InputError(f"{name} is empty. Export it again, or remove it.")
    if "".join(lines).count("\0") > len(lines) * 20:
        raise InputError(f"{name} is not text. Give it the ending of its real format.")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE | re.DOTALL)
    options: list[tuple[tuple[int, int], int, str, tuple[int, int, list[str]]]] = []
    for mark in separator or (declared[1] if declared else SEPARATORS):
        records = list(_records(lines, mark, None))
        if expected is None:
            [(cells, count)] = Counter(len(cells) for _, _, cells in records if cells).most_common(1)
            options.append(((cells > 1, count), cells, mark, (0, int(bool(declared)), numbered_header(cells))))
        else:
            place, sureness = find_header([cells for _, _, cells in records], expected)
            options.append((sureness, len(records[place][2]), mark, records[place]))
    _, width, mark, (_, skipped, header) = max(options, key=lambda option: option[:2])

    def batches() -> Iterator[Batch]:
        for line, block in blocks():
            if line == 1:
                line, block = 1 + skipped, block.split(b"\n", skipped)[-1]
            if block:
                yield _tidy(block, line, mark, width) or _untidy(block, line, mark, header)

    return Sheet(name, header, batches, mark)


def _tidy(block: bytes, line: int, separator: str, width: int) -> Batch | None:
    """None unless every line is one record of the right width."""
    lines, quoted = count_of(block, "\n"), b'"' in block
    exact = count_of(block, separator) == lines * (width - 1)
    if not (exact or quoted) or (quoted and (separator + ' "').encode() in block):
        return None
    with suppress(pl.exceptions.PolarsError):
        schema = {str(place): pl.String for place in range(width)}
        rows = pl.read_csv(
            block, has_header=False, separator=separator, schema=schema, quote_char='"' if quoted else None
        )
        if len(rows) == lines and (exact or not rows[:, -1].has_nulls()):
            return Batch(numbered(rows, line))
    return None


def _untidy(block: bytes, line: int, separator: str, header: list[str]) -> Batch:
    lines, width = [text + "\n" for text in block.decode().split("\n")[:-1]], len(header)
    needed = max(place for place, name in enumerate(header) if name.strip() or place == 0) + 1
    rows: list[list[str]] = []
    numbers: list[int] = []
    broken: list[Broken] = []
    for first, _, cells in _records(lines, separator, width):
        if len(cells) != width:
            if not "".join(cells).strip():
                continue
            if len(cells) < needed or "".join(cells[width:]).strip():
                reason = f"it has {len(cells)} cell{'s' * (len(cells) > 1)}, and the header {needed}"
                if len(cells) == 1 and cells[0].count('"') % 2:
                    reason = (
                        f"it opens a quote that is not closed within its row, or the limit of {LONGEST_RECORD} lines"
                    )
                broken.append((line + first, reason, lines[first].rstrip("\n")))
                continue
            cells = (cells + [""] * width)[:width]
        rows.append(cells)
        numbers.append(line + first)
    return Batch(text_rows(rows, numbers, width), broken)


def _records(lines: list[str], separator: str, width: int | None) -> Iterator[tuple[int, int, list[str]]]:
    """The place of each record's first line, that after its last, and its cells.

    A quote that is never properly closed spoils its own line, not those after it.
    """
    start = 0
    while start < len(lines):
        base, remaining = start, (lines[place] for place in range(start, len(lines)))
        reader = csv.reader(remaining, delimiter=separator, skipinitialspace=separator != " ")
        with suppress(csv.Error):
            for cells in reader:
                stop = base + reader.line_num
                unclosed = "".join(lines[start:stop]).count('"') % 2 if stop > start + 1 else False
                if stop > start + 1 and (
                    unclosed or stop > start + LONGEST_RECORD or len(cells) != (width or len(cells))
                ):
                    break
                yield start, stop, cells
                start = stop
        if start < len(lines):
            yield start, start + 1, [lines[start].rstrip("\n")]
            start += 1
