"""A plain file of dates and values, for `inspect`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import without_strays
from shelfcast.etl.guessing.named_tables import by_names
from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.guessing.sample import Export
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


def read_series(path: Path, settings: TableSettings) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Times, values, and the stray dates that are left out, as a night leaves them out.

    Unlike a night's load, this stops at the first row that cannot be read.
    """
    with readable(str(path)):
        sheet = _with_years_as_dates(table_reader(SERIES, settings).sheets(path, str(path))[0])
        columns = _columns(Export([sheet], [path], header=True), settings.columns)
        try:
            reader = TableReader(sheet, SERIES, settings.model_copy(update={"columns": columns}))
        except (AmbiguousDates, AmbiguousNumbers) as error:
            flag = "--date-order day_first or month_first" if isinstance(error, AmbiguousDates) else "--decimal . or ,"
            raise InputError(f"{str(error).partition(' Set ')[0]} Say so with {flag}.") from None
        parts = []
        for batch, rows in zip(sheet.batches(), reader, strict=True):
            for line, reason, _ in rows.rejected.head(1).rows():
                raise InputError(f"{path}, line {line}: {reason}. Mend or remove it.")
            clock = pl.col(str(reader.layout.places["date"])).cast(pl.String).str.extract_groups(_CLOCK).struct
            hour, half = clock[0].cast(pl.Int64), clock[2].str.to_lowercase()
            hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p"))
            minutes = batch.rows.select(LINE, minutes=(60 * hour + clock[1].cast(pl.Int64)).fill_null(0))
            parts.append(rows.good.join(minutes, on=LINE))
    if not any(part["units"].count() for part in parts):
        raise InputError(f"{path} has no values. Export it again.")
    found = pl.concat(parts).sort(LINE)
    days, counts = np.unique(found.drop_nulls("units")["date"].to_numpy(), return_counts=True)
    kept = days[without_strays(days, counts, trailing=True)]
    strays = np.setdiff1d(days, kept)
    if len(strays):
        found = found.filter(pl.col("date").is_between(kept[0].item(), kept[-1].item()))
    times = found["date"].to_numpy() + found["minutes"].to_numpy().astype("timedelta64[m]")
    return times, found["units"].to_numpy(), [str(day) for day in strays]


def _columns(export: Export, given: dict[str, str]) -> dict[str, str]:
    if export.sample.is_empty():
        raise InputError(f"{export.name} has a header, but no rows. Export it again.")
    columns = [Column(column) for column in export.sample]
    found = by_names(columns, SERIES, given)
    rest = [column for column in columns if column.title not in found.values()]
    if len(rest := [column for column in rest if column.kind == "number"] or rest) == 1:
        found.setdefault("units", rest[0].title)
    if found.keys() != {"date", "units"}:
        cure = "Name its values with --column." if rest else "It needs a column of values."
        cure = cure if "date" in found else "It needs a column of dates."
        raise InputError(f"{export.name} has the columns {name_some(export.titles, 12)}. {cure}")
    return found


def _with_years_as_dates(sheet: Sheet) -> Sheet:
    """A first column of years or quarters, such as 1821 or 1993-Q2, which no sales file has."""

    def dated(batch: Batch) -> Batch:
        texts = batch.rows["0"].cast(pl.String).str.strip_chars()
        if not texts.str.contains(r"^[12]\d{3}(?:[- ]?Q[1-4])?$").all() or not texts.str.slice(0, 4).is_sorted():
            return batch
        month = texts.str.extract(r"Q(\d)").fill_null("1").cast(pl.Int64) * 3 - 2
        return replace(
            batch,
            rows=batch.rows.with_columns((texts.str.slice(0, 4) + "-" + month.cast(pl.String) + "-01").alias("0")),
        )

    return replace(sheet, batches=lambda: map(dated, sheet.batches()))
