"""Regression with seasonal ARIMA errors, compiled and run across series.

    y[t] = x[t] @ b + u[t],    where the noise u is a seasonal ARIMA process

Generalised least squares for the effects b alternates with exact maximum likelihood for the ARMA terms. kalman.py
defines the process, and its arrays `order` and `free`. Orders are chosen much as in Hyndman and Khandakar, "Automatic
time series forecasting: the forecast package for R" (2008): differences by tests, and the rest by the corrected AIC.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner, inner_vectorised
from shelfcast.models.numerics.kalman import (
    AR,
    DIFF,
    MA,
    SEASON,
    SEASONAL_AR,
    SEASONAL_DIFF,
    SEASONAL_MA,
    STILL_DIFFUSE,
    filter_columns,
)
from shelfcast.models.numerics.normal_equations import gram_matrix, solve_ridge

MOST_TERMS = 6  # p + q + P + Q
UNCHOSEN = -1  # in place of an order's p
NO_BLOCK = -1  # for a regressor whose prior is not rescaled


class ArimaSettings(NamedTuple):
    """Judgements, with no measurement on record, unless a source is named.

    A NamedTuple, since compiled code cannot read a dataclass.
    """

    # Choosing an order
    stationary_orders: tuple[tuple[int, int], ...] = ((0, 0), (1, 0), (2, 0), (1, 1), (2, 2))  # (p, q) where d = 0
    differenced_orders: tuple[tuple[int, int], ...] = ((0, 1), (1, 1), (1, 2))  # (p, q) where d = 1
    seasonal_orders: tuple[tuple[int, int], ...] = ((1, 0), (0, 1), (1, 1))  # (P, Q)
    kpss_critical: float = 0.347  # at the 10% level, from the table of Kwiatkowski and others (1992)
    seasonal_unit_root: float = 0.64  # the correlation of changes a season apart, above which D = 1
    fewest_seasons: int = 4  # of observations, for any seasonal term
    observations_per_parameter: int = 8  # that a candidate needs
    # The latest observations. More would find slight seasonal terms, which make every later fit several times slower.
    observations_for_choice: int = 1000

    # The effects' prior
    prior_freedom: float = 3.0  # the degrees of freedom of Student's distribution
    first_block_scale: float = 3.0  # what a block's prior variances are multiplied by, before its scale is learnt
    block_scale_weight: float = 0.7  # a scale is drawn toward 1, as if by so many regressors
    reweightings: int = 4  # rounds of ridge regression

    # Maximising the likelihood
    most_steps: int = 20
    most_steps_from_stored: int = 3  # from the terms of an earlier night
    first_damping: float = 1e-3  # Levenberg and Marquardt's, as a share of the deviance
    tries_per_step: int = 5  # each with ten times the damping
    finite_difference: float = 1e-4  # in a free term, for the Jacobian
    largest_step: float = 1.0  # in a free term
    largest_free: float = 3.0  # a partial autocorrelation of 0.985
    least_gain: float = 0.02  # in twice the log likelihood; a step that gains less is the last


SETTINGS = ArimaSettings()


class Regressions(NamedTuple):
    """Many series to fit. A series' regressors are its shared matrix, its drivers and a constant, in that order."""

    values: np.ndarray  # series x periods; NaN in gaps
    matrices: np.ndarray  # variants x (periods + horizon) x shared regressors
    variant: np.ndarray  # for each series, its matrix
    drivers: np.ndarray  # series x (periods + horizon) x drivers
    prior_sd: np.ndarray  # series x regressors: the scale of each effect's prior, which is centred on zero
    blocks: np.ndarray  # for each regressor, the number of its block of like regressors, or NO_BLOCK


class Estimates(NamedTuple):
    effects: np.ndarray  # series x regressors
    predicted_noise: np.ndarray  # series x (periods + horizon), from earlier periods; NaN until there are enough
    variances: np.ndarray  # of those predictions


class _Regression(NamedTuple):
    """One series, from its first observation on. `_regress` fills the last three."""

    observed: np.ndarray  # for each period
    columns: np.ndarray  # periods x (regressors + 1), with y last; zero in gaps
    prior_sd: np.ndarray
    blocks: np.ndarray
    whitened: np.ndarray  # the one-step errors of `columns`
    effects: np.ndarray
    noise: np.ndarray  # periods x 1: y less the regression


@inner
def _arma_terms(order: np.ndarray) -> int:
    return order[AR] + order[MA] + order[SEASONAL_AR] + order[SEASONAL_MA]


@inner_vectorised
def _deviance(
    order: np.ndarray, free: np.ndarray, observed: np.ndarray, noise: np.ndarray, scaled: np.ndarray
) -> float:
    """The likelihood as a sum of squares, whose terms go to `scaled`. With one-step errors e of variance f,

        deviance = sum(e^2 / f) * geometric mean of f

    Over n observations, -2 log likelihood is n log(deviance) plus a constant.
    """
    errors = np.zeros((len(observed), 1))
    variances = filter_columns(order, free, observed, noise, errors)
    log_determinant = total = 0.0
    product = 1.0  # of the variances not yet in log_determinant, which saves a logarithm in each period
    count = 0
    for period in range(len(observed)):
        scaled[period] = 0.0
        if observed[period] and variances[period] < STILL_DIFFUSE:
            scaled[period] = errors[period, 0] / np.sqrt(variances[period])
            product *= variances[period]
            count += 1
            if product > 1e100:
                log_determinant += np.log(product)
                product = 1.0
    factor = np.exp((log_determinant + np.log(product)) / (2 * max(count, 1)))
    for period in range(len(observed)):
        scaled[period] *= factor
        total += scaled[period] ** 2
    return total + 1e-12


@inner_vectorised
def _maximise(order: np.ndarray, free: np.ndarray, observed: np.ndarray, noise: np.ndarray, steps: int) -> float:
    """Improve `free` in place, by Levenberg and Marquardt's method; return the deviance."""
    terms = _arma_terms(order)
    periods = len(observed)
    errors = np.zeros(periods)
    trial_errors = np.zeros(periods)
    trial = np.zeros(len(free))
    jacobian = np.zeros((terms, periods))
    information = np.zeros((terms, terms))
    descent = np.zeros(terms)  # minus the gradient
    ridge = np.zeros(terms)
    deviance = _deviance(order, free, observed, noise, errors)
    damping = SETTINGS.first_damping
    for _ in range(steps if terms else 0):
        for i in range(terms):
            free[i] += SETTINGS.finite_difference
            _deviance(order, free, observed, noise, trial_errors)
            free[i] -= SETTINGS.finite_difference
            descent[i] = 0.0
            for period in range(periods):
                jacobian[i, period] = (trial_errors[period] - errors[period]) / SETTINGS.finite_difference
                descent[i] -= jacobian[i, period] * errors[period]
            for j in range(i + 1):
                product = 0.0
                for period in range(periods):
                    product += jacobian[i, period] * jacobian[j, period]
                information[i, j] = product
        before = deviance
        for _ in range(SETTINGS.tries_per_step):
            for i in range(terms):
                ridge[i] = damping * deviance
            step = solve_ridge(information, ridge, descent)
            for i in range(terms):
                moved = free[i] + min(max(step[i], -SETTINGS.largest_step), SETTINGS.largest_step)
                trial[i] = min(max(moved, -SETTINGS.largest_free), SETTINGS.largest_free)
            trial_deviance = _deviance(order, trial, observed, noise, trial_errors)
            if trial_deviance < deviance:
                deviance = trial_deviance
                damping /= 5
                errors, trial_errors = trial_errors, errors
                for i in range(terms):
                    free[i] = trial[i]
                break
            damping *= 10
        if (before - deviance) * periods < SETTINGS.least_gain * deviance:
            break
    return deviance


@inner_vectorised
def _regress(order: np.ndarray, free: np.ndarray, regression: _Regression) -> float:
    """Estimate the effects b, given the process; return the variance of its innovations.

    The filter whitens y and the regressors, and b is their ridge regression, reweighted a few times:

        ridge[i] = variance / (scale[block of i] * prior_sd[i]^2 + b[i]^2 / prior_freedom)

    That stands for Student's prior, which shrinks noise hard and a large effect hardly at all. A block's scale is the
    sum of its squared effects over the number that the data determine, so a block that does nothing fades. The rule
    is from MacKay, "Bayesian interpolation" (1992).
    """
    observed, columns, prior_sd, blocks, whitened, effects, noise = regression
    width = len(effects)  # and so the column of y
    variances = filter_columns(order, free, observed, columns, whitened)
    weights = np.zeros(len(observed))
    count = 0
    for period in range(len(observed)):
        weights[period] = 1 / np.sqrt(variances[period]) if observed[period] else 0.0
        count += observed[period] and variances[period] < STILL_DIFFUSE
    gram = gram_matrix(whitened, weights)
    variance = gram[width, width] / max(count, 1) / 2 + 1e-12  # at first, as if the regression explained half
    ridge = np.zeros(width)
    scales = np.zeros(width + 1)
    block_squares = np.zeros(width + 1)
    block_determined = np.zeros(width + 1)
    freedom = SETTINGS.prior_freedom
    for turn in range(SETTINGS.reweightings):
        for block in range(width + 1):
            weight = SETTINGS.block_scale_weight
            learnt = (weight + block_squares[block]) / (weight + block_determined[block])
            scales[block] = learnt if turn else SETTINGS.first_block_scale
            block_squares[block] = block_determined[block] = 0.0
        for i in range(width):
            prior_variance = prior_sd[i] ** 2 * (scales[blocks[i]] if blocks[i] != NO_BLOCK else 1.0)
            ridge[i] = variance / (prior_variance + (effects[i] ** 2 / freedom if turn else 0.0))
        solved = solve_ridge(gram, ridge, gram[width])
        residual_squares = gram[width, width]
        effective_parameters = 0.0
        for i in range(width):
            effects[i] = solved[i]
            determined = gram[i, i] / (gram[i, i] + ridge[i])
            residual_squares -= solved[i] * (gram[width, i] + ridge[i] * solved[i])
            effective_parameters += determined
            if blocks[i] != NO_BLOCK:
                square = (solved[i] / prior_sd[i]) ** 2
                block_squares[blocks[i]] += square * (freedom + 1) / (freedom + square / scales[blocks[i]])
                block_determined[blocks[i]] += determined
        variance = max(residual_squares, 0.0) / max(count - effective_parameters, count / 3, 1.0) + 1e-12
    for period in range(len(observed)):
        value = columns[period, width]
        for i in range(width):
            value -= columns[period, i] * effects[i]
        noise[period, 0] = value
    return variance


@compiled
def differences_needed(series: np.ndarray, observed: np.ndarray, season: int, critical: float) -> tuple[int, int]:
    """d and D, each 0 or 1.

    D is 1 if changes repeat closely a season apart. Then d is 1 if the KPSS statistic of what is left is over
    `critical`; residual_checks.py has its equation.
    """
    products = 0.0
    squares = 1e-12
    for t in range(season + 1, len(series) if season > 1 else 0):
        if observed[t] and observed[t - 1] and observed[t - season] and observed[t - season - 1]:
            change = series[t] - series[t - 1]
            earlier_change = series[t - season] - series[t - season - 1]
            products += change * earlier_change
            squares += (change**2 + earlier_change**2) / 2
    seasonal_d = int(products / squares > SETTINGS.seasonal_unit_root)

    values = np.zeros(len(series))
    count = 0
    mean = 0.0
    for t in range(seasonal_d * season, len(series)):
        if observed[t] and observed[t - seasonal_d * season]:
            values[count] = series[t] - seasonal_d * series[t - seasonal_d * season]
            mean += values[count]
            count += 1
    mean /= max(count, 1)
    lags = int(3 * np.sqrt(count) / 13)  # a convention
    partial_sum = partial_squares = 0.0
    long_run_squares = 1e-12
    for t in range(count):
        partial_sum += values[t] - mean
        partial_squares += partial_sum**2
        for lag in range(min(lags, t) + 1):
            bartlett = 2 * (1 - lag / (lags + 1)) if lag else 1.0
            long_run_squares += bartlett * (values[t] - mean) * (values[t - lag] - mean)
    return int(partial_squares > critical * count * long_run_squares), seasonal_d


@inner
def _set_starting_terms(order: np.ndarray, free: np.ndarray) -> None:
    """A guess for the search to start from: a level that persists, or after a difference, one that moves slowly."""
    for i in range(len(free)):
        free[i] = 0.0
    if order[AR]:
        free[0] = 0.3 if order[DIFF] else 0.8
    if order[MA]:
        free[order[AR]] = 1.2 if order[DIFF] else 0.3
    if order[SEASONAL_MA]:
        free[order[AR] + order[MA] + order[SEASONAL_AR]] = 0.7


@inner
def _choose_order(order: np.ndarray, free: np.ndarray, observed: np.ndarray, noise: np.ndarray) -> None:
    """Fill `order` and `free`, from the latest periods: d and D by test; then p and q, and then P and Q, by AICc."""
    count = 0
    first = len(observed)
    while first and count < SETTINGS.observations_for_choice:
        first -= 1
        count += observed[first]
    observed = observed[first:]
    noise = noise[first:]
    season = order[SEASON] if count >= SETTINGS.fewest_seasons * order[SEASON] else 1
    order[DIFF], order[SEASONAL_DIFF] = differences_needed(noise[:, 0].copy(), observed, season, SETTINGS.kpss_critical)

    trial = order.copy()
    trial_free = np.zeros(len(free))
    least_aicc = np.inf
    unseasonal = len(SETTINGS.differenced_orders) if order[DIFF] else len(SETTINGS.stationary_orders)
    for place in range(unseasonal + (len(SETTINGS.seasonal_orders) if season > 1 else 0)):
        if place >= unseasonal:
            # Without a seasonal difference, a season that one autoregressive term does not find is not there.
            if place > unseasonal and not order[SEASONAL_AR] and not order[SEASONAL_DIFF]:
                break
            trial[AR] = order[AR]
            trial[MA] = order[MA]
            trial[SEASONAL_AR], trial[SEASONAL_MA] = SETTINGS.seasonal_orders[place - unseasonal]
        elif order[DIFF]:
            trial[AR], trial[MA] = SETTINGS.differenced_orders[place]
        else:
            trial[AR], trial[MA] = SETTINGS.stationary_orders[place]
        parameters = _arma_terms(trial) + 1  # with the variance
        if place and count < SETTINGS.observations_per_parameter * parameters:
            continue
        _set_starting_terms(trial, trial_free)
        if trial[SEASONAL_AR] and not trial[SEASONAL_MA]:  # it starts from the best fit without a season
            for i in range(trial[AR] + trial[MA]):
                trial_free[i] = free[i]
        deviance = _maximise(trial, trial_free, observed, noise, min(count, SETTINGS.most_steps))
        aicc = count * np.log(deviance) + 2 * parameters * count / max(count - parameters - 1, 1)
        if aicc < least_aicc:
            least_aicc = aicc
            for i in range(len(order)):
                order[i] = trial[i]
            for i in range(len(free)):
                free[i] = trial_free[i]


@inner
def _fit_one(order: np.ndarray, free: np.ndarray, regression: _Regression) -> float:
    """Alternate between the effects and the ARMA terms; return the variance of the innovations."""
    choosing = order[AR] == UNCHOSEN
    from_scratch = choosing or np.isnan(free[0])
    if choosing:  # the first regression takes the noise for ARIMA(0, 1, 1), a level that wanders
        order[AR] = 0
        order[DIFF] = order[MA] = 1
    if from_scratch:
        _set_starting_terms(order, free)
    variance = _regress(order, free, regression)
    steps = SETTINGS.most_steps if from_scratch else SETTINGS.most_steps_from_stored
    for turn in range(2 if from_scratch else 1):
        if choosing and turn == 0:
            _choose_order(order, free, regression.observed, regression.noise)
        else:
            _maximise(order, free, regression.observed, regression.noise, steps)
        if from_scratch:  # stored terms move too little in a night to change the regression
            variance = _regress(order, free, regression)
    return variance


@compiled
def fit_all(regressions: Regressions, orders: np.ndarray, free: np.ndarray) -> Estimates:
    """Fit every series. `orders`, series x 7, and `free`, series x MOST_TERMS, are updated in place.

    An order whose p is UNCHOSEN is chosen. A row of `free` that starts with NaN is estimated from scratch, and any
    other is only refined.
    """
    values, matrices, variant, drivers, prior_sd, blocks = regressions
    count, periods = values.shape
    _, length, shared = matrices.shape
    width = len(blocks)
    effects = np.zeros((count, width))
    predicted_noise = np.full((count, length), np.nan)
    variances = np.zeros((count, length))
    columns = np.zeros((periods, width + 1))
    whitened = np.zeros((periods, width + 1))
    for row in range(count):
        first = 0
        while first < periods and np.isnan(values[row, first]):
            first += 1
        if first == periods:
            continue
        past = periods - first
        observed = np.zeros(length - first, np.bool_)  # the horizon is filtered as a gap
        for period in range(past):
            if np.isnan(values[row, first + period]):
                for i in range(width + 1):
                    columns[period, i] = 0.0
            else:
                observed[period] = True
                for i in range(shared):
                    columns[period, i] = matrices[variant[row], first + period, i]
                for i in range(drivers.shape[2]):
                    columns[period, shared + i] = drivers[row, first + period, i]
                columns[period, width - 1] = 1.0
                columns[period, width] = values[row, first + period]
        noise = np.zeros((length - first, 1))
        regression = _Regression(
            observed=observed[:past],
            columns=columns[:past],
            prior_sd=prior_sd[row],
            blocks=blocks,
            whitened=whitened[:past],
            effects=effects[row],
            noise=noise[:past],
        )
        variance = _fit_one(orders[row], free[row], regression)

        errors = np.zeros((length - first, 1))
        relative_variances = filter_columns(orders[row], free[row], observed, noise, errors)
        for period in range(length - first):
            if relative_variances[period] < STILL_DIFFUSE or period >= past:
                predicted_noise[row, first + period] = noise[period, 0] - errors[period, 0]
                variances[row, first + period] = relative_variances[period] * variance
    return Estimates(effects, predicted_noise, variances)
