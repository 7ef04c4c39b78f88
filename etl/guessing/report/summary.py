"""What `init` understood, in lines that make a wrong reading plain at a glance."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from shelfcast.etl.guessing.listing import LISTED
from shelfcast.etl.guessing.named_tables import TABLES
from shelfcast.etl.guessing.report.cadence import usual_dates
from shelfcast.etl.guessing.report.chart import amount, chart
from shelfcast.etl.guessing.report.survey import Survey
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.shaping import ANY_VALUE
from shelfcast.etl.settings import InputSettings
from shelfcast.warehouse.alert import name_some

WHY = "why "  # before the name of the line that it explains


@dataclass(frozen=True, kw_only=True)
class Line:
    what: str
    value: str


def summary_lines(survey: Survey) -> list[Line]:
    return [
        *_what_was_taken(survey),
        *_what_was_left(survey),
        *(Line(what="note", value=note) for note in _notes(survey)),
        *(Line(what="to settle", value=question) for question in survey.questions[: LISTED.notes]),
        *_what_was_read(survey),
    ]


def _what_was_taken(survey: Survey) -> Iterator[Line]:
    guess = survey.guess
    yield Line(what="files", value=name_some([path.name for export in guess.exports for path in export.paths]))
    for role, explanation in guess.explanations.items():
        yield Line(what=role, value=explanation.taken)
        yield Line(what=WHY + role, value=explanation.why)
    if guess.across:
        layout = survey.settings.get("layout", guess.table)
        yield Line(what=layout.replace("_", " "), value=name_some(guess.across, LISTED.titles))
    for side, levels in guess.levels.items():
        if levels:
            yield Line(what=f"{side} groups", value=" > ".join(levels))
    for key in ("date_order", "decimal"):
        if key in survey.settings:
            yield Line(what=key.replace("_", " "), value=survey.settings[key])


def _what_was_left(survey: Survey) -> Iterator[Line]:
    settings = survey.settings
    if "leave_out" in settings:
        conditions = "; or ".join(_condition(title, marks) for title, marks in settings["leave_out"].items())
        yield Line(what="not sales", value=f"{survey.left_out:,} lines are left out, where {conditions}")
    if survey.guess.aside:
        yield Line(what="left aside", value=name_some(survey.guess.aside, LISTED.titles_to_check))
    if TABLES[survey.guess.table].scope and "ignore" in settings:
        yield Line(what="ignored", value=name_some(settings["ignore"], LISTED.titles_to_check))


def _condition(title: str, marks: list[str]) -> str:
    values = "filled" if marks == [ANY_VALUE] else " or ".join(marks)
    return f'"{title}" is {values}'


def _notes(survey: Survey) -> Iterator[str]:
    yield from survey.notes[: LISTED.notes]
    if len(survey.notes) > LISTED.notes:
        yield f"and {len(survey.notes) - LISTED.notes:,} more"
    for side, ids in survey.ids.items():
        if alike := _spelt_alike(ids):
            yield f"spelt nearly alike, but taken for different {side}s: {name_some(alike, LISTED.examples)}"
    if survey.returned:
        yield f"negative units are returns, and take {amount(survey.returned)} off the total"
    if survey.rejected:
        note = f"{survey.rejected:,} rows cannot be read, first {survey.first_rejection}"
        if survey.rejected > InputSettings().max_rejected * (survey.rows + survey.rejected):
            note += "; a run is blocked until they are mended, or input.max_rejected is raised"
        yield note


def _spelt_alike(ids: set[str]) -> list[str]:
    """Such as '"TEA" and "Tea"'."""
    spellings = defaultdict(list)
    for name in sorted(ids):
        spellings[folded(name) or name].append(f'"{name}"')
    return [" and ".join(names) for names in spellings.values() if len(names) > 1]


def _what_was_read(survey: Survey) -> Iterator[Line]:
    counts = [f"{survey.rows:,} rows", f"{survey.rejected:,} unreadable"]
    for side, ids in survey.ids.items():
        if ids:
            plural = "s" if len(ids) > 1 else ""
            counts.append(f"{len(ids):,} {side}{plural}")
    if not survey.sums:
        yield Line(what="read", value=", ".join(counts))
        return
    by_date = survey.units_by("date")
    counts.append(f"{amount(float(by_date['units'].sum()))} units")
    counts.append(f"{by_date['date'][0]} to {by_date['date'][-1]}")
    yield Line(what="read", value=", ".join(counts))
    yield Line(what="best sellers", value=", ".join(_best_sellers(survey)))
    yield Line(what="total", value=chart(usual_dates(by_date)))


def _best_sellers(survey: Survey) -> Iterator[str]:
    by_product = survey.units_by("product").sort("units", descending=True, maintain_order=True)
    for product, units in by_product.head(LISTED.best_sellers).select("product", "units").rows():
        id_and_name = " ".join(filter(None, [product, survey.guess.product_names.get(product)]))
        yield f"{id_and_name} ({amount(units)})"
