"""What public holidays have in common, whatever their name: they upset the week.

On a holiday, on its eve and on the day after, a series' own weekday may give way to its Friday, Saturday or
Sunday. How far is fitted over the whole partition, with a departure for each product, by Poisson regression.
"""

import numpy as np

from shelfcast.models.demand.tiers import at_own_rates
from shelfcast.models.numerics.windows import centred_sums, ratio
from shelfcast.models.structure.calendar import weekdays
from shelfcast.models.structure.panel import Panel

FEWEST_HOLIDAYS, AROUND_DAYS = 4, 35
# Standard deviations: of a flag's effect, and of the share of a weekday's that it brings or takes away
EFFECT_SD, SHARE_SD, PRODUCT_SHARE = 0.15, 0.5, 0.4
# How much holidays differ from one another, beyond all this, in log units
HOLIDAY_SD = 0.08
WEEKEND = [4, 5, 6]  # Friday, Saturday and Sunday


def fit_holidays(panel: Panel, weight: np.ndarray, week: np.ndarray) -> np.ndarray | None:
    """Log factors as series x (periods + horizon). `week` has each series' log factors from Monday to Sunday."""
    calendar, length = panel.calendar, panel.periods + panel.horizon
    public = calendar.public[:, :length]
    if calendar.frequency != "day" or public[:, : panel.periods].any(axis=0).sum() < FEWEST_HOLIDAYS:
        return None
    days = np.flatnonzero(centred_sums(public.sum(axis=0, dtype=np.float32), 5))
    features = _features(panel, days, week)
    past = days < panel.periods
    units = np.where(weight > 0, panel.units, np.float32(0))
    due, ordinary = at_own_rates(units, weight), ~np.isin(np.arange(panel.periods), days)
    due *= ratio(centred_sums(units * ordinary, AROUND_DAYS), centred_sums(due * ordinary, AROUND_DAYS))
    sold, due = units[:, days[past]] * (due[:, days[past]] > 0), due[:, days[past]]

    deviations = np.resize([EFFECT_SD, SHARE_SD, *[SHARE_SD] * len(WEEKEND)], features.shape[2])
    found = features @ _regress(features[:, past], sold, due, deviations)
    for rows in np.split(np.arange(len(units)), np.flatnonzero(np.diff(panel.product)) + 1):
        offset = due[rows] * np.exp(found[rows][:, past])
        found[rows] += features[rows] @ _regress(
            features[rows][:, past], sold[rows], offset, PRODUCT_SHARE * deviations, 1
        )
    logs = np.zeros((len(units), length), np.float32)
    logs[:, days] = np.clip(found, -3, 3)
    return logs


def _features(panel: Panel, days: np.ndarray, week: np.ndarray) -> np.ndarray:
    """Series x days x features. A day near a holiday counts apart if the store is closed on that holiday."""
    calendar = panel.calendar
    public = np.pad(calendar.public[calendar.design.variant[panel.store]], ((0, 0), (2, 2)))
    shut = np.pad(panel.openness[panel.store] == 0, ((0, 0), (2, 2)))

    def holiday(later: int) -> np.ndarray:
        return public[:, days + 2 + later]

    def closed(later: int) -> np.ndarray:
        return shut[:, days + 2 + later]

    weekday = weekdays(calendar.starts[days])
    working = ~holiday(0)
    before_weekend = np.isin(weekday, WEEKEND[:2])
    flags = [
        holiday(0),
        holiday(0) & (holiday(1) | before_weekend),
        working & holiday(1),
        working & holiday(1) & closed(1),
        working & holiday(2) & closed(2),
        working & holiday(-1),
    ]
    weekend = (week[:, [day]] for day in WEEKEND)
    terms = np.stack(np.broadcast_arrays(np.float32(1), week[:, weekday], *weekend), axis=2)
    return np.concatenate([terms * flag[..., None] for flag in flags], axis=2)


def _regress(
    features: np.ndarray, sold: np.ndarray, due: np.ndarray, deviations: np.ndarray, steps: int = 4
) -> np.ndarray:
    """A day's series err together, so a day weighs no more than its own error allows."""
    coefficients, flat = np.zeros(len(deviations)), features.reshape(-1, len(deviations))
    for _ in range(steps):
        mean = due * np.exp(np.clip(features @ coefficients.astype(np.float32), -3, 3))
        dispersion = ratio(((sold - mean) ** 2).sum(), mean.sum() + sold.sum(), 1) * 2
        weight = 1 / (dispersion + HOLIDAY_SD**2 * mean.sum(axis=0) + 1e-9)
        curvature = (flat.T * (mean * weight).ravel()) @ flat + np.diag(deviations**-2.0)
        slope = flat.T @ ((sold - mean) * weight).ravel() - coefficients / deviations**2
        coefficients += np.clip(np.linalg.solve(curvature, slope), -1, 1)
    return coefficients.astype(np.float32)
