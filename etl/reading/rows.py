"""A sheet's cells as typed rows of one table, with the rows that cannot be used set apart."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import polars as pl

from shelfcast.etl.reading.dates import (
    FIRST_YEAR,
    LAST_YEAR,
    NO_END,
    DateFormat,
    decide_dates,
    in_zone,
    lacks_year,
    without_time,
)
from shelfcast.etl.reading.extra_columns import ExtraColumns
from shelfcast.etl.reading.footers import Footers
from shelfcast.etl.reading.items import ItemsBySide
from shelfcast.etl.reading.layout import MONEY, Layout, MissingColumn, attribute_places, find_layout
from shelfcast.etl.reading.numbers import (
    EMPTY,
    LARGEST,
    are_numbers,
    decide_decimals,
    parse_numbers,
    plain_digits,
    yes_no_as_digits,
)
from shelfcast.etl.reading.scoping import Scoping
from shelfcast.etl.reading.shaping import Lookups, Shaping, clean_texts
from shelfcast.etl.reading.sheet import FAULT, LINE, SPACES, Batch, Sheet, ahead
from shelfcast.etl.reading.total_ids import TotalIds
from shelfcast.etl.reading.total_words import is_total_word
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import LEVEL, ONE_STORE, OTHER, SIDES, TYPES, Scope, Table
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.keeping import History

KEPT_BYTES = 700 * 10**6  # a larger sheet is read twice instead
LONGEST_TEXT = 1000
REJECTED = {LINE: pl.Int64, "reason": pl.String, "text": pl.String}
TOO_LARGE = f"is past the limit of {LARGEST:,.0f}"
TOO_FAR = f"is outside the years {FIRST_YEAR} to {LAST_YEAR}, the limit for dates"
NO_YEAR = "has no year; write it in full, as in 2025-12-28"


@dataclass(frozen=True)
class Rows:
    good: pl.DataFrame  # all of the table's columns, LINE, and what `Scoping.resolve` adds
    rejected: pl.DataFrame


class TableReader:
    """Making one reads the whole sheet, to decide its formats. Iterating gives its rows."""

    def __init__(
        self,
        sheet: Sheet,
        table: Table,
        settings: TableSettings,
        lookups: Lookups | None = None,
        items: ItemsBySide | None = None,
        former_scopes: Collection[str] = (),
    ) -> None:
        """`items` are the products and stores known so far. Without them, only ids scope the rows, and the other
        columns are not judged."""
        self.written_header, self.notes = sheet.header, list(sheet.notes)
        history = isinstance(table.keeping, History)
        self.shaping = Shaping(sheet, f"input.{table.name}", settings, lookups or {}, history)
        sheet, settings = self.shaping.sheet, self.shaping.settings
        self.layout = _find_layout(sheet, table, settings, items or {})
        self.footers = _find_footers(len(self.written_header), self.layout, table, items or {})
        self.total_ids = TotalIds(is_name=self.footers.is_name, among_words=self.layout.across == "date")
        sheet = self.footers.taken_from(sheet)
        self.scoping = Scoping(sheet, self.layout, table, settings, items)
        self.layout = self.scoping.layout
        self.attributes = attribute_places(sheet, self.layout, settings) if table.attributes else {}
        self.given = set(self.layout.places)  # the table's columns that the sheet gives
        if MONEY in self.given and {"units", "price"} <= table.columns.keys():
            table = replace(table, optional=table.optional | {MONEY: "number"})
            self.given.add("price")
        self.sheet, self.table = sheet, table
        self.others = [name for name in self.layout.places if name.startswith(OTHER)]
        self.dated, self.numeric = table.of_kind("date"), [*table.of_kind("number"), *self.others]
        self.warnings = self.shaping.warnings
        self.zone = settings.timezone or self._zone_by_default()
        self.kept: list[Batch] | None = []
        self.blanks_are_zero = False
        self.names_stores = False  # whether any row does
        self.last_row = 0  # the last line so far that was read as a row
        distinct, key, places = self._survey(), f"input.{table.name}", self.layout.places
        if table.other_numbers:
            self._keep_numbers(distinct)
        self.unread = self.scoping.judge_columns([places[name] for name in self.others], former_scopes)
        titles = {name: sheet.header[places[name]].strip() if name in places else name for name in distinct}
        dated = [name for name in self.dated if name in distinct]
        texts = sorted({text for name in dated for text in distinct[name]})
        where = f'{sheet.name}, column "{titles[dated[0]]}"' if dated else ""
        self.dates: DateFormat = decide_dates(texts, settings.date_order, where, f"{key}.date_order", history)
        self.days = {text: self.dates.parse_freely(text) for text in texts}
        self._doubt_lone_month(where)
        numbers = {titles[name]: values for name, values in distinct.items() if name in self.numeric}
        marks = decide_decimals(numbers, settings.decimal, sheet.separator, sheet.name, f"{key}.decimal")
        self.decimals = {name: marks[titles[name]] for name in distinct if name in self.numeric}

    def _doubt_lone_month(self, where: str) -> None:
        """Only a run of months shows that Jun-25 is no day."""
        doubted = [(text, day) for text, day in self.days.items() if day and lacks_year(text) and "'" not in text]
        if len(doubted) == 1:
            [(text, day)] = doubted
            message = (
                f'{where}: "{text}" is read as the month {day:%Y-%m}. If it is a day, write it with its year; '
                f"if it is that month, write {day:%Y-%m}."
            )
            self.warnings.append(Alert("doubtful_date", "warning", message))

    def __iter__(self) -> Iterator[Rows]:
        """Rows with an id such as "Total" wait until all are read, since it may take the whole sheet to judge them."""
        waiting = []
        for rows in self._all_rows():
            if self.total_ids.found and self._reads_sales:
                waiting.append(rows.good.filter(self.total_ids.labelled))
                rows = replace(rows, good=rows.good.filter(~self.total_ids.labelled))
            yield rows
        if waiting and len(true_rows := self._without_totals(pl.concat(waiting))):
            yield Rows(true_rows, pl.DataFrame(schema=REJECTED))
        self._tell_of_totals()

    @property
    def alerts(self) -> list[Alert]:
        """All that there is to say of the reading, once the rows have been read."""
        notes = [Alert("reading_guess", "info", f"{self.sheet.name}: {'; '.join(self.notes)}.")] if self.notes else []
        return notes + self.warnings

    @property
    def _reads_sales(self) -> bool:
        """Of the dated tables, only the sales have no scope."""
        return not self.table.scope and "date" in self.table.columns

    def _all_rows(self) -> Iterator[Rows]:
        batches: Iterable[Batch] = self.sheet.batches() if self.kept is None else self.kept
        return ahead(map(self._convert, batches))

    def _without_totals(self, labelled: pl.DataFrame) -> pl.DataFrame:
        true_ids = self.total_ids.release_true_ids(rows.good for rows in self._all_rows())
        for side, label in (one for one in true_ids if is_total_word(one[1])):
            message = (
                f'{self.sheet.name}: "{label}" is read as a {side}, since its units are not the sums of the others. '
                f"If it is one, list it in the {side}s table; if it is a total, list it in "
                f"input.{self.table.name}.leave_out."
            )
            self.warnings.append(Alert("doubtful_total", "warning", message))
        self.footers.lines.update(labelled.filter(self.total_ids.labelled)[LINE])
        return labelled.filter(~self.total_ids.labelled)

    def _tell_of_totals(self) -> None:
        lines = set(self.footers.lines)
        if self.footers.sum_lines and not self.table.required:
            # Here a row with no id is a row too, about all products, and it may equal the sums by chance.
            message = (
                f"{self.sheet.name}: passed over as sums of the rows above: {_named_lines(self.footers.sum_lines)}. "
                'If that is right, write "Total" in the first cell; if such a row gives terms, move it to the top.'
            )
            self.warnings.append(Alert("doubtful_total", "warning", message))
        else:
            lines |= self.footers.sum_lines
        passed = [_named_lines(lines)] if lines else []
        passed += [f'the column "{title}"' for title in self.layout.totals.values()]
        if passed:
            self.notes.append(f"passed over as a total or a footer: {', and '.join(passed)}")

    def _zone_by_default(self) -> str | None:
        """Never the database connection's, which changes with a server's settings."""
        places = [place for name, place in self.layout.places.items() if name in self.dated]
        for place in self.sheet.instants.intersection(places):
            message = (
                f'{self.sheet.name}: "{self.sheet.header[place]}" holds moments in time, which were dated in UTC. Set '
                f'input.{self.table.name}.timezone to the stores\' zone, such as "Europe/Berlin", or to "UTC".'
            )
            self.warnings.append(Alert("no_timezone", "warning", message))
            return "UTC"
        return None

    def _keep_numbers(self, distinct: dict[str, pl.Series]) -> None:
        for name in [name for name in self.others if name in distinct and not are_numbers(distinct[name])]:
            self.others.remove(name)
            del distinct[name]
        if not self.others:
            raise MissingColumn(
                f"{self.sheet.name} has no column of numbers; its header has {name_some(self.sheet.header, 12)}. "
                f"Give each of the {self.table.name} a column of its own."
            )
        self.table = replace(self.table, optional=self.table.optional | dict.fromkeys(self.others, "number"))

    def _survey(self) -> dict[str, pl.Series]:
        """The distinct texts of each date and number column."""
        distinct: dict[str, pl.Series] = {}
        size = blanks = cells = zeros = 0
        for batch in ahead(self.sheet.batches()):
            rows = self.layout.rows(batch, self.numeric)
            for name in {*self.dated, *self.numeric} & set(rows.columns):
                if (texts := self._as_text(rows[name], name)) is not None:
                    texts = without_time(texts.unique()) if name in self.dated else texts.unique()
                    texts = texts.filter(~texts.str.starts_with(FAULT))
                    distinct[name] = pl.concat([distinct.get(name, texts.clear()), texts]).drop_nulls().unique()
            if "store" in rows.columns and not self.names_stores:
                self.names_stores = clean_texts(rows["store"].unique()).count() > 0
            if self.layout.across and "units" in rows.columns:
                written = rows["units"].cast(pl.String).fill_null("").str.strip_chars()
                blanks, cells = blanks + int((written == "").sum()), cells + len(rows)
                zeros += int(written.str.contains(r"^0([.,]0*)?$").sum())
            size += int(batch.rows.estimated_size()) + 16 * batch.rows.height * batch.rows.width
            self.kept = None if self.kept is None or size > KEPT_BYTES else [*self.kept, batch]
            if self.kept is None and not distinct and not self.layout.across and self.names_stores:
                break
        # A pivot table leaves a cell empty where nothing was sold.
        if blanks > 0.05 * cells and not zeros:
            self.blanks_are_zero = True
            self.notes.append("it has many empty cells and no zero, so an empty cell was taken as zero")
        return {name: values.sort() for name, values in distinct.items()}

    def _as_text(self, values: pl.Series, name: str) -> pl.Series | None:
        """None for a column whose type already says what its values are."""
        kind = values.dtype
        if kind.is_nested() or kind in (pl.Binary, pl.Object, pl.Duration):
            raise InputError(f'{self.sheet.name}: the column for "{name}" has the type {kind}. Export it as text.')
        if (name in self.dated and kind in (pl.Date, pl.Datetime)) or (
            name in self.numeric and (kind.is_numeric() or kind == pl.Boolean)
        ):
            return None
        texts = (values.fill_nan(None) if kind.is_float() else values).cast(pl.String)
        if kind.is_float() or kind.is_decimal():
            texts = plain_digits(texts)
        if name in self.dated and self.zone:
            return in_zone(texts, self.zone)
        return yes_no_as_digits(texts) if name in self.table.yes_no or name in self.others else texts

    def _column(self, values: pl.Series, name: str) -> tuple[pl.Series, pl.Series | None]:
        """The values; and, if any cell holds no such value, what is wrong with each."""
        texts = self._as_text(values, name)
        if texts is None:
            typed = self._typed(values, name)
            return typed, self._past_limit(typed)
        distinct = texts.unique().drop_nulls()
        if distinct.is_empty():
            return texts.cast(TYPES[self.table.columns[name]]), None
        clean = distinct.str.strip_chars(SPACES)
        if name in self.dated:
            bare = without_time(distinct)
            days = bare.unique()  # far fewer than the moments
            parsed = bare.replace_strict(
                days, pl.Series([self.days.get(text) for text in days], dtype=pl.Date), return_dtype=pl.Date
            )
        elif name in self.numeric:
            parsed = parse_numbers(distinct, self.decimals[name])
        else:
            parsed = clean.str.normalize("NFC").replace("", None)
            if name in SIDES and not self.table.attributes and (len(parsed) > 1 or not self.table.scope):
                self.total_ids.note(name, parsed)
        unreadable = parsed.is_null() & ~clean.is_in(EMPTY)
        yearless = distinct.filter(unreadable) if name in self.dated else distinct.clear()
        complaints = pl.select(
            pl.when(distinct.str.starts_with(FAULT))
            .then(pl.lit(FAULT))
            .when(distinct.is_in([text for text in yearless if lacks_year(text.strip())]))
            .then(pl.lit(NO_YEAR))
            .when(unreadable)
            .then(pl.lit(f"is not a {self.table.columns[name]}"))
            .otherwise(self._past_limit(parsed))
        ).to_series()
        wrong = texts.replace_strict(distinct, complaints, default=None) if complaints.count() else None
        if parsed.dtype == pl.String and parsed.equals(distinct):
            return texts, wrong
        return texts.replace_strict(distinct, parsed, default=None, return_dtype=parsed.dtype), wrong

    def _typed(self, values: pl.Series, name: str) -> pl.Series:
        if name in self.numeric:
            return values.cast(pl.Float64).fill_nan(None)
        zoned = self.zone and getattr(values.dtype, "time_zone", None)
        days = (values.dt.convert_time_zone(str(self.zone)) if zoned else values).dt.date()
        # By their count of days, since a database's "infinity" has no year.
        return pl.select(pl.when(days >= date(9999, 1, 1)).then(NO_END).otherwise(days)).to_series()

    @staticmethod
    def _past_limit(values: pl.Series) -> pl.Series | None:
        if values.dtype == pl.String:
            return None
        dates = values.dtype == pl.Date
        past = ~values.is_between(date(FIRST_YEAR, 1, 1), NO_END) if dates else values.abs() > LARGEST
        return (
            pl.select(pl.when(past).then(pl.lit(TOO_FAR if dates else TOO_LARGE))).to_series() if past.any() else None
        )

    def _convert(self, batch: Batch) -> Rows:
        table, written = self.table, self.layout.rows(batch, self.numeric)
        columns, reasons = [written[LINE]], []
        one_store = table.absent_store == "one store"
        nameless = one_store and not self.names_stores and not self.scoping.has_groups("store")
        for name, kind in table.columns.items():
            if name not in written.columns or (name == "store" and nameless):
                absent = ONE_STORE if name == "store" and nameless else None
                columns.append(pl.repeat(absent, len(written), dtype=TYPES[kind], eager=True).alias(name))
                continue
            values, wrong = self._column(written[name], name)
            columns.append(values.alias(name))
            title = name.removeprefix(OTHER).removeprefix(LEVEL)
            if wrong is not None:
                shown = pl.lit(written[name]).cast(pl.String, strict=False).fill_null("")
                lost = pl.concat_str(pl.lit(f"{title}: "), shown.str.strip_prefix(FAULT))
                odd = pl.concat_str(pl.lit(f'{title} "'), shown.str.slice(0, 50), pl.lit('" '), pl.lit(wrong))
                reasons.append(pl.when(wrong == FAULT).then(lost).otherwise(odd))
        rows = self.scoping.resolve(pl.DataFrame(columns), written)
        rows = rows.with_columns(self._attributes(batch))
        reasons += self.scoping.faults
        for name in (*table.required, *["store"] * one_store):
            if name not in table.may_be_empty and rows[name].has_nulls():
                reasons.append(pl.when(self.scoping.lacks(name)).then(pl.lit(f"{name} is empty")))
        checks = table.checks | self.scoping.checks
        reasons += [pl.when(check).then(pl.lit(reason)) for reason, check in checks.items()]
        if MONEY in table.columns:
            paid = pl.when(pl.col("units") != 0).then(pl.col(MONEY) / pl.col("units")).round(6)
            rows = rows.with_columns(pl.coalesce("price", paid))
        if self.blanks_are_zero:
            rows = rows.with_columns(pl.col("units").fill_null(0))
        rows = rows.with_columns(pl.coalesce(*reasons, pl.lit(None, pl.String)).alias("rejected for"))
        if self.total_ids.found:
            rows = self._without_plain_totals(rows)
        if self.sheet.since:
            rows = rows.filter((pl.col("date") >= self.sheet.since).fill_null(True))
        good, bad_rows = rows, rows.clear()
        if rows["rejected for"].null_count() < len(rows):
            good, bad_rows = (
                rows.filter(pl.col("rejected for").is_null()),
                rows.filter(pl.col("rejected for").is_not_null()),
            )
        self.last_row = max(self.last_row, good.select(pl.max(LINE)).item() or 0)
        rejected = self._rejected(batch, bad_rows.select(LINE, reason="rejected for"))
        return Rows(self.scoping.finish(good.drop("rejected for")), rejected)

    def _without_plain_totals(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Without the rows whose id, such as "Total", is a label whatever their numbers.

        In the sales, those are the rows that lack their date or other id. In any other table they are all of them,
        since no product or store of that name has sold or is listed.
        """
        totals = self.total_ids.labelled
        if self._reads_sales:
            totals &= pl.any_horizontal(pl.col("date", *SIDES).is_null())
        self.footers.lines.update(rows.filter(totals)[LINE])
        return rows.filter(~totals)

    def _attributes(self, batch: Batch) -> Iterator[pl.Series]:
        """A spreadsheet's error in such a cell leaves it empty, and spares its row."""
        for name, place in self.attributes.items():
            texts = clean_texts(batch.rows[str(place)])
            yield texts.set(texts.str.starts_with(FAULT).fill_null(False), None).alias(name)

    def _rejected(self, batch: Batch, reasons: pl.DataFrame) -> pl.DataFrame:
        """With their text. Blank rows, remarks and repeats of the header are no rows at all."""
        if reasons.is_empty() and not batch.broken:
            return pl.DataFrame(schema=REJECTED)
        separator, cells = self.sheet.separator or ",", batch.rows.join(reasons, on=LINE, how="semi")
        shown = [
            pl.col(name).cast(pl.String, strict=False).fill_null("").str.strip_prefix(FAULT)
            for name, kind in cells.schema.items()
            if name != LINE
            and int(name) < len(self.written_header)
            and not kind.is_nested()
            and kind not in (pl.Binary, pl.Duration)
        ]
        texts = cells.select(LINE, text=pl.concat_str(shown, separator=separator))
        rejected = pl.concat([reasons.join(texts, on=LINE), pl.DataFrame(batch.broken, REJECTED, orient="row")])
        content = pl.col("text").str.replace_all(separator, "", literal=True)
        blank = content.str.contains(r"^[\s`=-]*(?:csv)?$") | (pl.col("text") == separator.join(self.written_header))
        rejected = self.footers.without_remarks(rejected.filter(~blank), separator, self.last_row)
        return rejected.with_columns(pl.col("text").str.slice(0, LONGEST_TEXT)).sort(LINE)


def extra_columns_of(sheet: Sheet, table: Table, settings: TableSettings, items: ItemsBySide) -> ExtraColumns:
    """The columns that are not the table's own, as `TableReader` finds them, for a sheet that needs no shaping."""
    layout = _find_layout(sheet, table, settings, items)
    sheet = _find_footers(len(sheet.header), layout, table, items).taken_from(sheet)
    return ExtraColumns(sheet, layout, table, table.scope or Scope(sides=()), settings, items)


def _find_layout(sheet: Sheet, table: Table, settings: TableSettings, items: ItemsBySide) -> Layout:
    groups = [name for side in table.scope.sides for name in items[side].columns] if items and table.scope else []
    return find_layout(sheet, table, settings, groups, partial(_is_name, items))


def _find_footers(width: int, layout: Layout, table: Table, items: ItemsBySide) -> Footers:
    """`width` is that of the sheet as written."""
    written = {name: place for name, place in layout.places.items() if place < width}
    naming = {place for name, place in written.items() if name in SIDES or table.columns.get(name) == "date"}
    return Footers(
        width=width,
        naming=naming,
        dates={place for name, place in written.items() if table.required.get(name) == "date"},
        product=written.get("product") if table.scope else None,
        is_name=partial(_is_name, items),
        ids_alone=not table.scope and not table.attributes and "date" not in written and len(naming) == 1,
        finds_sums=bool(naming or table.scope),
    )


def _is_name(items: ItemsBySide, text: str) -> bool:
    return any(side.has_name(text) for side in items.values())


def _named_lines(lines: set[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {name_some([str(line) for line in sorted(lines)])}"
