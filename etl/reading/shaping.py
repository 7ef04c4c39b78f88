"""Gives a sheet the columns that the config makes out of others: joined ones, a date from its parts, a count of one."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl

from shelfcast.etl.reading.layout import missing_column, places_of
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.numbers import plain_digits
from shelfcast.etl.reading.periods import dates_from_parts, numbered_dates, numbered_titles
from shelfcast.etl.reading.sheet import FAULT, SPACES, Batch, Sheet
from shelfcast.etl.settings import JoinSettings, TableSettings
from shelfcast.warehouse.alert import Alert

ONE_PRODUCT = "product"
ANY_VALUE = "*"
KEY = f"{FAULT}key"
Lookups = dict[str, pl.DataFrame]
"""By the name of a join: KEY, and the columns that it takes, as text."""
Step = Callable[[pl.DataFrame], pl.DataFrame]


def cell_texts(values: pl.Series) -> pl.Series:
    """As they would be written, so that the key 7 in a workbook meets "7" in a CSV file."""
    texts = (values.fill_nan(None) if values.dtype.is_float() else values).cast(pl.String, strict=False)
    texts = plain_digits(texts) if values.dtype.is_numeric() else texts.str.strip_chars()
    return texts.set((texts == "").fill_null(False), None)


def clean_texts(values: pl.Series) -> pl.Series:
    """Of a column that may hold anything, cleaned as ids are. What has no text, such as a list, is empty."""
    if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object, pl.Duration):
        return pl.repeat(None, len(values), dtype=pl.String, eager=True).alias(values.name)
    return cell_texts(values).str.strip_chars(SPACES).str.normalize("NFC").replace("", None)


def key_texts(values: pl.Series) -> pl.Series:
    """The same for 1000, "1,000" and "1000.0": of two files, one may have been through a spreadsheet."""
    texts = cell_texts(values)
    if not texts.str.contains_any(list(".,' \xa0\u202f")).any():
        return texts
    grouped = texts.str.contains(r"^[1-9]\d{0,2}(?:[.,'\s]\d{3})+$")
    plain = pl.when(grouped).then(texts.str.replace_all(r"\D", "")).otherwise(texts.str.replace(r"^(\d+)[.,]0+$", "$1"))
    return pl.select(plain.alias(values.name)).to_series()


def joined_title(name: str, title: str, header: list[str]) -> str:
    """That of a joined column, which gives way to the sheet's own."""
    return f"{name}.{title}" if folded(title) in map(folded, header) else title


class Shaping:
    """`sheet` and `settings` are those to read by. A file that lacks what a key names but has our own column, such as
    a clean correction beside the till's exports, is read as it is."""

    def __init__(self, sheet: Sheet, key: str, settings: TableSettings, lookups: Lookups, whole: bool) -> None:
        """With `whole`, a row that a join does not find is rejected."""
        self.source, self.key, self.given = sheet, key, settings
        self.header, self.columns = list(sheet.header), dict(settings.columns)
        self.steps: list[Step] = []
        self.spent: list[str] = []  # titles of the columns that the steps read
        self.warnings: list[Alert] = []
        self.left_out = 0  # rows, in the latest pass over the sheet
        self.last_row: pl.DataFrame | None = None  # of the batch before, whose order may go on
        for name, join in settings.join.items():
            self._join(name, join, lookups[name], whole)
        if settings.order_column:
            self._fill_orders(settings.order_column)
        for title, values in settings.leave_out.items():
            self._leave_out(title, values)
        self._make_dates()
        if settings.count_lines and not (self._place("units") is not None and self.columns.get("units") != ""):
            self._add("units", lambda rows: pl.repeat(1.0, len(rows), eager=True))
        if self.columns.get("product") == "" and settings.layout != "products_across":
            self._add("product", lambda rows: pl.repeat(ONE_PRODUCT, len(rows), eager=True))
        self.sheet = replace(sheet, header=self.header, batches=self._batches)
        # These columns have been read: none of them is a product of a wide sheet, a driver, or left unread.
        self.spent += [*settings.leave_out, *(join.on for join in settings.join.values())]
        self.spent += [settings.order_column] if settings.order_column else []
        self.settings = settings.model_copy(update={"columns": self.columns, "ignore": (*settings.ignore, *self.spent)})

    def _batches(self) -> Iterator[Batch]:
        self.left_out, self.last_row = 0, None
        for batch in self.source.batches():
            # The marks of typed cells travel with their rows.
            rows = batch.rows.with_columns(marks.alias(FAULT + place) for place, marks in batch.typed.items())
            for step in self.steps:
                rows = step(rows)
            typed = {place: rows[FAULT + place] for place in batch.typed}
            yield replace(batch, rows=rows.drop(FAULT + place for place in typed), typed=typed)

    def _place(self, title: str) -> str | None:
        return next(map(str, places_of(self.header, title)), None)

    def _add(self, ours: str, make: Callable[[pl.DataFrame], pl.Series]) -> None:
        place = str(len(self.header))
        self.header.append(f"{ours}, by {self.key}")
        self.columns[ours] = self.header[-1]
        self.steps.append(lambda rows: rows.with_columns(make(rows).alias(place)))

    def _join(self, name: str, join: JoinSettings, lookup: pl.DataFrame, whole: bool) -> None:
        if (on := self._place(join.on)) is None:
            return
        places = {title: str(len(self.header) + place) for place, title in enumerate(join.take)}
        self.header += [joined_title(name, title, self.header) for title in join.take]
        found = lookup.rename(places).with_columns(found=True)
        lost = pl.concat_str(pl.lit(f'{FAULT}{join.on} "'), KEY, pl.lit(f'" is in no file of data/{name}'))
        cells = [
            pl.when(pl.col("found") | (not whole)).then(place).otherwise(lost).alias(place) for place in places.values()
        ]

        def step(rows: pl.DataFrame) -> pl.DataFrame:
            keys = key_texts(rows[on]).alias(KEY)
            # Hashing the few orders of this batch is quicker than hashing all.
            near = found.filter(pl.col(KEY).is_in(keys.unique().implode()))
            more = keys.to_frame().join(near, KEY, "left", maintain_order="left")
            more = more.with_columns(cells) if more["found"].has_nulls() else more
            return rows.with_columns(more.drop(KEY, "found"))

        self.steps.append(step)

    def _fill_orders(self, title: str) -> None:
        """Web shops write an order's date, place and status on its first line only."""
        if (order := self._place(title)) is None:
            return
        titles = [*self.given.leave_out, *(self.columns.get(name, name) for name in ("date", "store"))]
        places = set(filter(None, map(self._place, titles)))

        def step(rows: pl.DataFrame) -> pl.DataFrame:
            ours = pl.DataFrame(cell_texts(rows[place]) for place in {order, *places})
            both = ours if self.last_row is None else pl.concat([self.last_row, ours])
            filled = both.with_columns(
                pl.when(pl.col(order).is_not_null()).then(pl.col(place).forward_fill().over(order)).otherwise(place)
                for place in places
            )
            self.last_row = filled.tail(1)
            return rows.with_columns(filled.tail(len(rows)).select(places))

        self.steps.append(step)

    def _leave_out(self, title: str, values: tuple[str, ...]) -> None:
        if (place := self._place(title)) is None:
            message = f'{self.source.name} has no column "{title}", so {self.key}.leave_out left none of its rows out.'
            self.warnings.append(Alert("unread_columns", "warning", message))
            return
        unwanted = {value.strip().casefold() for value in values}

        def step(rows: pl.DataFrame) -> pl.DataFrame:
            texts = cell_texts(rows[place])
            distinct = texts.unique().drop_nulls()
            distinct = distinct.filter(~distinct.str.starts_with(FAULT))
            marks = distinct if ANY_VALUE in unwanted else [text for text in distinct if text.casefold() in unwanted]
            kept = rows.filter(~texts.is_in(list(marks)).fill_null(False))
            self.left_out += len(rows) - len(kept)
            return kept

        self.steps.append(step)

    def _make_dates(self) -> None:
        parts, numbered = self.given.date_parts, self.given.numbered_periods
        if parts and self.given.layout != "dates_across":
            titles = parts.model_dump(exclude_none=True)
            places = {part: place for part, title in titles.items() if (place := self._place(title))}
            if len(places) == len(titles):
                self.spent += [self.header[int(place)] for place in places.values()]
                self._add(
                    "date",
                    lambda rows: dates_from_parts({part: cell_texts(rows[place]) for part, place in places.items()}),
                )
            elif self._place("date") is None:
                part = next(part for part in titles if part not in places)
                raise missing_column(self.source, f"{self.key}.date_parts", part, titles[part])
        elif numbered and self.given.layout == "dates_across":
            self.header = numbered_titles(self.header, numbered)
        elif numbered and (column := self._place(self.columns.get("date", "date"))):
            self.spent.append(self.header[int(column)])
            self._add("date", lambda rows: numbered_dates(cell_texts(rows[column]), numbered))
