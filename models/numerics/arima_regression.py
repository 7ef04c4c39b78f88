"""Regression with seasonal ARIMA errors, compiled and run across series.

Generalised least squares for the coefficients alternates with exact maximum likelihood for the ARMA terms.
"""

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner, inner_vectorised
from shelfcast.models.numerics.kalman import DIFFUSE, filter_columns

MOST_TERMS, MOST_STEPS = 6, 20
# (p, q), by the number of differences
CANDIDATES = np.array([[[0, 0], [1, 0], [2, 0], [1, 1], [2, 2]], [[0, 1], [1, 1], [1, 2], [0, 1], [0, 1]]])
SEASONAL_CANDIDATES = np.array([[1, 0], [0, 1], [1, 1]])
SEASONAL_UNIT_ROOT = 0.64
PRIOR_FREEDOM, SCALE_WEIGHT = 3.0, 0.7
STRETCH = 500  # periods of a regression that fit the processor's cache
NEGLIGIBLE = 1e-30
# Observed periods. More would find slight seasonal terms, which make every later fit several times slower.
LONGEST_CHOICE = 1000


@inner_vectorised
def _solve(matrix: np.ndarray, ridge: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(matrix + diag(ridge)) x = right, by Cholesky's method, which compiles far sooner than a call to LAPACK."""
    size = len(ridge)
    # The right side is one more row. Rows are taken four at a time, so the last few are padding.
    lower, x = np.zeros((size + 4, size)), np.zeros(size)
    for j in range(size):
        for i in range(j, size):
            lower[i, j] = matrix[i, j]
        lower[size, j] = right[j]
    for j in range(size):
        own, rest = lower[j], 0.0
        for k in range(j):
            rest += own[k] * own[k]
        own[j] = np.sqrt(max(own[j] - rest, 1e-10 * own[j]) + ridge[j])
        for i in range(np.uint64(j + 1), np.uint64(size + 1), np.uint64(4)):
            rows, a, b, c, d = lower[i:], 0.0, 0.0, 0.0, 0.0
            for k in range(j):
                a, b = a + rows[0, k] * own[k], b + rows[1, k] * own[k]
                c, d = c + rows[2, k] * own[k], d + rows[3, k] * own[k]
            for place, rest in enumerate((a, b, c, d)):
                rows[place, j] = (rows[place, j] - rest) / own[j]
        x[j] = lower[size, j]
    for i in range(size - 1, -1, -1):
        x[i] /= lower[i, i]
        for k in range(i):
            x[k] -= lower[i, k] * x[i]
    return x


@inner_vectorised
def _products(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The lower half of the weighted columns' products, three by three. An event's are empty until it first falls."""
    periods, width = columns.shape
    blocks = (width + 2) // 3
    rows, gram, begins = (
        np.zeros((3 * blocks, min(periods, STRETCH))),
        np.zeros((3 * blocks, 3 * blocks)),
        np.zeros(blocks, np.uint64),
    )
    for start in range(0, periods, STRETCH):
        length, some, own_weights = min(periods - start, STRETCH), columns[start:], weights[start:]
        for block in range(blocks):
            first = length
            for column in range(3 * block, min(3 * block + 3, width)):
                for period in range(length):
                    value = some[period, np.uint64(column)] * own_weights[period]
                    rows[column, period] = 0.0 if abs(value) < NEGLIGIBLE else value
                for period in range(first):
                    if rows[column, period] != 0:
                        first = period
                        break
            begins[block] = first
        for i in range(blocks):
            x, y, z = rows[3 * i], rows[3 * i + 1], rows[3 * i + 2]
            for j in range(i + 1):
                u, v, w = rows[3 * j], rows[3 * j + 1], rows[3 * j + 2]
                xu = xv = xw = yu = yv = yw = zu = zv = zw = 0.0
                for t in range(max(begins[i], begins[j]), np.uint64(length)):
                    xu, xv, xw = xu + x[t] * u[t], xv + x[t] * v[t], xw + x[t] * w[t]
                    yu, yv, yw = yu + y[t] * u[t], yv + y[t] * v[t], yw + y[t] * w[t]
                    zu, zv, zw = zu + z[t] * u[t], zv + z[t] * v[t], zw + z[t] * w[t]
                for place, product in enumerate((xu, xv, xw, yu, yv, yw, zu, zv, zw)):
                    gram[3 * i + place // 3, 3 * j + place % 3] += product
    return gram


@inner_vectorised
def _deviance(order: np.ndarray, free: np.ndarray, observed: np.ndarray, rest: np.ndarray, scaled: np.ndarray) -> float:
    """Fill `scaled` with errors whose sum of squares, which is returned, is least where the likelihood is greatest."""
    errors = np.zeros((len(observed), 1))
    variances = filter_columns(order, free, observed, rest, errors)
    logs, product, count, total = 0.0, 1.0, 0, 0.0
    for period in range(len(observed)):
        scaled[period] = 0.0
        if observed[period] and variances[period] < DIFFUSE / 1e3:
            scaled[period] = errors[period, 0] / np.sqrt(variances[period])
            product *= variances[period]
            count += 1
            if product > 1e100:
                logs, product = logs + np.log(product), 1.0
    factor = np.exp((logs + np.log(product)) / (2 * max(count, 1)))
    for period in range(len(observed)):
        scaled[period] *= factor
        total += scaled[period] ** 2
    return total + 1e-12


@inner_vectorised
def _maximise(order: np.ndarray, free: np.ndarray, observed: np.ndarray, rest: np.ndarray, steps: int) -> float:
    """Improve `free` in place by Levenberg and Marquardt's method; return the deviance."""
    count, periods = order[0] + order[2] + order[3] + order[5], len(observed)
    scaled, moved, slopes = np.zeros(periods), np.zeros(periods), np.zeros((count, periods))
    trial, ridge, right, gram = np.zeros(len(free)), np.zeros(count), np.zeros(count), np.zeros((count, count))
    least, damping = _deviance(order, free, observed, rest, scaled), 1e-3
    for _ in range(steps if count else 0):
        for i in range(count):
            free[i] += 1e-4
            _deviance(order, free, observed, rest, moved)
            free[i] -= 1e-4
            right[i] = 0.0
            for period in range(periods):
                slopes[i, period] = (moved[period] - scaled[period]) / 1e-4
                right[i] -= slopes[i, period] * scaled[period]
            for j in range(i + 1):
                product = 0.0
                for period in range(periods):
                    product += slopes[i, period] * slopes[j, period]
                gram[i, j] = product
        before = least
        for _ in range(5):
            for i in range(count):
                ridge[i] = damping * least
            step = _solve(gram, ridge, right)
            for i in range(count):
                trial[i] = min(max(free[i] + min(max(step[i], -1.0), 1.0), -3.0), 3.0)
            deviance = _deviance(order, trial, observed, rest, moved)
            if deviance < least:
                least, damping, scaled, moved = deviance, damping / 5, moved, scaled
                for i in range(count):
                    free[i] = trial[i]
                break
            damping *= 10
        if (before - least) * periods < 0.02 * least:
            break
    return least


@inner_vectorised
def _regress(
    order: np.ndarray,
    free: np.ndarray,
    observed: np.ndarray,
    columns: np.ndarray,
    white: np.ndarray,
    prior_sd: np.ndarray,
    blocks: np.ndarray,
    effects: np.ndarray,
    rest: np.ndarray,
) -> float:
    """Fill `effects`, and `rest` with the last column less the regression; return the innovations' variance.
    `white` is room to work in, as large as `columns`.

    The prior of an effect is Student's, about zero: it shrinks noise hard, and a large effect hardly at all.
    Its scale is learnt for each block of like regressors, by MacKay's rule, so a block that does nothing fades.
    """
    width = len(effects)
    variances, count = filter_columns(order, free, observed, columns, white), 0
    weights = np.zeros(len(observed))
    for period in range(len(observed)):
        weights[period] = 1 / np.sqrt(variances[period]) if observed[period] else 0.0
        count += observed[period] and variances[period] < DIFFUSE / 1e3
    gram, ridge = _products(white, weights), np.zeros(width)
    variance = gram[width, width] / max(count, 1) / 2 + 1e-12
    scales, sizes, counts = np.zeros(width + 1), np.zeros(width + 1), np.zeros(width + 1)
    for turn in range(4):
        for block in range(width + 1):
            scales[block] = (SCALE_WEIGHT + sizes[block]) / (SCALE_WEIGHT + counts[block]) if turn else 3.0
            sizes[block] = counts[block] = 0.0
        for i in range(width):
            usual = prior_sd[i] ** 2 * (scales[blocks[i]] if blocks[i] >= 0 else 1.0)
            ridge[i] = variance / (usual + (effects[i] ** 2 / PRIOR_FREEDOM if turn else 0.0))
        solved, squares, used = _solve(gram, ridge, gram[width]), gram[width, width], 0.0
        for i in range(width):
            effects[i], determined = solved[i], gram[i, i] / (gram[i, i] + ridge[i])
            squares -= solved[i] * (gram[width, i] + ridge[i] * solved[i])
            used += determined
            if blocks[i] >= 0:
                size = (solved[i] / prior_sd[i]) ** 2
                sizes[blocks[i]] += size * (PRIOR_FREEDOM + 1) / (PRIOR_FREEDOM + size / scales[blocks[i]])
                counts[blocks[i]] += determined
        variance = max(squares, 0.0) / max(count - used, count / 3, 1.0) + 1e-12
    for period in range(len(observed)):
        value = columns[period, width]
        for i in range(width):
            value -= columns[period, i] * effects[i]
        rest[period, 0] = value
    return variance


@compiled
def differences_needed(series: np.ndarray, observed: np.ndarray, season: int, critical: float) -> tuple[int, int]:
    """d and D, seasonal first. D is 1 if changes repeat closely a season apart; d if KPSS is over `critical`."""
    alike, squares = 0.0, 1e-12
    for t in range(season + 1, len(series) if season > 1 else 0):
        if observed[t] and observed[t - 1] and observed[t - season] and observed[t - season - 1]:
            change, earlier = series[t] - series[t - 1], series[t - season] - series[t - season - 1]
            alike, squares = alike + change * earlier, squares + (change**2 + earlier**2) / 2
    seasonal = int(alike / squares > SEASONAL_UNIT_ROOT)
    values, count, mean = np.zeros(len(series)), 0, 0.0
    for t in range(seasonal * season, len(series)):
        if observed[t] and observed[t - seasonal * season]:
            values[count] = series[t] - seasonal * series[t - seasonal * season]
            mean += values[count]
            count += 1
    mean /= max(count, 1)
    lags, total, totals, long_run = int(3 * np.sqrt(count) / 13), 0.0, 0.0, 1e-12
    for t in range(count):
        total += values[t] - mean
        totals += total**2
        for lag in range(min(lags, t) + 1):
            long_run += (2 * (1 - lag / (lags + 1)) if lag else 1.0) * (values[t] - mean) * (values[t - lag] - mean)
    return int(totals > critical * count * long_run), seasonal


@inner
def _start(order: np.ndarray, free: np.ndarray) -> None:
    for i in range(len(free)):
        free[i] = 0.0
    if order[0]:
        free[0] = 0.3 if order[1] else 0.8
    if order[2]:
        free[order[0]] = 1.2 if order[1] else 0.3
    if order[5]:
        free[order[0] + order[2] + order[3]] = 0.7


@inner
def _choose(order: np.ndarray, free: np.ndarray, observed: np.ndarray, rest: np.ndarray, critical: float) -> None:
    """On the latest periods: differences by test; then p and q, and then P and Q, by the corrected AIC."""
    count, first = 0, len(observed)
    while first and count < LONGEST_CHOICE:
        first -= 1
        count += observed[first]
    observed, rest = observed[first:], rest[first:]
    season = order[6] if count >= 4 * order[6] else 1
    order[1], order[4] = differences_needed(rest[:, 0].copy(), observed, season, critical)
    trial, fitted, least = order.copy(), np.zeros(len(free)), np.inf
    unseasonal = 3 if order[1] else 5
    for place in range(unseasonal + (3 if season > 1 else 0)):
        if place < unseasonal:
            trial[0], trial[2] = CANDIDATES[order[1], place, 0], CANDIDATES[order[1], place, 1]
        else:
            trial[0], trial[2] = order[0], order[2]
            trial[3], trial[5] = SEASONAL_CANDIDATES[place - unseasonal, 0], SEASONAL_CANDIDATES[place - unseasonal, 1]
            # Without a seasonal difference, a season that one autoregressive term does not find is not there.
            if place > unseasonal and not order[3] and not order[4]:
                break
        terms = trial[0] + trial[2] + trial[3] + trial[5] + 1
        if place and count < 8 * terms:
            continue
        _start(trial, fitted)
        if trial[3] and not trial[5]:
            for i in range(terms - 2):
                fitted[i] = free[i]
        deviance = _maximise(trial, fitted, observed, rest, min(count, MOST_STEPS))
        criterion = count * np.log(deviance) + 2 * terms * count / max(count - terms - 1, 1)
        if criterion < least:
            least = criterion
            for i in range(MOST_TERMS):
                order[i], free[i] = trial[i], fitted[i]


@compiled
def fit_all(
    values: np.ndarray,
    matrices: np.ndarray,
    variant: np.ndarray,
    drivers: np.ndarray,
    prior_sd: np.ndarray,
    blocks: np.ndarray,
    orders: np.ndarray,
    free: np.ndarray,
    effects: np.ndarray,
    predicted: np.ndarray,
    variances: np.ndarray,
    critical: float,
) -> None:
    """Fit each row of `values` on its matrix, its drivers and a constant, in that order.

    A row of `orders` that starts with -1 is chosen, and a row of `free` that starts with NaN is estimated from
    scratch; both are updated. `predicted` gets the error process's prediction for every period and lead, and
    `variances` its variance.
    """
    periods, length, shared, width = values.shape[1], matrices.shape[1], matrices.shape[2], effects.shape[1]
    all_columns, all_white = np.zeros((periods, width + 1)), np.zeros((periods, width + 1))
    for row in range(len(values)):
        first = 0
        while first < periods and np.isnan(values[row, first]):
            first += 1
        if first == periods:
            continue
        past = periods - first
        columns, white, observed = all_columns[:past], all_white[:past], np.zeros(length - first, np.bool_)
        for period in range(past):
            if np.isnan(values[row, first + period]):
                for i in range(width + 1):
                    columns[period, i] = 0.0
            else:
                observed[period] = True
                for i in range(shared):
                    columns[period, i] = matrices[variant[row], first + period, i]
                for i in range(width - 1 - shared):
                    columns[period, shared + i] = drivers[row, first + period, i]
                columns[period, width - 1], columns[period, width] = 1.0, values[row, first + period]
        order, terms, seen = orders[row], free[row], observed[:past]
        rest, errors = np.zeros((length - first, 1)), np.zeros((length - first, 1))
        choosing, fresh = order[0] < 0, order[0] < 0 or np.isnan(terms[0])
        if choosing:
            order[0], order[1], order[2] = 0, 1, 1
        if fresh:
            _start(order, terms)
        variance = _regress(order, terms, seen, columns, white, prior_sd[row], blocks, effects[row], rest)
        for turn in range(2 if fresh else 1):
            if choosing and turn == 0:
                _choose(order, terms, seen, rest[:past], critical)
            else:
                _maximise(order, terms, seen, rest[:past], MOST_STEPS if fresh else 3)
            if fresh:  # stored terms move too little in a night to change the regression
                variance = _regress(order, terms, seen, columns, white, prior_sd[row], blocks, effects[row], rest)
        relative = filter_columns(order, terms, observed, rest, errors)
        for period in range(length - first):
            if relative[period] < DIFFUSE / 1e3 or period >= past:
                predicted[row, first + period] = rest[period, 0] - errors[period, 0]
                variances[row, first + period] = relative[period] * variance
