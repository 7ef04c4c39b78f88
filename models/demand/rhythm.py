"""Patterns that come round many times a year: the weekday, and the day or the week of the month.

At each tier, a slot's effect is its sales over what was due at the level of the weeks around it. It is shrunk by how
far its repeats agree, and by how large such effects are in the tier.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.tiers import at_own_rates, tiers_of
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.windows import centred_sums, ramp, ratio
from shelfcast.models.structure.calendar import month_days, shifted, weekdays
from shelfcast.models.structure.panel import Panel

AROUND = {"day": 35, "week": 9}  # the periods that give the level: whole weeks, and a month or two
FEWEST_MONTHS = 5
FEWEST_SALES = 0.3  # the share of periods with a sale
# A slot stands out by itself from so many standard errors, and between these sizes in log units. Picking among smaller
# ones would leave a patchwork of what the calendar regression learns whole.
SIGNIFICANT, STANDING_OUT = 4.0, (0.2, 0.3)
LARGEST_LOG = 3.0


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """Log factors."""

    by_slot: np.ndarray  # series x slots
    whole: np.ndarray  # the same, as series x periods
    own: np.ndarray  # series x (periods + horizon): the part that a group's regression cannot take over


def fit_weekdays(panel: Panel, weight: np.ndarray) -> Rhythm | None:
    """`weight` is exposure x all else that is known to move sales. The slots start on Monday.

    Public holidays and their eves are left out: a shop that is shut on Mondays may well open on a holiday.
    """
    if panel.calendar.frequency != "day":
        return None
    days = panel.calendar.starts[: panel.periods + panel.horizon]
    public = panel.calendar.public
    ordinary = ~(public | shifted(public, -1))[panel.calendar.design.variant[panel.store], : panel.periods]
    return _fit(panel, weight * ordinary, slots=weekdays(days), count=7, passes=(True,))


def fit_days_of_month(panel: Panel, weight: np.ndarray) -> Rhythm | None:
    """First the days that stand out, then the smooth rest. The last day of any month is one slot."""
    if panel.calendar.frequency != "day" or panel.periods < FEWEST_MONTHS * 31:
        return None
    days = panel.calendar.starts[: panel.periods + panel.horizon]
    slots = np.where(month_days(days + 1) == 1, 30, month_days(days) - 1)
    return _fit(panel, weight, slots=slots, count=31, passes=(False, True))


def fit_weeks_of_month(panel: Panel, weight: np.ndarray) -> Rhythm | None:
    """A week's slot is the sixth of the month in which its middle day falls."""
    if panel.calendar.frequency != "week" or panel.periods < panel.span(FEWEST_MONTHS * 31):
        return None
    middles = panel.calendar.starts[: panel.periods + panel.horizon] + 3
    slots = np.minimum((month_days(middles) - 1) // 5, 5)
    return _fit(panel, weight, slots=slots, count=6, passes=(True,))


def _fit(panel: Panel, weight: np.ndarray, *, slots: np.ndarray, count: int, passes: tuple[bool, ...]) -> Rhythm:
    """`slots` has each period's. `passes` says, for each pass, whether the calendar regression can learn it too."""
    past_slots = slots[: panel.periods].astype(np.uint8)
    units = np.where(weight > 0, panel.units, np.float32(0))
    shaped = at_own_rates(units, weight)
    around = AROUND[panel.calendar.frequency]
    whole, own = np.zeros((2, len(units), count), np.float32)
    for tier in tiers_of(panel):
        sold = tier.nodes.add(units)
        rows = np.flatnonzero(np.count_nonzero(sold, axis=1) / panel.periods >= FEWEST_SALES)
        if not len(rows):
            continue
        sold = sold[rows]
        due = tier.nodes.add(shaped)[rows]
        due *= ratio(centred_sums(sold, around), centred_sums(due, around))
        of_tier = np.zeros((len(tier.nodes), count), np.float32)
        for regressed in passes:
            effects = np.zeros_like(of_tier)
            effects[rows] = _effects(sold, due, past_slots, count, regressed)
            due *= np.exp(effects[rows]).take(past_slots, axis=1)
            of_tier += effects
            if tier.of_products or not regressed:
                own += effects[tier.nodes.of]
        whole += of_tier[tier.nodes.of]
        shaped *= np.exp(of_tier).take(past_slots, axis=1)[tier.nodes.of]
    return Rhythm(by_slot=whole, whole=whole.take(past_slots, axis=1), own=own.take(slots, axis=1))


def _effects(sold: np.ndarray, due: np.ndarray, slots: np.ndarray, count: int, regressed: bool) -> np.ndarray:
    """Nodes x slots, in log units. Unless `regressed`, a slot counts only if it stands out by itself."""
    (factors, mass, squares, repeats), dispersion = _slot_sums(sold, due, slots, count)
    own = ratio(squares, (mass * factors) ** 2, 1) * ratio(repeats, repeats - 1, 1)
    variance = np.maximum(own, ratio(dispersion, mass * np.maximum(factors, 0.3), 1)) + 1e-8
    usual = ratio(np.vecdot(factors, mass), mass.sum(axis=1), 1)[:, None]
    logs = np.clip(np.log(np.maximum(ratio(factors, usual, 1), 1e-9)), -LARGEST_LOG, LARGEST_LOG) * (repeats >= 3)
    trust = np.maximum(1 - ratio(SIGNIFICANT**2 * variance, logs**2, 1) ** 2, 0) * ramp(np.abs(logs), *STANDING_OUT)
    if regressed:
        excess = np.minimum(logs**2, 25 * variance) - variance
        precision = 1 / (variance + np.median(variance)) ** 2
        tier = max(float((excess * precision).sum() / precision.sum()), 0) * (1 - 1 / np.sqrt(len(logs)))
        signal = np.maximum((excess.sum(axis=1, keepdims=True) + 10 * tier) / (count + 10), 0)
        trust = np.maximum(trust, signal / (signal + variance))
    return (trust * logs).astype(np.float32)


@vectorised
def _slot_sums(sold: np.ndarray, due: np.ndarray, slot: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """For each row and slot: sold over due, due, squared errors and repeats; and each row's dispersion.

    `slot` has each period's. A peak of the year that fell in a slot is weighed down.
    """
    rows, periods = sold.shape
    found, dispersions = np.zeros((4, rows, count)), np.zeros((rows, 1))
    scratch, sums = np.zeros((3, periods), np.float32), np.zeros((2, count))
    kept, fitted, squares = scratch[0], scratch[1], scratch[2]
    for row in range(rows):
        factors, one = found[0, row], np.float32(1)
        for turn in range(3):
            errors = means = np.float32(0)
            for period in range(periods if turn else 0):
                fitted[period] = due[row, period] * factors[slot[period]]
            for period in range(periods if turn else 0):
                squares[period] = (sold[row, period] - fitted[period]) * (sold[row, period] - fitted[period])
                errors, means = errors + squares[period] * kept[period], means + fitted[period] * kept[period]
            dispersion = dispersions[row, 0] = errors / means if means > 0 else np.float32(0)
            for period in range(periods):
                limit = np.float32(9) * dispersion * (fitted[period] + dispersion)
                kept[period] = limit / squares[period] if turn and limit < squares[period] else one
            for place in range(count):
                sums[0, place] = sums[1, place] = 0.0
            for period in range(periods):
                weight = one if kept[period] == one else np.sqrt(kept[period])
                sums[0, slot[period]] += sold[row, period] * weight
                sums[1, slot[period]] += due[row, period] * weight
            for place in range(count):
                factors[place] = sums[0, place] / sums[1, place] if sums[1, place] > 0 else 1.0
                found[1, row, place] = sums[1, place]
        for period in range(periods):
            found[2, row, slot[period]] += squares[period] * kept[period]
            found[3, row, slot[period]] += due[row, period] > 0
    return found, dispersions
