"""What the group models need to know of a series' history: where it lies, its gaps and its season."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.interface import Form, GroupBatch
from shelfcast.models.numerics.compiled import compiled


def history_of(batch: GroupBatch) -> np.ndarray:
    """The values in the one array type that the kernels are compiled for."""
    values = np.array(batch.values, dtype=np.float64, order="C")
    values[np.isinf(values)] = np.nan
    return values


def too_short(values: np.ndarray, needed: int) -> list[str | None]:
    """For each series, the reason why it cannot be fitted, or None if it has enough observed periods."""
    return [
        None if count >= needed else f"too short: needs {needed} observed period{'s' * (needed > 1)}, has {count}"
        for count in np.isfinite(values).sum(axis=1).tolist()
    ]


def stored_forms(forms: Sequence[Form | None] | None, count: int, key: str) -> list[Form | None]:
    """One entry a series. A form without the model's own `key` came from a fallback, so the model chooses anew."""
    if forms is None:
        return [None] * count
    return [form if form and key in form else None for form in forms]


@compiled
def recent_span(series: np.ndarray, longest: int) -> tuple[int, int]:
    """Start and stop of the stretch that holds the last `longest` observations; empty if there are none."""
    stop = len(series)
    while stop > 0 and np.isnan(series[stop - 1]):
        stop -= 1
    start, seen = stop, 0
    for period in range(stop - 1, -1, -1):
        if seen < longest and not np.isnan(series[period]):
            start = period
            seen += 1
    return start, stop


@compiled
def summarise(series: np.ndarray) -> tuple[int, float, float, float]:
    """Count, mean, least and greatest of the observed values. The mean of a constant is exact."""
    count, total, least, greatest = 0, 0.0, np.inf, -np.inf
    for value in series:
        if not np.isnan(value):
            count += 1
            total += value
            least = min(least, value)
            greatest = max(greatest, value)
    return count, least if least == greatest else total / max(count, 1), least, greatest


@compiled
def seasonal_profile(series: np.ndarray, season: int, multiplicative: bool) -> tuple[np.ndarray, float]:
    """Each phase's effect, as a ratio around 1 or a difference around 0, and the share of it that was kept.

    This is the classical decomposition about a centred moving average of one season. The effects are shrunk by
    1 - 1/F, with F the variance between phases over that within them, so noise leaves next to no season.
    Phase 0 is the first period of `series`.
    """
    periods, neutral = len(series), 1.0 if multiplicative else 0.0
    effects = np.full(season, neutral)
    if season < 2 or periods < 2 * season:
        return effects, 0.0
    sums, counts = np.zeros(periods + 1), np.zeros(periods + 1)
    for period in range(periods):
        seen = not np.isnan(series[period])
        sums[period + 1] = sums[period] + (series[period] if seen else 0.0)
        counts[period + 1] = counts[period] + seen
    deviations, weights = np.zeros(season), np.zeros(season)
    squares, used, phase = 0.0, 0, -1
    for period in range(periods):
        phase = phase + 1 if phase + 1 < season else 0
        if np.isnan(series[period]):
            continue
        early = min(max(period - season // 2, 0), periods - season)
        late = min(max(period - (season - 1) // 2, 0), periods - season)
        level = (sums[early + season] - sums[early] + sums[late + season] - sums[late]) / (
            counts[early + season] - counts[early] + counts[late + season] - counts[late]
        )
        weight = level if multiplicative else 1.0
        if weight > 0:
            deviations[phase] += series[period] - level
            weights[phase] += weight
            squares += (series[period] - level) ** 2 / weight
            used += 1
    between, phases, centre = 0.0, 0, 0.0
    for phase in range(season):
        if weights[phase] > 0:
            between += deviations[phase] ** 2 / weights[phase]
            deviations[phase] /= weights[phase]
            centre += deviations[phase]
            phases += 1
    if phases < 2 or used < 1.5 * phases or between <= 0:
        return effects, 0.0
    kept = min(max(1 - (squares - between) / (used - phases) / (between / (phases - 1)), 0.0), 1.0)
    for phase in range(season):
        if weights[phase] > 0:
            effects[phase] += kept * (deviations[phase] - centre / phases)
            if multiplicative:
                effects[phase] = max(effects[phase], 0.0)
    return effects, kept


@compiled
def fill_gaps(series: np.ndarray, season: int) -> np.ndarray:
    """A copy in which a gap takes the recent level, in its season. The first period must be observed."""
    filled = np.empty(len(series))
    count, _, least, _ = summarise(series)
    effects, _ = seasonal_profile(series, season if count < len(series) else 1, least >= 0)
    total, weight = 0.0, 0.0
    for period in range(len(series)):
        effect = effects[period % len(effects)]
        if np.isnan(series[period]):
            level = total / weight if weight > 0 else 0.0
            filled[period] = level * effect if least >= 0 else level + effect
        else:
            filled[period] = series[period]
            total = 0.8 * total + (series[period] if least >= 0 else series[period] - effect)
            weight = 0.8 * weight + (effect if least >= 0 else 1.0)
    return filled
