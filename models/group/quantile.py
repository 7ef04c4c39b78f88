"""Quantile autoregression, after Klochkov, "Quasiperiodic time series forecast using nonparametric methods"."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shelfcast.models.group.history import fill_gaps, history_of, recent_span, stored_choices, summarise, too_short
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.numerics.compiled import compiled, inner
from shelfcast.models.numerics.quantile_simplex import quantile_regression, solve_levels

UNCHOSEN = 0  # in place of a number of lags


class QuantileSettings(NamedTuple):
    """The first two are Klochkov's, and the rest are judgements, with no measurement on record.

    A NamedTuple, since compiled code cannot read a dataclass.
    """

    quartiles: tuple[float, ...] = (0.25, 0.5, 0.75)
    quartile_weights: tuple[float, ...] = (0.3, 0.4, 0.3)

    shortest_history: int = 8  # observations
    longest_history: int = 196  # observations: 28 weeks of days; older ones are ignored
    seasons_kept: int = 14  # unless so many seasons are longer still

    lags_without_season: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 12)  # the candidates
    lags_with_yearly_season: tuple[int, ...] = (1, 2, 4, 8)  # besides the season itself, and one more
    longest_doubled_season: int = 12  # periods; up to this, two whole seasons of lags are a candidate
    rows_per_coefficient: int = 2  # that a candidate needs, in each half of the history

    largest_growth: float = 1.1  # the factor by which the recursion may grow over the horizon
    damping: float = 0.997  # one step of damping multiplies the recursion's roots by this
    most_damping_steps: int = 2000
    level_discount: float = 0.97  # in the recent mean, an observation's weight relative to the next one


SETTINGS = QuantileSettings()


class History(NamedTuple):
    """One series, from an observed period to its last observed one. A gap is never a target, but may be a lag."""

    targets: np.ndarray  # NaN in gaps
    filled: np.ndarray  # the same, with the gaps filled


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """Regress each quartile q of the series on its own last k values:

        Q_q(x[t]) = b_q[0] + b_q[1] x[t - 1] + ... + b_q[k] x[t - k]

    and forecast by recursion, with the three sets of coefficients averaged:

        x[t] = c + a[1] x[t - 1] + ... + a[k] x[t - k],    a = 0.3 b_0.25 + 0.4 b_0.5 + 0.3 b_0.75

    The constant c leads the recursion to the recent mean, which quartiles of sparse counts fall far short of. A
    recursion that would grow too fast is damped. The number of lags k, and whether the regressions have an intercept,
    go by the `control_error`. Hyperparameters: {"lags": k, "intercept": bool}. GroupBatch and GroupForecast give the
    arrays' shapes.
    """
    values = history_of(batch)
    failures = too_short(values, SETTINGS.shortest_history)
    stored = stored_choices(hyperparameters, len(values), key="lags")
    lags = np.array([choice["lags"] if choice else UNCHOSEN for choice in stored], dtype=np.int64)
    intercepts = np.array([bool(choice and choice["intercept"]) for choice in stored], dtype=np.int64)
    mean, residuals = _forecast_all(
        values,
        season=batch.season,
        horizon=batch.horizon,
        candidates=np.array(_candidate_lags(batch), dtype=np.int64),
        lags=lags,
        intercepts=intercepts,
    )
    chosen = [
        None if failure else {"lags": count, "intercept": bool(intercept)}
        for failure, count, intercept in zip(failures, lags.tolist(), intercepts.tolist(), strict=True)
    ]
    return GroupForecast(mean=mean, hyperparameters=chosen, failures=failures, residuals=residuals, arma_terms=lags)


def fit_quantiles(series: np.ndarray, lags: int, intercept: bool = False) -> np.ndarray:
    """One series' coefficients, quartiles x features: lag 1 first, and the intercept, if any, last."""
    series = _observed_stretch(series)
    columns, targets = _lagged(History(series, fill_gaps(series, 1)), lags, int(intercept), len(series))
    return quantile_regression(columns.T, targets, SETTINGS.quartiles)


def control_error(series: np.ndarray, lags: int, intercept: bool = False) -> float:
    """The paper's held-out error: sum|e| / sum|x| on the later half of the rows, of the median fitted to the earlier.

    NaN if the series is all zeros, or too short for that many lags.
    """
    series = _observed_stretch(series)
    if not np.nansum(np.abs(series)):
        return np.nan
    series /= np.nanmax(np.abs(series))
    return _control_error(History(series, fill_gaps(series, 1)), lags, int(intercept), _halfway(series, lags))


def _candidate_lags(batch: GroupBatch) -> Sequence[int]:
    """A season shorter than a year is always spanned: one lag may win a step ahead, but loses over the horizon."""
    season = batch.season
    if season == 1:
        return SETTINGS.lags_without_season
    if batch.season_is_within_year:
        return [season, 2 * season if season <= SETTINGS.longest_doubled_season else season + 1]
    return sorted({*SETTINGS.lags_with_yearly_season, season, season + 1})


def _observed_stretch(series: np.ndarray) -> np.ndarray:
    series = np.array(series, dtype=np.float64)
    start, stop = recent_span(series, len(series))
    return series[start:stop]


@compiled
def _halfway(series: np.ndarray, first: int) -> int:
    """The period that splits the observations from `first` on into two equal parts."""
    remaining = summarise(series[first:]).observations // 2
    period = first
    while remaining > 0:
        remaining -= not np.isnan(series[period])
        period += 1
    return period


@compiled
def _lagged(history: History, lags: int, intercept: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The regression on the periods before `stop`: features x rows, and each row's target. `intercept` is 0 or 1."""
    series, filled = history
    rows = summarise(series[lags:stop]).observations
    columns = np.zeros((lags + intercept, rows))
    targets = np.zeros(rows)
    row = 0
    for period in range(lags, min(stop, len(series))):
        if not np.isnan(series[period]):
            targets[row] = series[period]
            for feature in range(lags + intercept):
                columns[feature, row] = filled[period - 1 - feature] if feature < lags else 1.0
            row += 1
    return columns, targets


@inner
def _predict(filled: np.ndarray, period: int, coefficients: np.ndarray, lags: int) -> float:
    """One step of the recursion. A coefficient beyond the lags' is its constant."""
    value = coefficients[lags] if len(coefficients) > lags else 0.0
    for lag in range(lags):
        value += coefficients[lag] * filled[period - 1 - lag]
    return value


@compiled
def _control_error(history: History, lags: int, intercept: int, split: int) -> float:
    series, filled = history
    columns, targets = _lagged(history, lags, intercept, split)
    if len(targets) <= lags + intercept:
        return np.nan
    median = solve_levels(columns, targets, np.full(1, 0.5))[0]
    errors = total = 0.0
    for period in range(split, len(series)):
        if not np.isnan(series[period]):
            errors += abs(series[period] - _predict(filled, period, median, lags))
            total += abs(series[period])
    return errors / total if total > 0 else np.nan


@inner
def _choose(history: History, candidates: np.ndarray) -> tuple[int, int]:
    """The lags and the intercept. All are scored on the same periods, and a later one must win by over rounding."""
    longest = 1
    for lags in candidates:
        if summarise(history.targets[lags:]).observations >= 2 * SETTINGS.rows_per_coefficient * (lags + 1):
            longest = lags
    split = _halfway(history.targets, longest)
    best = (min(longest, candidates[0]), 1)
    least_error = np.inf
    for lags in candidates:
        for intercept in (1, 0):
            error = _control_error(history, lags, intercept, split) if lags <= longest else np.nan
            if error < least_error - 1e-6:
                best = (lags, intercept)
                least_error = error
    return best


@inner
def _grows_faster(coefficients: np.ndarray, rate: float) -> bool:
    """Whether the recursion with these lags' coefficients has a root of modulus `rate` or more (Schur-Cohn test)."""
    terms = np.zeros(len(coefficients))
    for lag in range(len(terms)):
        terms[lag] = coefficients[lag] / rate ** (lag + 1)
    for order in range(len(terms) - 1, -1, -1):
        reflection = terms[order]
        if abs(reflection) >= 1:
            return True
        for lag in range((order + 1) // 2):
            near = terms[lag]
            far = terms[order - 1 - lag]
            terms[lag] = (near + reflection * far) / (1 - reflection**2)
            terms[order - 1 - lag] = (far + reflection * near) / (1 - reflection**2)
    return False


@inner
def _constant(columns: np.ndarray, targets: np.ndarray, coefficients: np.ndarray) -> float:
    """The recursion's constant c, given the lags' coefficients a.

    With c0 = (1 - sum(a)) times the recent mean, the recursion settles at that mean. The least-squares constant,
    c0 + d, would settle at a level long gone, or add a drift of noise at every lead. So d counts only as far as it
    outweighs the one-step errors:

        c = c0 + d * d^2 / (d^2 + variance of the errors)
    """
    total = squares = discounted_total = discounted_count = 0.0
    for row in range(len(targets)):
        remainder = targets[row]
        for lag in range(len(coefficients)):
            remainder -= coefficients[lag] * columns[lag, row]
        total += remainder
        squares += remainder**2
        discounted_total = SETTINGS.level_discount * discounted_total + targets[row]
        discounted_count = SETTINGS.level_discount * discounted_count + 1
    settling = discounted_total / discounted_count
    for coefficient in coefficients:
        settling -= coefficient * discounted_total / discounted_count
    least_squares = total / len(targets)
    variance = max(squares / len(targets) - least_squares**2, 1e-18)
    distance = least_squares - settling
    return settling + distance**3 / (distance**2 + variance)


@inner
def _mean_recursion(history: History, lags: int, intercept: int, horizon: int) -> np.ndarray:
    """The lags' coefficients, and last a constant, of a stable recursion for the mean."""
    columns, targets = _lagged(history, lags, intercept, len(history.targets))
    by_quartile = solve_levels(columns, targets, np.array(SETTINGS.quartiles))
    coefficients = np.zeros(lags + 1)
    for quartile in range(len(by_quartile)):
        for lag in range(lags):
            coefficients[lag] += SETTINGS.quartile_weights[quartile] * by_quartile[quartile, lag]
    for _ in range(SETTINGS.most_damping_steps):
        if not _grows_faster(coefficients[:lags], SETTINGS.largest_growth ** (1 / horizon)):
            break
        for lag in range(lags):
            coefficients[lag] *= SETTINGS.damping ** (lag + 1)
    coefficients[lags] = _constant(columns, targets, coefficients[:lags])
    return coefficients


@compiled
def _forecast_all(
    values: np.ndarray, season: int, horizon: int, candidates: np.ndarray, lags: np.ndarray, intercepts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts and the residuals.

    Where `lags` is UNCHOSEN, or too many for the series, it and `intercepts` are replaced by the choice.
    """
    mean = np.full((len(values), horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    for row in range(len(values)):
        start, stop = recent_span(values[row], max(SETTINGS.longest_history, SETTINGS.seasons_kept * season))
        count, _, least, greatest = summarise(values[row, start:stop])
        if count < SETTINGS.shortest_history:
            continue
        # The simplex method wants values near one.
        scale = max(abs(least), abs(greatest)) if least != 0 or greatest != 0 else 1.0
        series = np.zeros(stop - start)
        for period in range(len(series)):
            series[period] = values[row, start + period] / scale
        history = History(series, fill_gaps(series, season))
        if lags[row] == UNCHOSEN or summarise(series[lags[row] :]).observations <= lags[row] + 1:
            lags[row], intercepts[row] = _choose(history, candidates)
        coefficients = _mean_recursion(history, lags[row], intercepts[row], horizon)

        past = values.shape[1] - start
        path = np.zeros(past + horizon)
        for period in range(len(series)):
            path[period] = history.filled[period]
        for period in range(lags[row], len(series)):
            residuals[row, start + period] = (series[period] - _predict(path, period, coefficients, lags[row])) * scale
        for period in range(len(series), len(path)):
            predicted = _predict(path, period, coefficients, lags[row])
            path[period] = max(predicted, 0.0) if least >= 0 else predicted
        for lead in range(horizon):
            mean[row, lead] = path[past + lead] * scale
    return mean, residuals
