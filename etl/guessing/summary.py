"""What `init` understood, in lines that make a wrong reading plain at a glance."""

from collections import defaultdict

import numpy as np
import polars as pl

from shelfcast.etl.guessing.cadence import usual_dates
from shelfcast.etl.guessing.named_tables import TABLES
from shelfcast.etl.guessing.survey import Survey
from shelfcast.etl.reading.names import folded
from shelfcast.etl.settings import InputSettings
from shelfcast.warehouse.alert import name_some

WHY = "why "  # before the name of the line that it explains
BARS, CHART_WIDTH, BEST_SELLERS = "▁▂▃▄▅▆▇█", 48, 5
MOST_NOTES = 8


def summary_lines(survey: Survey) -> list[tuple[str, str]]:
    guess, settings = survey.guess, survey.settings
    lines = [("files", name_some([path.name for export in guess.exports for path in export.paths]))]
    for role, (taken, why) in guess.shown.items():
        lines += [(role, taken), (WHY + role, why)]
    if guess.across:
        lines.append((settings.get("layout", guess.table).replace("_", " "), name_some(guess.across, 12)))
    lines += [(f"{side} groups", " > ".join(levels)) for side, levels in guess.levels.items() if levels]
    lines += [(key.replace("_", " "), settings[key]) for key in ("date_order", "decimal") if key in settings]
    if "leave_out" in settings:
        marks = [
            f'"{title}" is {"filled" if values == ["*"] else " or ".join(values)}'
            for title, values in settings["leave_out"].items()
        ]
        lines.append(("not sales", f"{survey.left_out:,} lines are left out, where {'; or '.join(marks)}"))
    lines += [("left aside", name_some(guess.aside, 20))] if guess.aside else []
    if TABLES[guess.table].scope and "ignore" in settings:
        lines.append(("ignored", name_some(settings["ignore"], 20)))
    lines += [("note", note) for note in _notes(survey)]
    lines += [("to settle", question) for question in survey.questions[:MOST_NOTES]]
    counts = [f"{survey.rows:,} rows", f"{survey.rejected:,} unreadable"]
    counts += [f"{len(ids):,} {side}{'s' * (len(ids) > 1)}" for side, ids in survey.ids.items() if ids]
    if not survey.sums:
        return [*lines, ("read", ", ".join(counts))]
    by_date = survey.units_by("date")
    counts += [f"{_amount(float(by_date['units'].sum()))} units", f"{by_date['date'][0]} to {by_date['date'][-1]}"]
    best = survey.units_by("product").sort("units", descending=True, maintain_order=True).head(BEST_SELLERS)
    sellers = [
        f"{' '.join(filter(None, [product, guess.names.get(product)]))} ({_amount(units)})"
        for product, units, _ in best.rows()
    ]
    return [
        *lines,
        ("read", ", ".join(counts)),
        ("best sellers", ", ".join(sellers)),
        ("total", _chart(usual_dates(by_date))),
    ]


def _notes(survey: Survey) -> list[str]:
    notes = survey.notes[:MOST_NOTES]
    if len(survey.notes) > MOST_NOTES:
        notes.append(f"and {len(survey.notes) - MOST_NOTES:,} more")
    for side, ids in survey.ids.items():
        spellings = defaultdict(list)
        for name in sorted(ids):
            spellings[folded(name) or name].append(f'"{name}"')
        if twins := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
            notes.append(f"spelt nearly alike, but taken for different {side}s: {name_some(twins, 3)}")
    if survey.returned:
        notes.append(f"negative units are returns, and take {_amount(survey.returned)} off the total")
    if survey.rejected:
        blocks = survey.rejected > InputSettings().max_rejected * (survey.rows + survey.rejected)
        cure = "; a run is blocked until they are mended, or input.max_rejected is raised" * blocks
        notes.append(f"{survey.rejected:,} rows cannot be read, first {survey.first_rejection}{cure}")
    return notes


def _amount(units: float) -> str:
    return f"{units:,.2f}".rstrip("0").rstrip(".")


def _chart(by_date: pl.DataFrame) -> str:
    """Bars of equally many days, or months, from zero; a blank where nothing was sold."""
    dates = by_date["date"].to_numpy()
    gap = int(np.diff(dates).astype(np.int64).min(initial=31))
    unit, size = ("month", 1) if gap >= 28 else ("week", 7) if gap >= 7 else ("day", 1)
    ticks = dates.astype("datetime64[M]" if unit == "month" else "datetime64[D]").astype(np.int64)
    ticks = (ticks.max() - ticks) // size
    count = int(ticks.max()) + 1
    width = -(-count // CHART_WIDTH)
    width = -(-width // 7) * 7 if unit == "day" and width > 2 else width
    # Counted back from the end, so that only the first bar can be a part, which is not drawn.
    totals = np.bincount(ticks // width, by_date["units"].to_numpy())[: count // width][::-1]
    top = max(float(totals.max()), 1e-9)
    bars = "".join(BARS[min(int(len(BARS) * total / top), len(BARS) - 1)] if total > 0 else " " for total in totals)
    return f"{bars}  (the highest is {_amount(top)} in {width} {unit}{'s' * (width > 1)})"
