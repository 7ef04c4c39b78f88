"""Exponential smoothing: simple, with a damped trend, with a season, or with both."""

from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

import numpy as np

from shelfcast.models.group.history import (
    history_of,
    recent_span,
    seasonal_profile,
    stored_choices,
    summarise,
    too_short,
)
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.numerics.compiled import compiled, inner

# The columns of a table of model forms. Alpha is NaN until chosen, phi is 0 without a trend, and SEASONAL is 0 or 1.
ALPHA, BETA, PHI, GAMMA, SEASONAL = range(5)
UNCHOSEN = (np.nan, 0.0, 0.0, 0.0, 0.0)


class ExponentialSettings(NamedTuple):
    """Judgements, with no measurement on record. A NamedTuple, since compiled code cannot read a dataclass."""

    # Observations
    shortest_history: int = 2
    shortest_for_trend: int = 10
    longest_history: int = 730  # two years of days; older ones are ignored
    seasons_kept: int = 4  # unless so many seasons are longer still
    # The initial level is the mean of the first fifth of the periods, up to this many, but of a season at least.
    opening_periods: int = 14
    level_floor: float = 0.5  # the least level that a seasonal index is updated with, as a share of the series' mean

    # The grid that is searched
    alphas: tuple[float, ...] = (0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.6, 0.8, 0.99)
    gammas: tuple[float, ...] = (0.03, 0.1, 0.25)
    trends: tuple[tuple[float, float], ...] = ((0.05, 0.9), (0.2, 0.9), (0.05, 0.98), (0.2, 0.98))  # beta and phi
    alpha_shares_with_trend: tuple[float, ...] = (0.4, 1.0)  # of the best alpha without a trend

    # The rolling origins that score it
    origins_per_horizon: int = 4
    fewest_origins: int = 8  # a series too short for more has an origin in every period

    # To be chosen, each of these must cut the squared error to this share of the simpler form's.
    alpha_margin: float = 0.99
    season_margin: float = 0.99
    trend_margin: float = 0.85


SETTINGS = ExponentialSettings()


class Parameters(NamedTuple):
    alpha: float  # smooths the level
    beta: float  # smooths the trend
    phi: float  # damps the trend
    gamma: float  # smooths the seasonal indices


class InitialState(NamedTuple):
    """The trend starts at zero."""

    level: float
    profile: np.ndarray  # each phase's seasonal index; one neutral index where there is no season
    level_floor: float  # positive if the season is multiplicative, and zero if it is additive


class Origins(NamedTuple):
    """The forecasts that score a form: `horizon` periods ahead, from every `stride`-th period."""

    horizon: int
    stride: int


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """Smooth a level l, a trend b and seasonal indices s by the one-step error e = x - (l + phi b) s:

        l <- l + phi b + alpha e
        b <- phi b + alpha beta e
        s <- s + gamma (1 - alpha s) e / l

        forecast h periods ahead = (l + (phi + ... + phi^h) b) s

    This is the Holt-Winters method with a damped trend, except that the level's error is not divided by s, so a day
    that hardly sells cannot throw the level. A series with negative values takes an additive season.

    With no trend or season it is l <- alpha x + (1 - alpha) l, started from the series' mean, with alpha by least
    one-step error. Another alpha, a season or a trend replaces that form only if it cuts the squared error over the
    whole horizon, from rolling origins. Hyperparameters: "kind" and "alpha"; "beta" and "phi" with a trend; and "gamma"
    with a season. GroupBatch and GroupForecast give the arrays' shapes.

    Sources: Kuznetsov and others, "Smoothing algorithms of forecasting", for the simple form; Gardner and McKenzie,
    "Forecasting trends in time series" (1985), for the damping.
    """
    values = history_of(batch)
    failures = too_short(values, SETTINGS.shortest_history)
    rows = [
        _row_of(choice) if choice else UNCHOSEN for choice in stored_choices(hyperparameters, len(values), key="alpha")
    ]
    table = np.array(rows, dtype=np.float64).reshape(len(values), len(UNCHOSEN))
    stride = max(1, batch.horizon // SETTINGS.origins_per_horizon)
    while gcd(stride, batch.season) > 1:  # origins must fall on every phase
        stride += 1
    mean, residuals = _forecast_all(values, batch.season, Origins(batch.horizon, stride), table)
    chosen = [None if failure else _choice_of(row) for failure, row in zip(failures, table.tolist(), strict=True)]
    return GroupForecast(mean=mean, hyperparameters=chosen, failures=failures, residuals=residuals)


def _row_of(choice: Hyperparameters) -> tuple[float, ...]:
    return choice["alpha"], choice.get("beta", 0.0), choice.get("phi", 0.0), choice.get("gamma", 0.0), "gamma" in choice


def _choice_of(row: list[float]) -> Hyperparameters:
    choice: Hyperparameters = {"kind": "simple", "alpha": row[ALPHA]}
    if row[PHI]:
        choice |= {"kind": "damped", "beta": row[BETA], "phi": row[PHI]}
    if row[SEASONAL]:
        choice |= {"kind": "damped_seasonal" if row[PHI] else "seasonal", "gamma": row[GAMMA]}
    return choice


@inner
def _smooth(
    series: np.ndarray, initial: InitialState, parameters: Parameters, origins: Origins, fitted: np.ndarray
) -> float:
    """Fill `fitted` with the one-step forecasts, and return the squared error of the forecasts from `origins`."""
    alpha, beta, phi, gamma = parameters
    level, profile, level_floor = initial
    multiplicative = level_floor > 0
    season = len(profile)
    indices = profile.copy()
    trend = loss = 0.0
    phase = 0
    until_origin = 1
    for period in range(len(series)):
        if until_origin == 0:
            until_origin = origins.stride
            later_level = level
            later_trend = trend
            later_phase = phase
            for target in range(period, min(period + origins.horizon, len(series))):
                later_trend *= phi
                later_level += later_trend
                index = indices[later_phase]
                error = series[target] - (later_level * index if multiplicative else later_level + index)
                loss += 0.0 if np.isnan(error) else error * error
                later_phase = later_phase + 1 if later_phase + 1 < season else 0
        until_origin -= 1

        trend *= phi
        level += trend
        index = indices[phase]
        fitted[period] = level * index if multiplicative else level + index
        if not np.isnan(series[period]):
            error = series[period] - fitted[period]
            # At a large index, alpha e would carry the level past the observation. It stops there.
            step = error / index if multiplicative and alpha * index > 1 else alpha * error
            level += step
            trend += beta * step
            if gamma > 0 and multiplicative:
                indices[phase] = max(index + gamma * (error - step * index) / max(level, level_floor), 0.0)
            elif gamma > 0:
                indices[phase] = index + gamma * (error - step)
        phase = phase + 1 if phase + 1 < season else 0
    return loss


@inner
def _one_step_alpha(series: np.ndarray, mean: float) -> float:
    """The alpha of simple smoothing, started from `mean`, that has the least squared one-step error."""
    levels = np.full(len(SETTINGS.alphas), mean)
    losses = np.zeros(len(SETTINGS.alphas))
    for value in series:
        if not np.isnan(value):
            for place in range(len(SETTINGS.alphas)):
                losses[place] += (value - levels[place]) ** 2
                levels[place] += SETTINGS.alphas[place] * (value - levels[place])
    best = 0
    for place in range(len(losses)):
        if losses[place] < losses[best]:
            best = place
    return SETTINGS.alphas[best]


@inner
def _opening_state(series: np.ndarray, profile: np.ndarray, level_floor: float) -> InitialState:
    """The level is the seasonally adjusted mean of the first periods."""
    total = weight = 0.0
    opening = max(len(profile), min(len(series) // 5, SETTINGS.opening_periods))
    for period in range(min(len(series), opening)):
        if not np.isnan(series[period]):
            index = profile[period % len(profile)]
            total += series[period] if level_floor > 0 else series[period] - index
            weight += index if level_floor > 0 else 1.0
    return InitialState(total / weight if weight > 0 else 0.0, profile, level_floor)


@inner
def _choose(series: np.ndarray, season: int, origins: Origins, level_floor: float, form: np.ndarray) -> None:
    """Fill `form`, an UNCHOSEN row, by a greedy search: alpha first, then a season, then a trend."""
    count, mean, _, _ = summarise(series)
    fitted = np.empty(len(series))
    no_season = np.full(1, 1.0 if level_floor > 0 else 0.0)
    initial = InitialState(mean, no_season, level_floor)
    form[ALPHA] = _one_step_alpha(series, mean)
    least_loss = _smooth(series, initial, Parameters(form[ALPHA], beta=0.0, phi=0.0, gamma=0.0), origins, fitted)
    threshold = least_loss * SETTINGS.alpha_margin
    for alpha in SETTINGS.alphas:
        loss = _smooth(series, initial, Parameters(alpha, beta=0.0, phi=0.0, gamma=0.0), origins, fitted)
        if loss < threshold:
            form[ALPHA] = alpha
            least_loss = threshold = loss

    profile, kept = seasonal_profile(series, season, level_floor > 0)
    if kept > 0:
        initial = _opening_state(series, profile, level_floor)
        # The profile has seen the periods it is scored on: Akaike's final prediction error makes up for that.
        optimism = (count + kept * season) / max(count - kept * season, 1.0)
        threshold = least_loss * SETTINGS.season_margin / optimism
        for alpha in SETTINGS.alphas:
            loss = _smooth(series, initial, Parameters(alpha, beta=0.0, phi=0.0, gamma=0.0), origins, fitted)
            if loss < threshold:
                form[ALPHA] = alpha
                form[SEASONAL] = 1.0
                least_loss = threshold = loss
    if form[SEASONAL]:
        for gamma in SETTINGS.gammas:
            loss = _smooth(series, initial, Parameters(form[ALPHA], beta=0.0, phi=0.0, gamma=gamma), origins, fitted)
            if loss < least_loss:
                form[GAMMA] = gamma
                least_loss = loss

    if count >= SETTINGS.shortest_for_trend:
        initial = _opening_state(series, profile if form[SEASONAL] else no_season, level_floor)
        threshold = least_loss * SETTINGS.trend_margin
        alpha_without_trend = form[ALPHA]
        for share in SETTINGS.alpha_shares_with_trend:
            alpha = round(share * alpha_without_trend, 3)
            for beta, phi in SETTINGS.trends:
                loss = _smooth(series, initial, Parameters(alpha, beta, phi, form[GAMMA]), origins, fitted)
                if loss < threshold:
                    form[ALPHA] = alpha
                    form[BETA] = beta
                    form[PHI] = phi
                    threshold = loss


@compiled
def _forecast_all(
    values: np.ndarray, season: int, origins: Origins, forms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts and the residuals. Each UNCHOSEN row of `forms` is replaced by the choice."""
    horizon, stride = origins
    mean = np.full((len(values), horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    for row in range(len(values)):
        start, stop = recent_span(values[row], max(SETTINGS.longest_history, SETTINGS.seasons_kept * season))
        series = values[row, start:stop]
        count, average, least, _ = summarise(series)
        if count < SETTINGS.shortest_history:
            continue
        level_floor = SETTINGS.level_floor * average if least >= 0 else 0.0
        form = forms[row]
        if np.isnan(form[ALPHA]):
            own_origins = Origins(horizon, stride if count > SETTINGS.fewest_origins * stride else 1)
            _choose(series, season, own_origins, level_floor, form)
        profile, _ = seasonal_profile(series, season if form[SEASONAL] else 1, level_floor > 0)
        if form[SEASONAL] or form[PHI]:
            initial = _opening_state(series, profile, level_floor)
        else:
            initial = InitialState(average, profile, level_floor)

        # The horizon is smoothed as a gap, in which a one-step forecast is the forecast from the last observation.
        past = values.shape[1] - start
        extended = np.full(past + horizon, np.nan)
        for period in range(len(series)):
            extended[period] = series[period]
        fitted = np.empty(len(extended))
        parameters = Parameters(form[ALPHA], form[BETA], form[PHI], form[GAMMA])
        _smooth(extended, initial, parameters, Origins(horizon, stride=len(extended)), fitted)
        for period in range(1, len(series)):
            residuals[row, start + period] = series[period] - fitted[period]
        for lead in range(horizon):
            mean[row, lead] = max(fitted[past + lead], 0.0) if least >= 0 else fitted[past + lead]
    return mean, residuals
