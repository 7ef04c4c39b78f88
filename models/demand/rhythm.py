"""Patterns that come round many times a year: the weekday, and the day or the week of the month.

A slot is a place in such a cycle, such as Monday or the 25th. Throughout, `weight` is series x periods: exposure x all
else that is known to move sales.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from shelfcast.models.demand.tiers import SETTINGS as DISPERSION_SETTINGS
from shelfcast.models.demand.tiers import at_own_rates, dispersions, tier_of, tiers_of
from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.numerics.windows import centred_sums, ramp, ratio
from shelfcast.models.structure.calendar import month_days, shifted, weekdays
from shelfcast.models.structure.panel import Panel

LAST_SLOT = 30  # of a month


@dataclass(frozen=True, kw_only=True)
class RhythmSettings:
    """Judgements, with no measurement on record."""

    # The level is measured over so many periods around each: whole weeks, and a month or two.
    level_days: int = 35
    level_weeks: int = 9
    fewest_days_for_months: int = 5 * 31  # of history, for a pattern within the month
    least_frequency: float = 0.3  # the share of periods with a sale, for a node to have effects of its own
    fewest_repeats: int = 3  # of a slot, for it to have an effect
    reweightings: int = 2  # rounds of weighing down outlying periods
    largest_log: float = 3.0  # a factor of 20, either way
    least_factor: float = 0.3  # a slot's Poisson variance is that of a factor no lower than this
    least_variance: float = 1e-8  # of a log effect

    # A slot stands out by itself from so many standard errors, and wholly from the second of these sizes in log units.
    # Picking among smaller ones would leave a patchwork of what the calendar regression learns whole.
    threshold: float = 4.0
    standout_sizes: tuple[float, float] = (0.2, 0.3)

    # Months turn on working days if that gains so much log likelihood, and gives a peak of at least this factor.
    working_day_odds: float = 10.0
    least_peak: float = 1.3

    # The prior variance of a node's effects
    largest_square: float = 25  # in variances: an effect counts as five standard errors at most
    prior_slots: int = 10  # the tier's estimate counts as so many of the node's own slots


SETTINGS = RhythmSettings()


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """Log factors."""

    by_slot: np.ndarray  # series x slots
    whole: np.ndarray  # the same, as series x (periods + horizon)
    # The part of that which the calendar regression of a group's total cannot take over. It is the effects of single
    # products, and days of the month that stand out.
    own: np.ndarray


def fit_weekdays(panel: Panel, weight: np.ndarray) -> Rhythm | None:
    """The slots start on Monday.

    Public holidays and their eves are left out: a shop that is shut on Mondays may well open on a holiday.
    """
    if panel.calendar.frequency != "day":
        return None
    days = panel.calendar.starts[: panel.periods + panel.horizon]
    public = panel.calendar.public
    ordinary = ~(public | shifted(public, -1))[panel.calendar.design.variant[panel.store], : panel.periods]
    return _fit(panel, weight * ordinary, slots=weekdays(days), count=7)


def fit_days_of_month(panel: Panel, weight: np.ndarray) -> Rhythm | None:
    """First the days that stand out, then the smooth rest. The last day of any month is one slot.

    For some products a month begins and ends on its first and last working day, as it does for a firm's accounts.
    Those are fitted apart, with these two days in the first and the last slot.
    """
    if panel.calendar.frequency != "day" or panel.periods < SETTINGS.fewest_days_for_months:
        return None
    days = panel.calendar.starts[: panel.periods + panel.horizon]
    by_date = np.where(month_days(days + 1) == 1, LAST_SLOT, month_days(days) - 1)
    by_working_day = _working_day_slots(panel, days, by_date)
    works = _keeps_working_days(panel, weight, by_date=by_date, by_working_day=by_working_day)[:, None]
    if not works.any():
        return _fit(panel, weight, slots=by_date, count=31, standouts_first=True)
    of_dates = _fit(panel, weight * ~works, slots=by_date, count=31, standouts_first=True)
    of_working_days = _fit(panel, weight * works, slots=by_working_day, count=31, standouts_first=True)
    return Rhythm(**{name: np.where(works, logs, vars(of_dates)[name]) for name, logs in vars(of_working_days).items()})


def _working_day_slots(panel: Panel, days: np.ndarray, by_date: np.ndarray) -> np.ndarray:
    """Working days are Monday to Friday, less the holidays of most stores."""
    public = panel.calendar.public[panel.calendar.design.variant, : len(days)].mean(axis=0) > 0.5
    months = days.astype("datetime64[M]")
    first = np.busday_offset(months.astype("datetime64[D]"), 0, roll="forward", holidays=days[public])
    last = np.busday_offset((months + 1).astype("datetime64[D]") - 1, 0, roll="backward", holidays=days[public])
    return np.select([days == first, days == last], [0, LAST_SLOT], np.clip(by_date, 1, LAST_SLOT - 1))


def _keeps_working_days(
    panel: Panel, weight: np.ndarray, *, by_date: np.ndarray, by_working_day: np.ndarray
) -> np.ndarray:
    """For each series, whether its product's sales at the turn of the month are far likelier by the working days.

    With S units sold in a slot where E were expected, a factor of its own raises the quasi-Poisson log likelihood by

        (S log(S / E) - S + E) / dispersion

    A product with too few sales to tell goes with the partition's total.
    """
    units = np.where(weight > 0, panel.units, np.float32(0))
    series_expected = at_own_rates(units, weight)

    def log_odds(products: np.ndarray | None) -> np.ndarray:
        nodes = tier_of(panel, products, by_store=False).nodes
        sold = nodes.add(units)
        expected = nodes.add(series_expected)
        expected *= ratio(centred_sums(sold, SETTINGS.level_days), centred_sums(expected, SETTINGS.level_days))

        def gain(slots: np.ndarray) -> np.ndarray:
            in_slot = (slots[: panel.periods, None] == [0, LAST_SLOT]).astype(np.float32)
            sold_then = sold @ in_slot
            excess = sold_then - expected @ in_slot
            factor = ratio(sold_then, sold_then - excess, otherwise=1)
            return (xlogy(sold_then, factor) - excess).sum(axis=1) * (factor.max(axis=1) > SETTINGS.least_peak)

        return ratio(gain(by_working_day) - gain(by_date), dispersions(sold, expected))[nodes.of]

    of_partition = np.clip(log_odds(None), 0, SETTINGS.working_day_odds + 1)
    return log_odds(panel.product) + of_partition > SETTINGS.working_day_odds


def fit_weeks_of_month(panel: Panel, weight: np.ndarray) -> Rhythm | None:
    """A week's slot is the sixth of the month in which its middle day falls."""
    if panel.calendar.frequency != "week" or panel.periods < panel.span(SETTINGS.fewest_days_for_months):
        return None
    middles = panel.calendar.starts[: panel.periods + panel.horizon] + 3
    slots = np.minimum((month_days(middles) - 1) // 5, 5)
    return _fit(panel, weight, slots=slots, count=6)


def _fit(panel: Panel, weight: np.ndarray, *, slots: np.ndarray, count: int, standouts_first: bool = False) -> Rhythm:
    """Estimate an effect for each node and slot, tier by tier from the whole partition downward.

        E sold[n, t] = level[n, t] * weight[n, t] * the wider tiers' factors * exp(effect[n, slot(t)])

    The level is that of the weeks around, so this is the classical ratio to a moving average. `slots` has each
    period's slot, from 0 to `count` - 1, for the history and the horizon.
    """
    past_slots = slots[: panel.periods].astype(np.uint8)
    units = np.where(weight > 0, panel.units, np.float32(0))
    series_expected = at_own_rates(units, weight)
    width = SETTINGS.level_days if panel.calendar.frequency == "day" else SETTINGS.level_weeks
    whole = np.zeros((len(units), count), np.float32)
    own = np.zeros_like(whole)
    for tier in tiers_of(panel):
        sold = tier.nodes.add(units)
        rows = np.flatnonzero(np.count_nonzero(sold, axis=1) / panel.periods >= SETTINGS.least_frequency)
        if not len(rows):
            continue
        sold = sold[rows]
        expected = tier.nodes.add(series_expected)[rows]
        expected *= ratio(centred_sums(sold, width), centred_sums(expected, width))

        of_tier = np.zeros((len(tier.nodes), count), np.float32)
        for standouts_only in (True, False) if standouts_first else (False,):
            logs, variance = _raw_effects(sold, expected, past_slots, count)
            kept = _standout_share(logs, variance)
            if not standouts_only:
                kept = np.maximum(kept, _posterior_share(logs, variance))
            effects = np.zeros_like(of_tier)
            effects[rows] = kept * logs
            expected *= np.exp(effects[rows]).take(past_slots, axis=1)
            of_tier += effects
            if tier.of_products or standouts_only:
                own += effects[tier.nodes.of]
        whole += of_tier[tier.nodes.of]
        series_expected *= np.exp(of_tier).take(past_slots, axis=1)[tier.nodes.of]
    return Rhythm(by_slot=whole, whole=whole.take(slots, axis=1), own=own.take(slots, axis=1))


def _raw_effects(
    sold: np.ndarray, expected: np.ndarray, slots: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes x slots: the log of each slot's factor over the node's mean factor, and its sampling variance.

    The variance is the greater of two: the sandwich estimate from how the slot's repeats differ, and the quasi-Poisson.
    """
    sums, dispersion = _slot_sums(sold, expected, slots, count, SETTINGS.reweightings)
    factors, slot_expected, squares, repeats = sums
    mean_factor = ratio(np.vecdot(factors, slot_expected), slot_expected.sum(axis=1), otherwise=1)
    logs = np.log(np.maximum(ratio(factors, mean_factor[:, None], otherwise=1), TINY))
    logs = np.clip(logs, -SETTINGS.largest_log, SETTINGS.largest_log) * (repeats >= SETTINGS.fewest_repeats)

    sandwich = ratio(squares, (slot_expected * factors) ** 2, otherwise=1) * ratio(repeats, repeats - 1, otherwise=1)
    quasi_poisson = ratio(dispersion, slot_expected * np.maximum(factors, SETTINGS.least_factor), otherwise=1)
    return logs, np.maximum(sandwich, quasi_poisson) + SETTINGS.least_variance


def _standout_share(logs: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The share to keep of an effect that is large by itself: 1 - (threshold / z)^4, if it is z standard errors."""
    significant = np.maximum(1 - ratio(SETTINGS.threshold**2 * variance, logs**2, otherwise=1) ** 2, 0)
    return significant * ramp(np.abs(logs), *SETTINGS.standout_sizes)


def _posterior_share(logs: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The share to keep under a normal prior about zero: prior variance / (prior variance + variance).

    This is empirical Bayes (Efron and Morris, 1975). A node's prior variance is the mean of effect^2 - variance over
    its slots, shrunk toward the like mean over the tier. That mean is scaled down in a tier of few nodes.
    """
    nodes, slots = logs.shape
    excess = np.minimum(logs**2, SETTINGS.largest_square * variance) - variance
    precision = 1 / (variance + np.median(variance)) ** 2
    of_tier = max(float((excess * precision).sum() / precision.sum()), 0) * (1 - 1 / np.sqrt(nodes))
    total = excess.sum(axis=1, keepdims=True) + SETTINGS.prior_slots * of_tier
    prior_variance = np.maximum(total / (slots + SETTINGS.prior_slots), 0)
    return prior_variance / (prior_variance + variance)


@vectorised
def _slot_sums(
    sold: np.ndarray, expected: np.ndarray, slot: np.ndarray, count: int, reweightings: int
) -> tuple[np.ndarray, np.ndarray]:
    """Four arrays of rows x slots: sold over expected, expected, squared errors and repeats; and rows x 1: dispersions.

    So that a peak of the year is not credited to the slot that it fell in, the factors are reweighted as in Huber's
    M-estimate (1964). A period whose squared error is over a limit has the weight sqrt(limit / squared error).
    """
    rows, periods = sold.shape
    sums = np.zeros((4, rows, count))
    row_dispersions = np.zeros((rows, 1))
    fitted = np.zeros(periods, np.float32)
    squares = np.zeros(periods, np.float32)
    squared_weight = np.zeros(periods, np.float32)
    slot_sold = np.zeros(count)
    one = np.float32(1)
    for row in range(rows):
        factors = sums[0, row]
        slot_expected = sums[1, row]
        slot_squares = sums[2, row]
        repeats = sums[3, row]
        for period in range(periods):
            squared_weight[period] = one
        for turn in range(1 + reweightings):
            if turn > 0:
                for period in range(periods):
                    fitted[period] = expected[row, period] * factors[slot[period]]
                total_squares = total_fitted = np.float32(0)
                for period in range(periods):
                    error = sold[row, period] - fitted[period]
                    squares[period] = error * error
                    total_squares += squares[period] * squared_weight[period]
                    total_fitted += fitted[period] * squared_weight[period]
                dispersion = total_squares / total_fitted if total_fitted > 0 else np.float32(0)
                row_dispersions[row, 0] = dispersion
                for period in range(periods):
                    limit = np.float32(DISPERSION_SETTINGS.largest_square) * dispersion * (fitted[period] + dispersion)
                    squared_weight[period] = limit / squares[period] if limit < squares[period] else one
            for place in range(count):
                slot_sold[place] = slot_expected[place] = 0.0
            for period in range(periods):
                weight = one if squared_weight[period] == one else np.sqrt(squared_weight[period])
                slot_sold[slot[period]] += sold[row, period] * weight
                slot_expected[slot[period]] += expected[row, period] * weight
            for place in range(count):
                factors[place] = slot_sold[place] / slot_expected[place] if slot_expected[place] > 0 else 1.0
        for period in range(periods):
            slot_squares[slot[period]] += squares[period] * squared_weight[period]
            repeats[slot[period]] += expected[row, period] > 0
    return sums, row_dispersions
