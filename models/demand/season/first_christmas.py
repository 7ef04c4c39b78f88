"""The one season that is known without a year of history: a rise before Christmas does not last."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shelfcast.models.demand.tiers import dispersions, log_ratio, tiers_of
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.calendar import days_to_christmas
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class ChristmasSettings:
    """Chosen on the benchmark data, cut to 13 weeks. In monthly sales, the ordinary weeks are months."""

    run_up_weeks: int = 7  # from 6 November, so that it holds Black Friday and its like
    lasting_power: float = 4.0  # high, since sales may still be well up in the week after a true peak
    ordinary_weeks: int = 8  # on either side, that give the level
    fewest_ordinary_weeks: int = 3
    held_days: int = 14  # of the run-up that must have been seen; the mean rise of the last so many holds to its end


SETTINGS = ChristmasSettings()


@dataclass(frozen=True, kw_only=True)
class _Weeks:
    """The history in weeks, counted from the latest Christmas whose run-up has begun."""

    of_periods: np.ndarray  # for each period of the history, the place of its week
    run_up_ahead: np.ndarray  # for each period of the horizon, whether it lies in that run-up
    # For each week
    first_period: np.ndarray
    run_up: np.ndarray
    festive: np.ndarray  # the run-up, and the week from Christmas Day
    ordinary: np.ndarray  # the weeks near those
    since: np.ndarray  # the festive and ordinary weeks from Christmas Day on

    @classmethod
    def of(cls, panel: Panel) -> Self:
        middles = panel.calendar.starts[: panel.periods + panel.horizon] + int(panel.step.days // 2)
        earliest = middles[[panel.periods - 1]] + 7 * SETTINGS.run_up_weeks - 364
        christmas = earliest + days_to_christmas(earliest)
        from_christmas = (middles - christmas).astype(np.int64) // 7
        number, first_period, of_periods = np.unique(
            from_christmas[: panel.periods], return_index=True, return_inverse=True
        )
        festive = (number >= -SETTINGS.run_up_weeks) & (number <= 0)
        places = np.arange(len(number))
        near = (np.abs(places[:, None] - places[festive]) <= SETTINGS.ordinary_weeks).any(axis=1)
        return cls(
            of_periods=of_periods,
            run_up_ahead=from_christmas[panel.periods :] < 0,
            first_period=first_period,
            run_up=festive & (number < 0),
            festive=festive,
            ordinary=near & ~festive,
            since=near & (number >= 0),
        )

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From series x periods to series x weeks."""
        return np.add.reduceat(values, self.first_period, axis=1)


def is_first_christmas(panel: Panel) -> bool:
    """Whether the history is under a year, and ends in a festive week or the next, when each day moves that season."""
    return panel.periods < panel.step.year_back and bool(_Weeks.of(panel).festive[-2:].any())


def fit_first_christmas(panel: Panel, weight: np.ndarray) -> np.ndarray | None:
    """Each series' log seasonal factor, as series x (periods + horizon). None if no Christmas can be measured.

    For each festive week, and tier by tier from the whole partition down to the products:

        log factor[n, week] = (its parent's + what that leaves of log(sold / expected), shrunk) * the share that passes

    `expected` is at the level of the ordinary weeks. Growth and shifts do not pass with Christmas, and so are left to
    the level. So are falls: a series' factor is never under one.

    `weight` is series x periods: exposure x all else that is known to move sales.
    """
    weeks = _Weeks.of(panel)
    run_up = np.flatnonzero(weeks.run_up[weeks.of_periods])
    held_periods = panel.span(SETTINGS.held_days)
    if len(run_up) < held_periods or weeks.ordinary.sum() < SETTINGS.fewest_ordinary_weeks:
        return None
    units = weeks.sums(np.where(weight > 0, panel.units, np.float32(0)))
    weight = weeks.sums(weight)
    level = ratio(units[:, weeks.ordinary].sum(axis=1), weight[:, weeks.ordinary].sum(axis=1))
    expected = weight * level[:, None]
    units *= expected > 0

    logs = np.zeros(units.shape, np.float32)
    for tier in tiers_of(panel):
        if not tier.of_stores:
            sold = tier.nodes.add(units)
            logs += _shrunk_logs(sold, tier.nodes.add(expected * np.exp(logs)), weeks)[tier.nodes.of]
            logs *= _passing_share(sold, tier.nodes.add(expected), weeks)[tier.nodes.of, None]
    past = _rises(logs, expected)[:, weeks.of_periods]
    held = past[:, run_up[-held_periods:]].mean(axis=1, keepdims=True)
    held = np.minimum(held, past[:, run_up[-1:]])  # a spike that has passed, such as Black Friday's, is not held
    return np.hstack([past, held * weeks.run_up_ahead])


def _rises(logs: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """max(logs, 0) * (1 - (units that all falls took / units that all rises added) ^ 2), as series x weeks.

    In any season some products rise while others fall. To take out only those rises would leave the level too low.
    """
    gained = expected * np.expm1(logs)
    offset = ratio(np.maximum(-gained, 0).sum(), np.maximum(gained, 0).sum())
    return np.maximum(logs, 0) * max(1 - float(offset) ** 2, 0)


def _shrunk_logs(sold: np.ndarray, expected: np.ndarray, weeks: _Weeks) -> np.ndarray:
    """The festive weeks' log ratios, by the positive-part estimator of James and Stein (1961). All are nodes x weeks.

    log(sold / expected) * max(1 - its variance in the ordinary weeks / its mean square in the festive ones, 0)
    """
    logs = log_ratio(sold, expected, dispersions(sold, expected)[:, None])

    def mean_square(chosen: np.ndarray) -> np.ndarray:
        return ratio((logs**2 * expected)[:, chosen].sum(axis=1), expected[:, chosen].sum(axis=1))

    count = weeks.ordinary.sum()
    variance = mean_square(weeks.ordinary) * count / (count - 1)
    kept = np.maximum(1 - ratio(variance, mean_square(weeks.festive), otherwise=1), 0)
    return logs * weeks.festive * kept[:, None]


def _passing_share(sold: np.ndarray, expected: np.ndarray, weeks: _Weeks) -> np.ndarray:
    """For each node, 1 - (its rise since Christmas / its peak before) ^ lasting_power; 1 where that is unknown."""
    before = weeks.ordinary & ~weeks.since
    if not (before.any() and weeks.since.any()):
        return np.ones(len(sold), np.float32)
    dispersion = dispersions(sold, expected)

    def level(chosen: np.ndarray) -> np.ndarray:
        return log_ratio(sold[:, chosen].sum(axis=1), expected[:, chosen].sum(axis=1), dispersion)

    autumn = level(before)
    logs = log_ratio(sold, expected, dispersion[:, None])
    peak = logs[:, weeks.run_up].max(axis=1) - logs[:, before].std(axis=1)  # less its luck
    lasting = ratio(level(weeks.since) - autumn, peak - autumn)
    return 1 - np.clip(lasting, 0, 1) ** SETTINGS.lasting_power
