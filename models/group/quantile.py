"""Quantile autoregression, after Klochkov, "Quasiperiodic time series forecast using nonparametric methods"."""

from collections.abc import Sequence

import numpy as np

from shelfcast.models.group.history import fill_gaps, history_of, recent_span, stored_forms, summarise, too_short
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.numerics.compiled import compiled, inner
from shelfcast.models.numerics.quantile_simplex import quantile_regression, solve_levels

QUARTILES = (0.25, 0.5, 0.75)
QUARTILE_WEIGHTS = (0.3, 0.4, 0.3)
SHORTEST_HISTORY = 8
LONGEST_HISTORY = 196
ROWS_A_COEFFICIENT = 2
GROWTH_A_HORIZON = 1.1
LEVEL_MEMORY = 0.97


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """Fit Q_theta(x_t) = b_0 + b_1 x_{t-1} + ... + b_k x_{t-k} at the three quartiles, and weigh them 0.3, 0.4, 0.3.

    The lag count k, and whether there is an intercept b_0, go by the control error of the median. The estimate is
    then moved to the recent mean, which quartiles of sparse counts fall far short of, and fed back for
    later leads. A recursion that would grow by more than a tenth over the horizon is damped.
    """
    values = history_of(batch)
    failures = too_short(values, SHORTEST_HISTORY)
    stored = stored_forms(forms, len(values), "lags")
    lags = np.array([form["lags"] if form else 0 for form in stored], dtype=np.int64)
    intercepts = np.array([bool(form and form["intercept"]) for form in stored], dtype=np.int64)
    mean = np.full((len(values), batch.horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    _forecast_all(values, batch.season, candidate_lags(batch.season, batch.year), lags, intercepts, mean, residuals)
    chosen = [
        None if failure else {"lags": count, "intercept": bool(intercept)}
        for failure, count, intercept in zip(failures, lags.tolist(), intercepts.tolist(), strict=True)
    ]
    return GroupForecast(mean, chosen, failures, residuals, lags)


def candidate_lags(season: int, year: float) -> np.ndarray:
    """A season shorter than a year is always spanned: one lag may win a step ahead, but loses over the horizon."""
    if season == 1:
        return np.array([1, 2, 3, 4, 6, 8, 12], dtype=np.int64)
    if year > 1.5 * season:
        return np.array([season, 2 * season if season <= 12 else season + 1], dtype=np.int64)
    return np.array(sorted({1, 2, 4, 8, season, season + 1}), dtype=np.int64)


def fit_quantiles(
    series: np.ndarray, lags: int, intercept: bool = False, levels: tuple[float, ...] = QUARTILES
) -> np.ndarray:
    """One series' coefficients, levels x features: lag 1 first, and the intercept, if any, last."""
    series = _observed_stretch(series)
    columns, targets = _lagged(series, fill_gaps(series, 1), lags, int(intercept), lags, len(series))
    return quantile_regression(columns.T, targets, levels)


def control_error(series: np.ndarray, lags: int, intercept: bool = False) -> float:
    """sum|e| / sum|x| on the later half of the rows, of the median fitted to the earlier half.

    NaN if the series is all zeros, or too short for that many lags.
    """
    series = _observed_stretch(series)
    if not np.nansum(np.abs(series)):
        return np.nan
    series /= np.nanmax(np.abs(series))
    return _control_error(series, fill_gaps(series, 1), lags, int(intercept), _halfway(series, lags))


def _observed_stretch(series: np.ndarray) -> np.ndarray:
    series = np.array(series, dtype=np.float64)
    start, stop = recent_span(series, len(series))
    return series[start:stop]


@compiled
def _halfway(series: np.ndarray, first: int) -> int:
    """The period that splits the observations from `first` on into two equal parts."""
    left, period = summarise(series[first:])[0] // 2, first
    while left > 0:
        left -= not np.isnan(series[period])
        period += 1
    return period


@compiled
def _lagged(
    series: np.ndarray, filled: np.ndarray, lags: int, intercept: int, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """Features x rows, and targets. A gap is never a target, but its filling serves as a lag."""
    size = summarise(series[start:stop])[0]
    columns, targets, row = np.zeros((lags + intercept, size)), np.zeros(size), 0
    for period in range(start, min(stop, len(series))):
        if not np.isnan(series[period]):
            targets[row] = series[period]
            for feature in range(lags + intercept):
                columns[feature, row] = filled[period - 1 - feature] if feature < lags else 1.0
            row += 1
    return columns, targets


@inner
def _predict(filled: np.ndarray, period: int, weights: np.ndarray, lags: int) -> float:
    value = weights[lags] if len(weights) > lags else 0.0
    for lag in range(lags):
        value += weights[lag] * filled[period - 1 - lag]
    return value


@compiled
def _control_error(series: np.ndarray, filled: np.ndarray, lags: int, intercept: int, split: int) -> float:
    columns, targets = _lagged(series, filled, lags, intercept, lags, split)
    if len(targets) <= lags + intercept:
        return np.nan
    median = solve_levels(columns, targets, np.full(1, 0.5))[0]
    missed, total = 0.0, 0.0
    for period in range(split, len(series)):
        if not np.isnan(series[period]):
            missed += abs(series[period] - _predict(filled, period, median, lags))
            total += abs(series[period])
    return missed / total if total > 0 else np.nan


@inner
def _choose(series: np.ndarray, filled: np.ndarray, candidates: np.ndarray) -> tuple[int, int]:
    """All candidates are scored on the same periods, and a later one must win by more than rounding."""
    longest = 1
    for lags in candidates:
        if summarise(series[lags:])[0] >= 2 * ROWS_A_COEFFICIENT * (lags + 1):
            longest = lags
    split = _halfway(series, longest)
    best, least = (min(longest, candidates[0]), 1), np.inf
    for lags in candidates:
        for intercept in range(1, -1, -1):
            error = _control_error(series, filled, lags, intercept, split) if lags <= longest else np.nan
            if error < least - 1e-6:
                best, least = (lags, intercept), error
    return best


@inner
def _grows_faster(weights: np.ndarray, lags: int, rate: float) -> bool:
    """Whether the recursion has a root of modulus `rate` or more, by the Schur-Cohn test."""
    terms = np.zeros(lags)
    for lag in range(lags):
        terms[lag] = weights[lag] / rate ** (lag + 1)
    for order in range(lags - 1, -1, -1):
        reflection = terms[order]
        if abs(reflection) >= 1:
            return True
        for lag in range((order + 1) // 2):
            near, far = terms[lag], terms[order - 1 - lag]
            terms[lag] = (near + reflection * far) / (1 - reflection**2)
            terms[order - 1 - lag] = (far + reflection * near) / (1 - reflection**2)
    return False


@inner
def _constant(columns: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> float:
    """The constant that makes the recursion settle at the recent mean.

    The constant that fits the whole history best would settle at a level long gone, or add a drift of noise at
    every lead. It counts only as far as its distance from the other outweighs the one-step errors.
    """
    level, mass, total, squares = 0.0, 0.0, 0.0, 0.0
    for row in range(len(targets)):
        rest = targets[row]
        for lag in range(len(weights)):
            rest -= weights[lag] * columns[lag, row]
        total, squares = total + rest, squares + rest**2
        level, mass = LEVEL_MEMORY * level + targets[row], LEVEL_MEMORY * mass + 1
    settling, fitting = level / mass, total / len(targets)
    for weight in weights:
        settling -= weight * level / mass
    distance, variance = fitting - settling, max(squares / len(targets) - fitting**2, 1e-18)
    return settling + distance**3 / (distance**2 + variance)


@inner
def _mean_recursion(series: np.ndarray, filled: np.ndarray, lags: int, intercept: int, horizon: int) -> np.ndarray:
    """The lags' weights, and last a constant, of a stable recursion for the mean."""
    columns, targets = _lagged(series, filled, lags, intercept, lags, len(series))
    levels, weights = np.zeros(len(QUARTILES)), np.zeros(lags + 1)
    for place in range(len(QUARTILES)):
        levels[place] = QUARTILES[place]
    quartiles = solve_levels(columns, targets, levels)
    for place in range(len(QUARTILES)):
        for lag in range(lags):
            weights[lag] += QUARTILE_WEIGHTS[place] * quartiles[place, lag]
    for _ in range(2000):
        if not _grows_faster(weights, lags, GROWTH_A_HORIZON ** (1 / horizon)):
            break
        for lag in range(lags):
            weights[lag] *= 0.997 ** (lag + 1)
    weights[lags] = _constant(columns, targets, weights[:lags])
    return weights


@compiled
def _forecast_all(
    values: np.ndarray,
    season: int,
    candidates: np.ndarray,
    lags: np.ndarray,
    intercepts: np.ndarray,
    mean: np.ndarray,
    residuals: np.ndarray,
) -> None:
    periods, horizon = values.shape[1], mean.shape[1]
    for row in range(len(values)):
        start, stop = recent_span(values[row], max(LONGEST_HISTORY, 14 * season))
        count, _, least, greatest = summarise(values[row, start:stop])
        if count < SHORTEST_HISTORY:
            continue
        size = max(abs(least), abs(greatest)) if least != 0 or greatest != 0 else 1.0
        series, path = np.zeros(stop - start), np.zeros(periods - start + horizon)
        for period in range(len(series)):
            series[period] = values[row, start + period] / size
        filled = fill_gaps(series, season)
        if lags[row] == 0 or summarise(series[lags[row] :])[0] <= lags[row] + 1:
            lags[row], intercepts[row] = _choose(series, filled, candidates)
        weights = _mean_recursion(series, filled, lags[row], intercepts[row], horizon)
        for period in range(len(path)):
            if period >= len(series):
                ahead = _predict(path, period, weights, lags[row])
                path[period] = max(ahead, 0.0) if least >= 0 else ahead
            else:
                path[period] = filled[period]
                if period >= lags[row]:
                    residuals[row, start + period] = (
                        series[period] - _predict(path, period, weights, lags[row])
                    ) * size
        for lead in range(horizon):
            mean[row, lead] = path[periods - start + lead] * size
