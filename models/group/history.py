"""What the group models need to know of a series' history: where it lies, its gaps and its season.

A gap is a period with nothing observed, and is NaN. A phase is a place in the season, such as a weekday.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shelfcast.models.group.interface import GroupBatch, Hyperparameters
from shelfcast.models.numerics.compiled import compiled


class HistorySettings(NamedTuple):
    """Judgements, with no measurement on record. A NamedTuple, since compiled code cannot read a dataclass."""

    fewest_seasons: int = 2  # of history, to estimate a seasonal profile
    fewest_per_phase: float = 1.5  # observations, on average; with one, there is no variance within a phase
    gap_discount: float = 0.8  # in the level that fills a gap, an observation's weight relative to the next one


SETTINGS = HistorySettings()


class Summary(NamedTuple):
    """Of a series' observed values."""

    observations: int
    mean: float
    least: float
    greatest: float


def history_of(batch: GroupBatch) -> np.ndarray:
    """A copy of the values, in the one array type that the models are compiled for. An infinite value is a gap."""
    values = np.array(batch.values, dtype=np.float64, order="C")
    values[np.isinf(values)] = np.nan
    return values


def too_short(values: np.ndarray, needed: int) -> list[str | None]:
    """For each series, the reason why it cannot be fitted, or None if it has enough observed periods."""
    return [
        None if count >= needed else f"too short: needs {needed} observed period{'s' * (needed > 1)}, has {count}"
        for count in np.isfinite(values).sum(axis=1).tolist()
    ]


def stored_choices(
    hyperparameters: Sequence[Hyperparameters | None] | None, count: int, key: str
) -> list[Hyperparameters | None]:
    """One entry a series. A choice without the model's own `key` came from a fallback, so the model chooses anew."""
    if hyperparameters is None:
        return [None] * count
    return [choice if choice and key in choice else None for choice in hyperparameters]


@compiled
def recent_span(series: np.ndarray, longest: int) -> tuple[int, int]:
    """Start and stop of the stretch that holds the last `longest` observations; empty if there are none."""
    stop = len(series)
    while stop > 0 and np.isnan(series[stop - 1]):
        stop -= 1
    start = stop
    seen = 0
    for period in range(stop - 1, -1, -1):
        if seen < longest and not np.isnan(series[period]):
            start = period
            seen += 1
    return start, stop


@compiled
def summarise(series: np.ndarray) -> Summary:
    """The mean of a constant is exactly that constant."""
    count = 0
    total = 0.0
    least = np.inf
    greatest = -np.inf
    for value in series:
        if not np.isnan(value):
            count += 1
            total += value
            least = min(least, value)
            greatest = max(greatest, value)
    mean = least if least == greatest else total / max(count, 1)
    return Summary(count, mean, least, greatest)


@compiled
def seasonal_profile(series: np.ndarray, season: int, multiplicative: bool) -> tuple[np.ndarray, float]:
    """Each phase's seasonal index, as a ratio around 1 or a difference around 0; and the share of it that was kept.

    This is the classical decomposition about m, a centred moving average of one season. Over the periods of a phase,

        index = sum(x - m) / sum(w),    where w is m if the season is multiplicative, and otherwise 1.

    The indices are centred, and multiplied by the share 1 - 1/F. F is the variance between phases over that within
    them, as in a one-way analysis of variance, so noise leaves next to no season. Phase 0 is the first period.
    """
    periods = len(series)
    profile = np.full(season, 1.0 if multiplicative else 0.0)
    if season < 2 or periods < SETTINGS.fewest_seasons * season:
        return profile, 0.0
    sums = np.zeros(periods + 1)
    counts = np.zeros(periods + 1)
    for period in range(periods):
        seen = not np.isnan(series[period])
        sums[period + 1] = sums[period] + (series[period] if seen else 0.0)
        counts[period + 1] = counts[period] + seen

    deviations = np.zeros(season)
    weights = np.zeros(season)
    total_squares = 0.0
    used = 0
    phase = -1
    for period in range(periods):
        phase = phase + 1 if phase + 1 < season else 0
        if np.isnan(series[period]):
            continue
        # An even season has no middle period, so two windows, one period apart, are averaged.
        early = min(max(period - season // 2, 0), periods - season)
        late = min(max(period - (season - 1) // 2, 0), periods - season)
        level = sums[early + season] - sums[early] + sums[late + season] - sums[late]
        level /= counts[early + season] - counts[early] + counts[late + season] - counts[late]
        weight = level if multiplicative else 1.0
        if weight > 0:
            deviations[phase] += series[period] - level
            weights[phase] += weight
            total_squares += (series[period] - level) ** 2 / weight
            used += 1

    between_squares = index_sum = 0.0
    phases = 0
    for phase in range(season):
        if weights[phase] > 0:
            between_squares += deviations[phase] ** 2 / weights[phase]
            deviations[phase] /= weights[phase]
            index_sum += deviations[phase]
            phases += 1
    if phases < 2 or used < SETTINGS.fewest_per_phase * phases or between_squares <= 0:
        return profile, 0.0
    within_variance = (total_squares - between_squares) / (used - phases)
    between_variance = between_squares / (phases - 1)
    kept = min(max(1 - within_variance / between_variance, 0.0), 1.0)
    for phase in range(season):
        if weights[phase] > 0:
            profile[phase] += kept * (deviations[phase] - index_sum / phases)
            if multiplicative:
                profile[phase] = max(profile[phase], 0.0)
    return profile, kept


@compiled
def fill_gaps(series: np.ndarray, season: int) -> np.ndarray:
    """A copy in which a gap takes the discounted mean of what came before it, with its phase's seasonal index.

    The first period must be observed.
    """
    filled = np.empty(len(series))
    summary = summarise(series)
    multiplicative = summary.least >= 0
    profile, _ = seasonal_profile(series, season if summary.observations < len(series) else 1, multiplicative)
    total = weight = 0.0
    for period in range(len(series)):
        index = profile[period % len(profile)]
        if np.isnan(series[period]):
            level = total / weight if weight > 0 else 0.0
            filled[period] = level * index if multiplicative else level + index
        else:
            filled[period] = series[period]
            total = SETTINGS.gap_discount * total + (series[period] if multiplicative else series[period] - index)
            weight = SETTINGS.gap_discount * weight + (index if multiplicative else 1.0)
    return filled
