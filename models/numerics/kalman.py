"""The Kalman filter of a seasonal ARIMA process, with gaps, in Harvey's state form.

An order is the array (p, d, q, P, D, Q, s). Its free parameters are unbounded: each stands for a partial
autocorrelation, so any value gives a stationary and invertible process. Variances are in units of the innovation's.
"""

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner, inner_vectorised, vectorised

DIFFUSE = 1e6
LARGEST_PARTIAL = 0.99
WARM_UP = 100
SHORT = 3  # terms in the state of any process without a season


@compiled
def lag_coefficients(free: np.ndarray) -> np.ndarray:
    """c of the polynomial 1 - c_1 B - c_2 B^2, of degree two at most."""
    terms = np.zeros(len(free))
    for lag in range(len(free)):
        terms[lag] = LARGEST_PARTIAL * np.tanh(free[lag])
    if len(free) == 2:
        terms[0] *= 1 - terms[1]
    return terms


@inner
def _multiply(polynomial: np.ndarray, terms: np.ndarray, step: int) -> None:
    """In place, by 1 - terms_1 B^step - terms_2 B^(2 step)."""
    for power in range(len(polynomial) - 1, 0, -1):
        for lag in range(len(terms)):
            if power >= (lag + 1) * step:
                polynomial[power] -= terms[lag] * polynomial[power - (lag + 1) * step]


@inner
def _polynomials(order: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Rows: the whole autoregressive polynomial, the moving-average one, and the differencing alone."""
    p, d, q, seasonal_p, seasonal_d, seasonal_q, s = (
        order[0],
        order[1],
        order[2],
        order[3],
        order[4],
        order[5],
        order[6],
    )
    size = max(p + d + s * (seasonal_p + seasonal_d), q + s * seasonal_q + 1, SHORT)
    rows, one = np.zeros((3, size + 1)), np.zeros(1)
    one[0] = rows[0, 0] = rows[1, 0] = rows[2, 0] = 1.0
    for count in range(d + seasonal_d):
        _multiply(rows[0], one, 1 if count < d else s)
        _multiply(rows[2], one, 1 if count < d else s)
    first = 0
    for part, count in enumerate((p, q, seasonal_p, seasonal_q)):
        _multiply(rows[part % 2], lag_coefficients(free[first : first + count]), 1 if part < 2 else s)
        first += count
    return rows


@inner_vectorised
def _advance(covariance: np.ndarray, top: np.ndarray, ar: np.ndarray, ma: np.ndarray, observed: bool) -> None:
    """The state's covariance one period on. Its last row and column stay zero."""
    size, one = np.uint64(len(top) - 1), np.uint64(1)
    for i in range(size + one):
        top[i] = covariance[0, i]
    for i in range(size):
        if observed:
            pull = top[i + one] / top[0]
            for j in range(i, size):
                covariance[i, j] = covariance[i + one, j + one] - pull * top[j + one] + ma[i] * ma[j]
        else:
            pull, push = ar[i + one] * top[0] - top[i + one], ar[i + one]
            for j in range(i, size):
                covariance[i, j] = (
                    covariance[i + one, j + one] + pull * ar[j + one] - push * top[j + one] + ma[i] * ma[j]
                )


@inner
def _opening_covariance(rows: np.ndarray, roots: int) -> np.ndarray:
    """That of a process begun long ago, and diffuse along each path that differencing removes."""
    ar, ma, differences, size = rows[0], rows[1], rows[2], rows.shape[1] - 1
    covariance, top, path = np.zeros((size + 1, size + 1)), np.zeros(size + 1), np.zeros(size)
    for _ in range(WARM_UP):
        _advance(covariance, top, ar, ma, False)
    for root in range(roots):
        for period in range(size):
            path[period] = 1.0 if period == root else 0.0
            if period >= roots:
                for lag in range(1, roots + 1):
                    path[period] -= differences[lag] * path[period - lag]
        for i in range(size):
            top[i] = 0.0
            for lag in range(i + 1, size + 1):
                top[i] -= ar[lag] * path[size + i - lag]
        for i in range(size):
            for j in range(i, size):
                covariance[i, j] += DIFFUSE * top[i] * top[j]
    return covariance


@inner_vectorised
def _filter_short(
    rows: np.ndarray, covariance: np.ndarray, observed: np.ndarray, column: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """`filter_columns` for one column and a state of SHORT terms, written out so that it stays in registers."""
    variances, (a1, a2, a3), (m1, m2) = (
        np.zeros(len(observed)),
        (rows[0, 1], rows[0, 2], rows[0, 3]),
        (rows[1, 1], rows[1, 2]),
    )
    p00, p01, p02 = covariance[0, 0], covariance[0, 1], covariance[0, 2]
    p11, p12, p22 = covariance[1, 1], covariance[1, 2], covariance[2, 2]
    s0 = s1 = s2 = 0.0
    for period in range(len(observed)):
        variances[period], errors[period, 0] = p00, column[period, 0] - s0
        if observed[period]:
            value, error, g1, g2 = column[period, 0], errors[period, 0], p01 / p00, p02 / p00
            s0, s1, s2 = s1 + g1 * error - a1 * value, s2 + g2 * error - a2 * value, -a3 * value
            p00, p01, p11, p02, p12, p22 = p11 - g1 * p01, p12 - g1 * p02, p22 - g2 * p02, 0.0, 0.0, 0.0
        else:
            s0, s1, s2 = s1 - a1 * s0, s2 - a2 * s0, -a3 * s0
            u1, u2, u3 = a1 * p00 - p01, a2 * p00 - p02, a3 * p00
            p00, p01, p11 = p11 + u1 * a1 - a1 * p01, p12 + u1 * a2 - a1 * p02, p22 + u2 * a2 - a2 * p02
            p02, p12, p22 = u1 * a3, u2 * a3, u3 * a3
        p00, p01, p02, p11, p12, p22 = p00 + 1, p01 + m1, p02 + m2, p11 + m1 * m1, p12 + m1 * m2, p22 + m2 * m2
    return variances


@vectorised
def filter_columns(
    order: np.ndarray, free: np.ndarray, observed: np.ndarray, columns: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Fill `errors` with each column less its prediction from earlier observed periods; return their variances."""
    rows = _polynomials(order, free)
    ar, ma, size, width = rows[0], rows[1], rows.shape[1] - 1, columns.shape[1]
    covariance = _opening_covariance(rows, order[1] + order[4] * order[6])
    if width == 1 and size == SHORT:
        return _filter_short(rows, covariance, observed, columns, errors)
    state, top, gain = np.zeros((size + 1, width)), np.zeros(size + 1), np.zeros(size + 1)
    variances, now, settled = np.zeros(len(observed)), np.zeros(width), False
    for period in range(len(observed)):
        variances[period] = covariance[0, 0]
        if not (settled and observed[period]):
            for i in range(size):
                gain[i] = covariance[0, i] / covariance[0, 0] if observed[period] else 0.0
            settled = observed[period] and covariance[0, 0] < 1 + 1e-7 and period > size
            # A seasonal gap is felt again a season later, so every term must have died away.
            for i in range(size if settled else 0):
                settled = settled and covariance[i, i] - ma[i] ** 2 < 1e-7
            _advance(covariance, top, ar, ma, observed[period])
        if width == 1:
            error = errors[period, 0] = columns[period, 0] - state[0, 0]
            value = state[0, 0] + gain[0] * error
            for i in range(size):
                state[i, 0] = state[i + 1, 0] + gain[i + 1] * error - ar[i + 1] * value
            continue
        for column in range(width):
            errors[period, column] = columns[period, column] - state[0, column]
            now[column] = state[0, column] + gain[0] * errors[period, column]
        for i in range(size):
            for column in range(width):
                state[i, column] = state[i + 1, column] + gain[i + 1] * errors[period, column] - ar[i + 1] * now[column]
    return variances
