"""What public holidays have in common, whatever their names: they upset the week."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.tiers import at_own_rates
from shelfcast.models.numerics.windows import centred_sums, ratio
from shelfcast.models.structure.calendar import shifted, weekdays
from shelfcast.models.structure.panel import Panel

FRIDAY, SATURDAY, SUNDAY = 4, 5, 6
REACH = 2  # days on either side of a holiday that it may affect


@dataclass(frozen=True, kw_only=True)
class HolidaySettings:
    """Chosen on the benchmark data. Standard deviations are in log units."""

    fewest_holidays: int = 4  # in the history
    level_days: int = 35  # the level is that of the ordinary days among so many around
    # The priors: of a kind of day's own effect, and of the share of a weekday's effect that it brings or takes away
    effect_sd: float = 0.15
    share_sd: float = 0.5
    product_scale: float = 0.4  # those of a product's departure from the partition are so much smaller
    holiday_sd: float = 0.08  # how far holidays differ from one another, beyond all this
    newton_steps: int = 4  # for the partition; a product starts from there, and takes one
    largest_log: float = 3.0  # a factor of 20, either way


SETTINGS = HolidaySettings()


def fit_holidays(panel: Panel, weight: np.ndarray, week: np.ndarray) -> np.ndarray | None:
    """Log factors as series x (periods + horizon), by ridge Poisson regression. For each kind k of day near one:

        log factor[s, t] = a[k] + b[k] * week[s, weekday(t)] + (c[k], d[k], e[k]) @ week[s, (Friday, Saturday, Sunday)]

    So with b = -1 and e = 1, a holiday loses its own weekday and sells as a Sunday. The coefficients are fitted over
    the partition, and then each product's departure from them. `week` is series x 7: the log factors from Monday.
    """
    length = panel.periods + panel.horizon
    public = _days_off(panel)
    if panel.calendar.frequency != "day" or public[:, : panel.periods].any(axis=0).sum() < SETTINGS.fewest_holidays:
        return None
    days = np.flatnonzero(centred_sums(public.sum(axis=0, dtype=np.float32), 2 * REACH + 1))
    past = days < panel.periods
    features = _features(panel, public, days, week)
    sold, expected = _beside_ordinary_days(panel, weight, days[past])

    prior_sd = np.resize([SETTINGS.effect_sd, *[SETTINGS.share_sd] * 4], features.shape[2])
    effects = features @ _regress(features[:, past], sold, expected, prior_sd, steps=SETTINGS.newton_steps)
    for rows in np.split(np.arange(len(sold)), np.flatnonzero(np.diff(panel.product)) + 1):
        offset = expected[rows] * np.exp(effects[rows][:, past])
        departure = _regress(features[rows][:, past], sold[rows], offset, SETTINGS.product_scale * prior_sd, steps=1)
        effects[rows] += features[rows] @ departure

    logs = np.zeros((len(sold), length), np.float32)
    logs[:, days] = np.clip(effects, -SETTINGS.largest_log, SETTINGS.largest_log)
    return logs


def shut_near_holidays(panel: Panel) -> np.ndarray:
    """Stores x (periods + horizon): the closures on public holidays and their eves, which move the days around."""
    public = panel.calendar.public[panel.calendar.design.variant, : panel.openness.shape[1] + 1]
    return (public | shifted(public, -1))[:, : panel.openness.shape[1]] & (panel.openness == 0)


def _days_off(panel: Panel) -> np.ndarray:
    """Stores x (periods + horizon): public holidays, and their eves where a store shuts for those as well.

    Shoppers then stock up a day sooner. A day on which the store is shut every week is no such eve.
    """
    public = panel.calendar.public[panel.calendar.design.variant, : panel.openness.shape[1]]
    shut = panel.openness == 0
    return public | (shifted(public, -1) & shut & ~shifted(shut, 7))


def _beside_ordinary_days(panel: Panel, weight: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Series x `days`: the units sold, and those expected at the level of the other days around."""
    units = np.where(weight > 0, panel.units, np.float32(0))
    expected = at_own_rates(units, weight)
    ordinary = ~np.isin(np.arange(panel.periods), days)
    sold_around = centred_sums(units * ordinary, SETTINGS.level_days)
    expected_around = centred_sums(expected * ordinary, SETTINGS.level_days)
    expected = (expected * ratio(sold_around, expected_around))[:, days]
    return units[:, days] * (expected > 0), expected


def _features(panel: Panel, public: np.ndarray, days: np.ndarray, week: np.ndarray) -> np.ndarray:
    """Series x days x features: the five terms of the equation, for each of six kinds of day."""
    calendar = panel.calendar
    padding = ((0, 0), (REACH, REACH))
    public = np.pad(public[panel.store], padding)
    shut = np.pad(panel.openness[panel.store] == 0, padding)

    def holiday(days_later: int) -> np.ndarray:
        return public[:, days + REACH + days_later]

    def closed(days_later: int) -> np.ndarray:
        return shut[:, days + REACH + days_later]

    weekday = weekdays(calendar.starts[days])
    working = ~holiday(0)
    kinds = [
        holiday(0),
        holiday(0) & (holiday(1) | np.isin(weekday, (FRIDAY, SATURDAY))),  # with another day off to follow
        working & holiday(1),  # the eve
        working & holiday(1) & closed(1),  # the eve, when people stock up
        working & holiday(2) & closed(2),
        working & holiday(-1),
    ]
    weekend = [week[:, [day]] for day in (FRIDAY, SATURDAY, SUNDAY)]
    terms = np.stack(np.broadcast_arrays(np.float32(1), week[:, weekday], *weekend), axis=2)
    return np.concatenate([terms * kind[..., None] for kind in kinds], axis=2)


def _regress(
    features: np.ndarray, sold: np.ndarray, offset: np.ndarray, prior_sd: np.ndarray, *, steps: int
) -> np.ndarray:
    """The coefficients, by Newton's method. A day's series err together, so its weight is held by `holiday_sd`."""
    coefficients = np.zeros(len(prior_sd))
    rows = features.reshape(-1, len(prior_sd))
    for _ in range(steps):
        logs = np.clip(features @ coefficients.astype(np.float32), -SETTINGS.largest_log, SETTINGS.largest_log)
        mean = offset * np.exp(logs)
        dispersion = 2 * ratio(((sold - mean) ** 2).sum(), mean.sum() + sold.sum(), otherwise=1)
        day_weight = 1 / (dispersion + SETTINGS.holiday_sd**2 * mean.sum(axis=0) + 1e-9)
        information = (rows.T * (mean * day_weight).ravel()) @ rows + np.diag(prior_sd**-2.0)
        gradient = rows.T @ ((sold - mean) * day_weight).ravel() - coefficients / prior_sd**2
        coefficients += np.clip(np.linalg.solve(information, gradient), -1, 1)
    return coefficients.astype(np.float32)
