"""Reads a table's files once through, as a night will, to settle their formats and to sum them up."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from shelfcast.etl.guessing.doubt import Doubt, Given, Option
from shelfcast.etl.guessing.exported_items import exported_items
from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.guessing.named_tables import TABLES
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


@dataclass
class Survey:
    guess: Guess
    settings: dict[str, Any]  # all of [input.TABLE]
    rows: int = 0
    rejected: int = 0
    first_rejection: str = ""
    left_out: int = 0
    returned: float = 0.0
    ids: dict[str, set[str]] = field(default_factory=lambda: {"product": set(), "store": set()})
    sums: list[pl.DataFrame] = field(default_factory=list)  # of sales, by date or by product
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # what a run will say of columns that only the user can judge

    def units_by(self, column: str) -> pl.DataFrame:
        """With `units` and `rows`, in order."""
        return pl.concat(part for part in self.sums if column in part.columns).group_by(column).sum().sort(column)


def survey_tables(guesses: list[Guess], given: Given) -> list[Survey]:
    """Those that say which products and stores there are come first, as the others are read against them."""
    surveys = [_survey_table(guess, given, None) for guess in guesses if not TABLES[guess.table].scope]
    if scoped := [guess for guess in guesses if TABLES[guess.table].scope]:
        ids: dict[str, set[str]] = {side: set().union(*(survey.ids[side] for survey in surveys)) for side in SIDES}
        items = exported_items(guesses, ids)
        surveys += [_survey_table(guess, given, items) for guess in scoped]
    return surveys


def _survey_table(guess: Guess, given: Given, items: ItemsBySide | None) -> Survey:
    first = guess.exports[0]
    settings: dict[str, Any] = given.formats | guess.settings
    settings |= {} if first.header else {"header": False}
    settings |= {"sheet": first.worksheet} if first.worksheet and len(guess.exports) == 1 else {}
    settings["columns"] = {ours: theirs for ours, theirs in guess.columns.items() if folded(ours) != folded(theirs)}
    survey = Survey(guess, settings, notes=list(guess.notes))
    joins = TableSettings(**settings).join
    lookups = {name: lookup_rows(guess.joined[name].sheets, f"join.{name}", join) for name, join in joins.items()}
    sheets = [sheet for export in guess.exports for sheet in export.sheets]
    if items:
        _ignore_harmless_columns(survey, sheets, items)
    # An ambiguous sheet waits, since another may settle the question.
    waiting = [sheet for sheet in sheets if not _read(survey, sheet, lookups, items, last_chance=False)]
    for sheet in waiting:
        _read(survey, sheet, lookups, items, last_chance=True)
    empty = guess.table == "sales" and not (survey.sums and survey.units_by("date")["units"].abs().sum())
    if survey.rejected > survey.rows or (empty and survey.rejected):
        raise InputError(
            f"{first.name}: {survey.rejected:,} of {survey.rows + survey.rejected:,} rows cannot be read, first "
            f"{survey.first_rejection}. Mend them, or name other columns with --column."
        )
    if empty or not (survey.rows or survey.questions or TABLES[guess.table].blank_files):
        raise InputError(
            f"{first.name} has no {'sales' if survey.rows or survey.left_out else 'rows'} to read. Export it again."
        )
    return survey


def _ignore_harmless_columns(survey: Survey, sheets: list[Sheet], items: ItemsBySide) -> None:
    """List them in `ignore`, if they are harmless in every sheet that has them."""
    guess, table, settings = survey.guess, TABLES[survey.guess.table], TableSettings(**survey.settings)
    harmless: dict[str, bool] = {}
    groups: set[str] = set()
    for sheet in sheets:
        with suppress(InputError):  # `_read` meets it again, and tells of it
            with readable(sheet.name):
                extra = extra_columns_of(sheet, table, settings, items)
            groups.update(extra.group_titles)
            for title, is_harmless in extra.harmless_by_title().items():
                harmless[title] = is_harmless and harmless.get(title, True)
    if ignored := [title for title, is_harmless in harmless.items() if is_harmless]:
        survey.settings["ignore"] = ignored
    guess.aside = [title for title in guess.aside if title not in groups and title not in ignored]


def _read(
    survey: Survey, sheet: Sheet, lookups: dict[str, pl.DataFrame], items: ItemsBySide | None, *, last_chance: bool
) -> bool:
    with readable(sheet.name):
        try:
            reader = TableReader(sheet, TABLES[survey.guess.table], TableSettings(**survey.settings), lookups, items)
        except PossibleScope as refusal:
            survey.questions.append(f"A run will refuse {refusal}")
            return True
        except MissingColumn:
            if sheet is survey.guess.exports[0].sheets[0]:
                raise
            survey.notes.append(f"{sheet.name} lacks these columns, and will not be read")
            return True
        except (AmbiguousDates, AmbiguousNumbers) as error:
            if last_chance:
                raise _doubt(error) from None
            return False
        # Written down, since tomorrow's file may be too short to tell.
        if reader.dates.order:
            survey.settings["date_order"] = reader.dates.order
        if "," in reader.decimals.values():
            survey.settings["decimal"] = ","
        for rows in reader:
            _count(survey, rows.good)
            survey.rejected += len(rows.rejected)
            if len(rows.rejected) and not survey.first_rejection:
                survey.first_rejection = "line {}: {}".format(*rows.rejected.row(0))
        survey.notes += [f"{sheet.name}: {note}" for note in reader.notes]
        survey.questions += [alert.message for alert in reader.unread]
        survey.left_out += reader.shaping.left_out
    return True


def _count(survey: Survey, rows: pl.DataFrame) -> None:
    survey.rows += len(rows)
    for name in survey.ids.keys() & set(rows.columns):
        survey.ids[name].update(rows[name].unique().drop_nulls())
    if survey.guess.table == "sales":
        sold = rows.drop_nulls("units")
        survey.sums += [sold.group_by(column).agg(pl.sum("units"), rows=pl.len()) for column in ("date", "product")]
        survey.returned -= float(sold["units"].clip(upper_bound=0).sum())


def _doubt(error: AmbiguousDates | AmbiguousNumbers) -> Doubt:
    question = str(error).partition(" Set ")[0].removesuffix(" Or:")
    if isinstance(error, AmbiguousNumbers):
        marks = {".": "a point is the decimal mark", ",": "a comma is the decimal mark"}
        return Doubt(question, [Option(words, {"decimal": mark}) for mark, words in marks.items()])
    days: dict[str, date | None] = {
        "day_first": DateFormat("day_first").parse(error.example),
        "month_first": DateFormat("month_first").parse(error.example),
    }
    options = [
        Option(f"{order}: {error.example} is {day or 'no date'}", {"date_order": order}) for order, day in days.items()
    ]
    return Doubt(question, options)
