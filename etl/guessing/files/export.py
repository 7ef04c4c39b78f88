"""Sheets that have the same header, with a sample of rows from all through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from shelfcast.etl.reading.files import readable
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.shaping import cell_texts
from shelfcast.etl.reading.sheet import FAULT, LINE, Sheet
from shelfcast.etl.reading.total_words import TOTAL_WORDS


@dataclass(frozen=True, kw_only=True)
class SampleSettings:
    run_rows: int = 500  # the sample is made of runs of neighbouring rows, since neighbours tell of orders
    max_runs: int = 200
    max_cells: int = 4_000_000  # a sheet with many columns gets fewer runs
    min_runs: int = 2  # however many columns it has
    max_rows_per_kept_row: int = 10  # if so few are left without the rows that look like totals, those stay


SETTINGS = SampleSettings()


@dataclass(eq=False, kw_only=True)
class Export:
    """Sheets with the same header, such as one file a month. A sheet is a file, or a worksheet of a workbook."""

    sheets: list[Sheet]
    paths: list[Path]
    has_header: bool

    @property
    def name(self) -> str:
        return self.sheets[0].name

    @property
    def worksheet(self) -> str | None:
        """Its title, if this is one of several sheets in each of its workbooks."""
        titles = {sheet.name.removeprefix(f"{sheet.workbook}/") for sheet in self.sheets}
        one_of_several = all(sheet.workbook not in (None, sheet.name) for sheet in self.sheets)
        return titles.pop() if one_of_several and len(titles) == 1 else None

    @property
    def stem(self) -> str:
        """The name without folder and suffix."""
        return self.worksheet or self.name.rpartition("/")[2].partition(".")[0]

    @cached_property
    def titles(self) -> list[str]:
        """As the config names them: a column whose title is missing or repeated is called by its place."""
        header = [title.strip() for title in self.sheets[0].header]
        repeated = pl.Series([folded(title) or title for title in header]).is_duplicated()
        return [title if title and not repeated[place] else f"column {place + 1}" for place, title in enumerate(header)]

    @cached_property
    def sample(self) -> pl.DataFrame:
        """Some of the rows, as text, without blank rows, totals and repeats of the header."""
        runs = self._evenly_spaced_runs()
        if not runs:
            return pl.DataFrame(schema=dict.fromkeys(self.titles, pl.String))
        rows = as_text(pl.concat(runs, how="vertical_relaxed"))
        rows.columns = self.titles
        rows = rows.filter(~pl.all_horizontal(pl.all().is_null()))
        is_total = pl.any_horizontal(pl.all().str.contains(rf"(?i)^(?:{TOTAL_WORDS})\W*$"))
        is_header = pl.first() == self.titles[0]
        kept = rows.filter(~(is_total | is_header).fill_null(False))
        return kept if SETTINGS.max_rows_per_kept_row * len(kept) > len(rows) else rows

    def all_rows(self, titles: list[str]) -> pl.DataFrame:
        """These columns in full, as text."""
        places = {title: self.titles.index(title) for title in titles}
        parts = [
            pl.DataFrame(cell_texts(rows[:, place]).alias(title) for title, place in places.items())
            for rows in self._batches()
        ]
        return pl.concat(parts) if parts else pl.DataFrame(schema=dict.fromkeys(titles, pl.String))

    def _evenly_spaced_runs(self) -> list[pl.DataFrame]:
        """From all through the sheets, since they may be sorted by store.

        Their length is not known beforehand. So whenever there are too many runs, every second one is dropped.
        """
        affordable = SETTINGS.max_cells // (SETTINGS.run_rows * len(self.titles))
        max_runs = max(min(SETTINGS.max_runs, affordable), SETTINGS.min_runs)
        runs: list[pl.DataFrame] = []
        stride = 1
        seen = 0
        for rows in self._batches():
            for start in range(0, len(rows), SETTINGS.run_rows):
                if seen % stride == 0:
                    runs.append(rows.slice(start, SETTINGS.run_rows))
                seen += 1
                if len(runs) > max_runs:
                    runs = runs[::2]
                    stride *= 2
        return runs

    def _batches(self) -> Iterator[pl.DataFrame]:
        for sheet in self.sheets:
            with readable(sheet.name):
                yield from (batch.rows.drop(LINE) for batch in sheet.batches())


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """A cell that holds an error, or something with no text such as a list, becomes empty."""

    def texts_of(cells: pl.Series) -> pl.Series:
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object, pl.Duration):
            return pl.repeat(None, len(cells), dtype=pl.String, eager=True).alias(cells.name)
        texts = cell_texts(cells)
        return texts.set(texts.str.starts_with(FAULT).fill_null(False), None)

    return pl.DataFrame(map(texts_of, rows))
