"""The user's files, gathered by their headers, each with rows taken from all through it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import polars as pl

from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.hints import hint_of
from shelfcast.etl.guessing.profile import kind_of
from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.encodings import UnclearEncoding
from shelfcast.etl.reading.files import Reader, readable
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.rows import KEPT_BYTES
from shelfcast.etl.reading.shaping import cell_texts
from shelfcast.etl.reading.sheet import FAULT, LINE, Batch, Sheet
from shelfcast.etl.reading.total_words import TOTAL_WORDS
from shelfcast.etl.settings import TableSettings

# Runs of rows, since neighbours tell of orders; from all through the file, since it may be sorted by store.
RUN_ROWS, MOST_RUNS, MOST_CELLS = 500, 200, 4_000_000
OPENING_ROWS = 30


@dataclass(eq=False)
class Export:
    """Sheets with the same header."""

    sheets: list[Sheet]
    paths: list[Path]
    header: bool

    @property
    def name(self) -> str:
        return self.sheets[0].name

    @property
    def worksheet(self) -> str | None:
        """Its title, if this is one of several sheets in each of its workbooks."""
        titles = {sheet.name.removeprefix(f"{sheet.workbook}/") for sheet in self.sheets}
        several = all(sheet.workbook not in (None, sheet.name) for sheet in self.sheets)
        return titles.pop() if several and len(titles) == 1 else None

    @property
    def stem(self) -> str:
        return self.worksheet or self.name.rpartition("/")[2].partition(".")[0]

    @cached_property
    def titles(self) -> list[str]:
        """As the config names them."""
        header = [title.strip() for title in self.sheets[0].header]
        names = pl.Series([folded(title) or title for title in header])
        return [
            title if title and not twice else f"column {place}"
            for place, (title, twice) in enumerate(zip(header, names.is_duplicated(), strict=True), 1)
        ]

    @cached_property
    def sample(self) -> pl.DataFrame:
        """As text, without blank rows, totals and repeats of the header."""
        runs: list[pl.DataFrame] = []
        stride, count = 1, 0
        most = max(min(MOST_RUNS, MOST_CELLS // (RUN_ROWS * len(self.titles))), 2)
        for rows in self.frames():
            for start in range(0, len(rows), RUN_ROWS):
                if count % stride == 0:
                    runs.append(rows.slice(start, RUN_ROWS))
                count += 1
                if len(runs) > most:
                    runs, stride = runs[::2], 2 * stride
        if not runs:
            return pl.DataFrame(schema=dict.fromkeys(self.titles, pl.String))
        cells = _as_text(pl.concat(runs, how="vertical_relaxed"))
        cells.columns = self.titles
        cells = cells.filter(~pl.all_horizontal(pl.all().is_null()))
        total = pl.any_horizontal(pl.all().str.contains(rf"(?i)^(?:{TOTAL_WORDS})\W*$"))
        rows = cells.filter(~(total | (pl.first() == self.titles[0])).fill_null(False))
        return rows if 10 * len(rows) > len(cells) else cells

    def frames(self) -> Iterator[pl.DataFrame]:
        for sheet in self.sheets:
            with readable(sheet.name):
                yield from (batch.rows.drop(LINE) for batch in sheet.batches())

    def whole(self, titles: list[str]) -> pl.DataFrame:
        """All rows of these columns."""
        places = {title: self.titles.index(title) for title in titles}
        parts = [
            pl.DataFrame(cell_texts(rows[:, at]).alias(title) for title, at in places.items()) for rows in self.frames()
        ]
        return pl.concat(parts) if parts else pl.DataFrame(schema=dict.fromkeys(titles, pl.String))


def open_exports(paths: list[Path], encoding: str | None, expected: set[str]) -> list[Export]:
    exports: dict[tuple[str, ...], Export] = {}
    room = [2 * KEPT_BYTES]  # init has the machine's memory to itself, where a night has not
    for path in paths:
        try:
            sheets, header = _open(path, encoding, expected)
        except UnclearEncoding as error:
            options = [Option(f"{name}: {text}", {"encoding": name}) for name, text in error.samples().items()]
            question = (
                f"{error.name} is not UTF-8. In which encoding does it read rightly? For another, give --encoding."
            )
            raise Doubt(question, options) from None
        for sheet in sheets:
            key = tuple(map(folded, sheet.header)) if header else _kinds(sheet)
            export = exports.setdefault(key, Export([], [], header))
            export.sheets.append(replace(sheet, batches=partial(_remembered, sheet, [], room)))
            export.paths += [path] * (path not in export.paths)
    return list(exports.values())


def _open(path: Path, encoding: str | None, expected: set[str]) -> tuple[list[Sheet], bool]:
    """And whether it has a header."""
    with readable(path.name):
        sheets = Reader(TableSettings(encoding=encoding, header=False), "input.sales", set()).sheets(path, path.name)
        if all(map(_has_no_header, sheets)):
            return sheets, False
        return Reader(TableSettings(encoding=encoding), "input.sales", expected).sheets(path, path.name), True


def _kinds(sheet: Sheet) -> tuple[str, ...]:
    """Without titles, files are alike if they have their dates in the same places."""
    rows = _as_text(next(sheet.batches()).rows.drop(LINE).head(OPENING_ROWS + 100))
    return tuple("date" if any(map(looks_like_date, column.drop_nulls().tail(3))) else "" for column in rows)


def _remembered(sheet: Sheet, kept: list[Batch], room: list[int]) -> Iterator[Batch]:
    """`init` goes through a sheet several times, so its batches stay in memory while there is room."""
    if kept:
        yield from kept
        return
    batches: list[Batch] = []
    size = 0
    for batch in sheet.batches():
        size += int(batch.rows.estimated_size()) + 8 * batch.rows.height * batch.rows.width
        batches = [*batches, batch] if size <= room[0] else []
        yield batch
    kept += batches
    room[0] -= size if batches else 0


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    def text(values: pl.Series) -> pl.Series:
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object, pl.Duration):
            return pl.repeat(None, len(values), dtype=pl.String, eager=True).alias(values.name)
        texts = cell_texts(values)
        return texts.set(texts.str.starts_with(FAULT).fill_null(False), None)

    return pl.DataFrame(map(text, rows))


def _has_no_header(sheet: Sheet) -> bool:
    """Of a sheet read as if so. A header has words above its columns of dates or numbers, or dates above numbers."""
    batch = next(sheet.batches(), None)
    if sheet.header[:1] != ["column 1"] or batch is None or len(batch.rows) < 3 or batch.rows.width > 200:
        return False
    rows = _as_text(batch.rows.drop(LINE).head(OPENING_ROWS + 100))
    kinds = {
        column.name: kind for column in rows if (kind := kind_of(column.tail(len(rows) // 2))) in ("date", "number")
    }
    first = [cell for cell in rows.row(0) if cell]
    counted = [int(cell) for cell in first if cell.isdecimal() and len(cell) < 6]
    if not kinds or (len(counted) > 5 and counted == list(range(counted[0], counted[0] + len(counted)))):
        return False
    for row in rows.head(OPENING_ROWS).select(*kinds).iter_rows(named=True):
        foreign = [
            kind_of(pl.Series([cell], dtype=pl.String)) not in (kinds[name], "empty") for name, cell in row.items()
        ]
        if 2 * sum(foreign) > len(foreign):
            return False
    foreign = [kind_of(rows[name].head(1)) not in (kind, "empty") for name, kind in kinds.items()]
    titled = [
        cell for place, cell in enumerate(rows.row(0)) if cell and hint_of(cell).plain and cell not in rows[1:, place]
    ]
    return not any(foreign) and not titled
