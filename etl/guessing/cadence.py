"""Chooses the frequency and the horizon from the dates that have sales."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import without_strays
from shelfcast.models.settings import Frequency
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse.errors import InputError

HORIZONS: dict[Frequency, int] = {"day": 28, "week": 13, "month": 6}
SHORTEST_HORIZONS: dict[Frequency, int] = {"day": 7, "week": 4, "month": 3}


@dataclass(frozen=True)
class Cadence:
    frequency: Frequency
    horizon: int
    why: str = ""


def usual_dates(by_date: pl.DataFrame) -> pl.DataFrame:
    """Without the strays that a night leaves out."""
    return by_date[without_strays(by_date["date"].to_numpy(), by_date["rows"].to_numpy(), trailing=True)]


def choose_cadence(by_date: pl.DataFrame, by_product: pl.DataFrame, given: Frequency | None) -> Cadence:
    days = usual_dates(by_date)["date"].to_numpy().astype(np.int64)
    gaps, span = np.diff(days), int(np.ptp(days)) + 1
    grain: Frequency = "day"
    if len(gaps) > 1 and gaps.min() >= 28:
        if gaps.min() >= 85:
            raise InputError(
                "The sales come one row a quarter or a year, and the longest period is a month. Export finer ones."
            )
        grain = "month"
    elif len(gaps) > 1 and (gaps % 7 == 0).mean() >= 0.9:
        grain = "week"
    if given and STEPS[given].days < STEPS[grain].days and len(days) >= 8:
        raise InputError(f"The sales come one row a {grain}, too coarse for --frequency {given}. Leave that flag out.")
    frequency, why = (grain, f"the rows come one to a {grain}") if grain != "day" else _by_density(days)
    if frequency == "day" and span >= 180 and 7 * (most := by_product["rows"].to_numpy().max()) < span:
        frequency, why = "week", f"no product has more than {most:,} sales in {span:,} days"
    frequency, why = (given, "you named it") if given else (frequency, why)
    history = round((span + STEPS[grain].days - 1) / STEPS[frequency].days)
    step = 7 if frequency == "day" else 1
    horizon = int(np.clip(history // 2 // step * step, SHORTEST_HORIZONS[frequency], HORIZONS[frequency]))
    return Cadence(
        frequency,
        horizon,
        why + (f"; the history is only {history} {frequency}s" if horizon < HORIZONS[frequency] else ""),
    )


def _by_density(days: np.ndarray) -> tuple[Frequency, str]:
    """The shortest period of which most have a sale. A break of months, as between seasons, counts as one month."""
    span = int(np.minimum(np.diff(days), 31).sum()) + 1
    weeks = len(np.unique((days + 3) // 7))
    words = f"{len(days):,} of {int(np.ptp(days)) + 1:,} days have sales"
    if len(days) >= 0.5 * span or np.ptp(days) < 56:
        return "day", words
    return "week" if 7 * weeks >= 0.8 * span or np.ptp(days) < 180 else "month", f"only {words}"
