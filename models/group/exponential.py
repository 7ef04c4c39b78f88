"""Exponential smoothing: simple, with a damped trend, with a season, or with both."""

from collections.abc import Sequence
from math import gcd

import numpy as np

from shelfcast.models.group.history import history_of, recent_span, seasonal_profile, stored_forms, summarise, too_short
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.numerics.compiled import compiled, inner

LONGEST_HISTORY = 730
SHORTEST_FOR_TREND = 10
ORIGINS_A_HORIZON = 4
ALPHAS = (0.01, 0.02, 0.035, 0.06, 0.1, 0.15, 0.22, 0.32, 0.45, 0.6, 0.8, 0.99)
GAMMAS = (0.03, 0.1, 0.25)
TRENDS = ((0.05, 0.9), (0.2, 0.9), (0.05, 0.98), (0.2, 0.98))  # beta and phi
# A richer form must cut the error to this share of the simpler form's.
SEASON_MARGIN, TREND_MARGIN, TUNING_MARGIN = 0.99, 0.85, 0.99
# A series' row of parameters. Phi is 0 without a trend.
ALPHA, BETA, PHI, GAMMA, SEASONAL = range(5)
KINDS = {
    (False, False): "simple",
    (True, False): "damped",
    (False, True): "seasonal",
    (True, True): "damped_seasonal",
}


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """Smooth a level l, a trend b and seasonal ratios s by the one-step error e = x - (l + phi b) s:

        l <- l + phi b + alpha e,    b <- phi b + alpha beta e,    s <- s + gamma e / l

    With no trend or season this is S_t = alpha x_t + (1 - alpha) S_{t-1}, started from the series' mean, with alpha
    by least one-step error (Kuznetsov and others, "Smoothing algorithms of forecasting"). Another alpha, a season or
    a trend replaces that form only if it cuts the squared error over the whole horizon, from rolling origins.
    The error is not divided by s, so a day that hardly sells cannot throw the level. A series with negative values
    takes an additive season.
    """
    values = history_of(batch)
    failures = too_short(values, 2)
    unset = (np.nan, 0.0, 0.0, 0.0, 0.0)
    rows = [_parameters(form) if form else unset for form in stored_forms(forms, len(values), "alpha")]
    parameters = np.array(rows, dtype=np.float64).reshape(len(values), len(unset))
    mean = np.full((len(values), batch.horizon), np.nan)
    residuals = np.full(values.shape, np.nan)
    stride = max(1, batch.horizon // ORIGINS_A_HORIZON)
    while gcd(stride, batch.season) > 1:  # origins must fall on every phase
        stride += 1
    _forecast_all(values, batch.season, stride, parameters, mean, residuals)
    chosen = [None if failure else _form(*row) for failure, row in zip(failures, parameters.tolist(), strict=True)]
    return GroupForecast(mean, chosen, failures, residuals)


def _parameters(form: Form) -> tuple[float, ...]:
    return form["alpha"], form.get("beta", 0.0), form.get("phi", 0.0), form.get("gamma", 0.0), "gamma" in form


def _form(alpha: float, beta: float, phi: float, gamma: float, seasonal: float) -> Form:
    form = {"kind": KINDS[phi > 0, seasonal > 0], "alpha": alpha}
    if phi:
        form |= {"beta": beta, "phi": phi}
    if seasonal:
        form["gamma"] = gamma
    return form


@inner
def _smooth(
    series: np.ndarray,
    level: float,
    profile: np.ndarray,
    floor: float,
    weights: tuple[float, float, float, float],
    horizon: int,
    stride: int,
    fitted: np.ndarray,
) -> float:
    """Fill `fitted` with one-step forecasts; return the squared error over the horizon from every `stride`-th origin.

    The season is multiplicative if `floor`, the least level that an error is divided by, is positive.
    """
    alpha, beta, phi, gamma = weights
    season, periods = len(profile), len(series)
    effects = np.empty(season)
    for phase in range(season):
        effects[phase] = profile[phase]
    trend, loss, phase, wait = 0.0, 0.0, 0, 1
    for period in range(periods):
        if wait == 0:
            wait = stride
            ahead, slope, later = level, trend, phase
            for target in range(period, min(period + horizon, periods)):
                slope *= phi
                ahead += slope
                miss = series[target] - (ahead * effects[later] if floor > 0 else ahead + effects[later])
                loss += 0.0 if np.isnan(miss) else miss * miss
                later = later + 1 if later + 1 < season else 0
        wait -= 1
        trend *= phi
        level += trend
        effect = effects[phase]
        fitted[period] = level * effect if floor > 0 else level + effect
        if not np.isnan(series[period]):
            error = series[period] - fitted[period]
            step = error / effect if floor > 0 and alpha * effect > 1 else alpha * error
            level += step
            trend += beta * step
            if gamma > 0 and floor > 0:
                effects[phase] = max(effect + gamma * (error - step * effect) / max(level, floor), 0.0)
            elif gamma > 0:
                effects[phase] = effect + gamma * (error - step)
        phase = phase + 1 if phase + 1 < season else 0
    return loss


@inner
def _one_step_alpha(series: np.ndarray, mean: float) -> float:
    levels, losses = np.full(len(ALPHAS), mean), np.zeros(len(ALPHAS))
    for value in series:
        if not np.isnan(value):
            for place in range(len(ALPHAS)):
                losses[place] += (value - levels[place]) ** 2
                levels[place] += ALPHAS[place] * (value - levels[place])
    best = 0
    for place in range(len(ALPHAS)):
        if losses[place] < losses[best]:
            best = place
    return ALPHAS[best]


@inner
def _opening_level(series: np.ndarray, profile: np.ndarray, floor: float) -> float:
    total, weight = 0.0, 0.0
    for period in range(min(len(series), max(len(profile), min(len(series) // 5, 14)))):
        if not np.isnan(series[period]):
            effect = profile[period % len(profile)]
            total += series[period] if floor > 0 else series[period] - effect
            weight += effect if floor > 0 else 1.0
    return total / weight if weight > 0 else 0.0


@inner
def _choose(series: np.ndarray, season: int, horizon: int, stride: int, floor: float, chosen: np.ndarray) -> None:
    count, mean, _, _ = summarise(series)
    fitted, flat = np.empty(len(series)), np.full(1, 1.0 if floor > 0 else 0.0)
    chosen[ALPHA] = _one_step_alpha(series, mean)
    least = _smooth(series, mean, flat, floor, (chosen[ALPHA], 0.0, 0.0, 0.0), horizon, stride, fitted)
    bar = least * TUNING_MARGIN
    for alpha in ALPHAS:
        loss = _smooth(series, mean, flat, floor, (alpha, 0.0, 0.0, 0.0), horizon, stride, fitted)
        if loss < bar:
            chosen[ALPHA], least, bar = alpha, loss, loss

    profile, kept = seasonal_profile(series, season, floor > 0)
    if kept > 0:
        # The profile has seen the periods it is scored on: Akaike's final prediction error makes up for that.
        optimism = (count + kept * season) / max(count - kept * season, 1.0)
        level, bar = _opening_level(series, profile, floor), least * SEASON_MARGIN / optimism
        for alpha in ALPHAS:
            loss = _smooth(series, level, profile, floor, (alpha, 0.0, 0.0, 0.0), horizon, stride, fitted)
            if loss < bar:
                chosen[ALPHA], chosen[SEASONAL], least, bar = alpha, 1.0, loss, loss
        for gamma in GAMMAS:
            if chosen[SEASONAL]:
                loss = _smooth(series, level, profile, floor, (chosen[ALPHA], 0.0, 0.0, gamma), horizon, stride, fitted)
                if loss < least:
                    chosen[GAMMA], least = gamma, loss
    if not chosen[SEASONAL]:
        profile = flat

    if count >= SHORTEST_FOR_TREND:
        level, bar, untrended = _opening_level(series, profile, floor), least * TREND_MARGIN, chosen[ALPHA]
        for share in (0.4, 1.0):
            alpha = round(share * untrended, 3)
            for beta, phi in TRENDS:
                loss = _smooth(
                    series, level, profile, floor, (alpha, beta, phi, chosen[GAMMA]), horizon, stride, fitted
                )
                if loss < bar:
                    chosen[ALPHA], chosen[BETA], chosen[PHI], bar = alpha, beta, phi, loss


@compiled
def _forecast_all(
    values: np.ndarray, season: int, stride: int, parameters: np.ndarray, mean: np.ndarray, residuals: np.ndarray
) -> None:
    periods, horizon = values.shape[1], mean.shape[1]
    for row in range(len(values)):
        start, stop = recent_span(values[row], max(LONGEST_HISTORY, 4 * season))
        series, form = values[row, start:stop], parameters[row]
        count, level, least, _ = summarise(series)
        if count < 2:
            continue
        floor = level / 2 if least >= 0 else 0.0
        if np.isnan(form[ALPHA]):
            _choose(series, season, horizon, stride if count > 8 * stride else 1, floor, form)
        profile, _ = seasonal_profile(series, season if form[SEASONAL] else 1, floor > 0)
        if form[SEASONAL] or form[PHI]:
            level = _opening_level(series, profile, floor)
        # Through unobserved periods, a one-step forecast is the forecast from the last observation.
        extended, fitted = np.full(periods - start + horizon, np.nan), np.empty(periods - start + horizon)
        for period in range(stop - start):
            extended[period] = series[period]
        weights = (form[ALPHA], form[BETA], form[PHI], form[GAMMA])
        _smooth(extended, level, profile, floor, weights, horizon, len(extended) + stride, fitted)
        for period in range(1, stop - start):
            residuals[row, start + period] = series[period] - fitted[period]
        for lead in range(horizon):
            ahead = fitted[periods - start + lead]
            mean[row, lead] = max(ahead, 0.0) if least >= 0 else ahead
