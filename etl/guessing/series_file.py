"""Reads a plain file of dates and values, for `inspect`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import without_strays
from shelfcast.etl.guessing.columns.column import columns_of
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.listing import LISTED
from shelfcast.etl.guessing.named_tables import match_columns
from shelfcast.etl.reading.dates import AmbiguousDates
from shelfcast.etl.reading.files import readable, table_reader
from shelfcast.etl.reading.numbers import AmbiguousNumbers
from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.reading.sheet import LINE, Batch, Sheet
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import Table
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.keeping import Snapshot

SERIES = Table("series", Snapshot("series"), {"date": "date", "units": "number"}, may_be_empty=("units",))
_CLOCK = r"(?i)(?:T|\s)(\d{1,2}):(\d\d)(?::[\d.,]+)?\s*([ap])?"
_YEAR_OR_QUARTER = r"^[12]\d{3}(?:[- ]?Q[1-4])?$"


@dataclass(frozen=True, kw_only=True)
class SeriesFile:
    times: np.ndarray
    values: np.ndarray
    stray_dates: list[str]  # which are left out, as a night leaves them out


def read_series(path: Path, settings: TableSettings) -> SeriesFile:
    """Unlike a night's load, this stops at the first row that cannot be read."""
    with readable(str(path)):
        batches = _read_batches(path, settings)
    if not any(batch["units"].count() for batch in batches):
        raise InputError(f"{path} has no values. Export it again.")
    rows = pl.concat(batches).sort(LINE)
    days, counts = np.unique(rows.drop_nulls("units")["date"].to_numpy(), return_counts=True)
    kept = days[without_strays(days, counts, trailing=True)]
    strays = np.setdiff1d(days, kept)
    if len(strays):
        rows = rows.filter(pl.col("date").is_between(kept[0].item(), kept[-1].item()))
    times = rows["date"].to_numpy() + rows["minutes"].to_numpy().astype("timedelta64[m]")
    return SeriesFile(times=times, values=rows["units"].to_numpy(), stray_dates=[str(day) for day in strays])


def _read_batches(path: Path, settings: TableSettings) -> list[pl.DataFrame]:
    """With `date`, `minutes` and `units`."""
    first_sheet = table_reader(SERIES, settings).sheets(path, str(path))[0]
    sheet = _with_years_as_dates(first_sheet)
    columns = _columns(Export(sheets=[sheet], paths=[path], has_header=True), settings.columns)
    try:
        reader = TableReader(sheet, SERIES, settings.model_copy(update={"columns": columns}))
    except (AmbiguousDates, AmbiguousNumbers) as error:
        flag = "--date-order day_first or month_first" if isinstance(error, AmbiguousDates) else "--decimal . or ,"
        raise InputError(f"{str(error).partition(' Set ')[0]} Say so with {flag}.") from None
    batches = []
    for raw, read in zip(sheet.batches(), reader, strict=True):
        if len(read.rejected):
            line, reason, _ = read.rejected.row(0)
            raise InputError(f"{path}, line {line}: {reason}. Mend or remove it.")
        dates = pl.col(str(reader.layout.places["date"]))
        minutes = raw.rows.select(LINE, minutes=_minutes_after_midnight(dates))
        batches.append(read.good.join(minutes, on=LINE))
    return batches


def _minutes_after_midnight(dates: pl.Expr) -> pl.Expr:
    """0 for a date that has no time of day."""
    clock = dates.cast(pl.String).str.extract_groups(_CLOCK).struct
    hour = clock[0].cast(pl.Int64)
    minute = clock[1].cast(pl.Int64)
    half_of_day = clock[2].str.to_lowercase()
    hour = pl.when(half_of_day.is_null()).then(hour).otherwise(hour % 12 + 12 * (half_of_day == "p"))
    return (60 * hour + minute).fill_null(0)


def _columns(export: Export, given: dict[str, str]) -> dict[str, str]:
    """The titles of the `date` and the `units`. The only other column, or the only one of numbers, has the latter."""
    if export.sample.is_empty():
        raise InputError(f"{export.name} has a header, but no rows. Export it again.")
    columns = columns_of(export.sample)
    found = match_columns(columns, SERIES, known=given)
    free = [column for column in columns if column.title not in found.values()]
    candidates = [column for column in free if column.kind == "number"] or free
    if len(candidates) == 1:
        found.setdefault("units", candidates[0].title)
    if found.keys() == {"date", "units"}:
        return found
    if "date" not in found:
        cure = "It needs a column of dates."
    elif candidates:
        cure = "Name its values with --column."
    else:
        cure = "It needs a column of values."
    raise InputError(f"{export.name} has the columns {name_some(export.titles, LISTED.titles)}. {cure}")


def _with_years_as_dates(sheet: Sheet) -> Sheet:
    """A first column of years or quarters, such as 1821 or 1993-Q2, which no sales file has."""

    def dated(batch: Batch) -> Batch:
        texts = batch.rows["0"].cast(pl.String).str.strip_chars()
        years = texts.str.slice(0, len("YYYY"))
        if not texts.str.contains(_YEAR_OR_QUARTER).all() or not years.is_sorted():
            return batch
        quarters = texts.str.extract(r"Q(\d)").fill_null("1").cast(pl.Int64)
        first_months = 3 * (quarters - 1) + 1
        dates = years + "-" + first_months.cast(pl.String) + "-01"
        return replace(batch, rows=batch.rows.with_columns(dates.alias("0")))

    return replace(sheet, batches=lambda: map(dated, sheet.batches()))
