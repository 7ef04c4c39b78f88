"""Reads a table's files once through, as a night will, to settle their formats and to sum them up."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.guessing.named_tables import TABLES
from shelfcast.etl.guessing.report.exported_items import exported_items
from shelfcast.etl.reading.dates import AmbiguousDates, DateFormat
from shelfcast.etl.reading.extra_columns import PossibleScope
from shelfcast.etl.reading.files import readable
from shelfcast.etl.reading.items import ItemsBySide
from shelfcast.etl.reading.layout import MissingColumn
from shelfcast.etl.reading.lookups import lookup_rows
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.numbers import AmbiguousNumbers
from shelfcast.etl.reading.rows import TableReader, extra_columns_of
from shelfcast.etl.reading.sheet import Sheet
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import SIDES
from shelfcast.warehouse.errors import InputError


@dataclass(kw_only=True)
class Survey:
    """What came of reading one table by its guess."""

    guess: Guess
    settings: dict[str, Any]  # all of [input.TABLE]
    rows: int = 0  # that were read
    rejected: int = 0  # rows that cannot be read
    first_rejection: str = ""
    left_out: int = 0  # lines that are marked as no sales
    returned: float = 0.0  # the negative units, as a positive sum
    ids: dict[str, set[str]] = field(default_factory=lambda: {side: set() for side in SIDES})  # by side
    sums: list[pl.DataFrame] = field(default_factory=list)  # of each batch of sales, by date or by product
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # what a run will say of columns that only the user can judge

    def units_by(self, column: str) -> pl.DataFrame:
        """The sales' `units` and `rows` for each "date" or each "product", in order."""
        return pl.concat(part for part in self.sums if column in part.columns).group_by(column).sum().sort(column)


def survey_tables(guesses: list[Guess], given: Given) -> list[Survey]:
    """Those that say which products and stores there are come first, as the others are read against them."""
    surveys = [_survey_table(guess, given, items=None) for guess in guesses if not TABLES[guess.table].scope]
    if scoped := [guess for guess in guesses if TABLES[guess.table].scope]:
        ids: dict[str, set[str]] = {side: set().union(*(survey.ids[side] for survey in surveys)) for side in SIDES}
        items = exported_items(guesses, ids)
        surveys += [_survey_table(guess, given, items=items) for guess in scoped]
    return surveys


def _survey_table(guess: Guess, given: Given, *, items: ItemsBySide | None) -> Survey:
    survey = Survey(guess=guess, settings=_table_settings(guess, given), notes=list(guess.notes))
    joins = TableSettings(**survey.settings).join
    lookups = {name: lookup_rows(guess.joined[name].sheets, f"join.{name}", join) for name, join in joins.items()}
    sheets = [sheet for export in guess.exports for sheet in export.sheets]
    if items:
        _ignore_harmless_columns(survey, sheets, items)
    # A sheet whose dates or numbers are ambiguous waits, since another may settle the question.
    waiting = []
    for sheet in sheets:
        try:
            _read(survey, sheet, lookups=lookups, items=items)
        except Doubt:
            waiting.append(sheet)
    for sheet in waiting:
        _read(survey, sheet, lookups=lookups, items=items)
    _refuse_useless_table(survey)
    return survey


def _table_settings(guess: Guess, given: Given) -> dict[str, Any]:
    first = guess.exports[0]
    settings: dict[str, Any] = given.formats | guess.settings
    if not first.has_header:
        settings["header"] = False
    if first.worksheet and len(guess.exports) == 1:
        settings["sheet"] = first.worksheet
    settings["columns"] = {role: title for role, title in guess.columns.items() if folded(role) != folded(title)}
    return settings


def _ignore_harmless_columns(survey: Survey, sheets: list[Sheet], items: ItemsBySide) -> None:
    """List them in `ignore`, if they are harmless in every sheet that has them."""
    guess = survey.guess
    settings = TableSettings(**survey.settings)
    harmless: dict[str, bool] = {}
    groups: set[str] = set()
    for sheet in sheets:
        try:
            with readable(sheet.name):
                extra = extra_columns_of(sheet, TABLES[guess.table], settings, items)
        except InputError:
            continue  # `_read` meets it again, and tells of it
        groups.update(extra.group_titles)
        for title, is_harmless in extra.harmless_by_title().items():
            harmless[title] = is_harmless and harmless.get(title, True)
    ignored = [title for title, is_harmless in harmless.items() if is_harmless]
    if ignored:
        survey.settings["ignore"] = ignored
    guess.aside = [title for title in guess.aside if title not in groups and title not in ignored]


def _read(survey: Survey, sheet: Sheet, *, lookups: dict[str, pl.DataFrame], items: ItemsBySide | None) -> None:
    """Add a sheet to the survey. If its dates or numbers are ambiguous, this adds nothing and raises a `Doubt`."""
    table = TABLES[survey.guess.table]
    with readable(sheet.name):
        try:
            reader = TableReader(sheet, table, TableSettings(**survey.settings), lookups=lookups, items=items)
        except PossibleScope as refusal:
            survey.questions.append(f"A run will refuse {refusal}")
        except MissingColumn:
            if sheet is survey.guess.exports[0].sheets[0]:
                raise
            survey.notes.append(f"{sheet.name} lacks these columns, and will not be read")
        except AmbiguousDates as error:
            raise _which_date_order(error) from None
        except AmbiguousNumbers as error:
            raise _which_decimal_mark(error) from None
        else:
            _add_sheet(survey, sheet.name, reader)


def _add_sheet(survey: Survey, name: str, reader: TableReader) -> None:
    # The formats are written down, since tomorrow's file may be too short to tell.
    if reader.dates.order:
        survey.settings["date_order"] = reader.dates.order
    if "," in reader.decimals.values():
        survey.settings["decimal"] = ","
    for batch in reader:
        _add_rows(survey, batch.good)
        survey.rejected += len(batch.rejected)
        if len(batch.rejected) and not survey.first_rejection:
            line, reason, *_ = batch.rejected.row(0)
            survey.first_rejection = f"line {line}: {reason}"
    survey.notes += [f"{name}: {note}" for note in reader.notes]
    survey.questions += [alert.message for alert in reader.unread]
    survey.left_out += reader.shaping.left_out


def _add_rows(survey: Survey, rows: pl.DataFrame) -> None:
    survey.rows += len(rows)
    for side, ids in survey.ids.items():
        if side in rows.columns:
            ids.update(rows[side].unique().drop_nulls())
    if survey.guess.table == "sales":
        sold = rows.drop_nulls("units")
        survey.sums += [sold.group_by(column).agg(pl.sum("units"), rows=pl.len()) for column in ("date", "product")]
        survey.returned -= float(sold["units"].clip(upper_bound=0).sum())


def _refuse_useless_table(survey: Survey) -> None:
    """One that is mostly unreadable, or that has nothing in it."""
    guess = survey.guess
    file = guess.exports[0].name
    sold_nothing = guess.table == "sales" and not (survey.sums and survey.units_by("date")["units"].abs().sum())
    if survey.rejected > survey.rows or (sold_nothing and survey.rejected):
        raise InputError(
            f"{file}: {survey.rejected:,} of {survey.rows + survey.rejected:,} rows cannot be read, first "
            f"{survey.first_rejection}. Mend them, or name other columns with --column."
        )
    if sold_nothing or not (survey.rows or survey.questions or TABLES[guess.table].blank_files):
        lacking = "sales" if survey.rows or survey.left_out else "rows"
        raise InputError(f"{file} has no {lacking} to read. Export it again.")


def _which_date_order(error: AmbiguousDates) -> Doubt:
    options = []
    for form in (DateFormat("day_first"), DateFormat("month_first")):
        day = form.parse(error.example) or "no date"
        options.append(Option(words=f"{form.order}: {error.example} is {day}", flags={"date_order": form.order}))
    return Doubt(_without_cure(error), options)


def _which_decimal_mark(error: AmbiguousNumbers) -> Doubt:
    options = [
        Option(words="a point is the decimal mark", flags={"decimal": "."}),
        Option(words="a comma is the decimal mark", flags={"decimal": ","}),
    ]
    return Doubt(_without_cure(error), options)


def _without_cure(error: AmbiguousDates | AmbiguousNumbers) -> str:
    """A night's message ends by naming a key of the config, and there is no config yet."""
    return str(error).partition(" Set ")[0].removesuffix(" Or:")
