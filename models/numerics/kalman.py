"""The Kalman filter of a seasonal ARIMA process with gaps.

    phi(B) Phi(B^s) (1 - B)^d (1 - B^s)^D u[t] = theta(B) Theta(B^s) e[t]

B is the lag operator. The left side is multiplied out into one polynomial `ar`, and the right into `ma`. Then the
state a has u as its first term, and moves by

    a[i] <- a[i + 1] - ar[i + 1] a[0] + ma[i] e

A process is given by two arrays. `order` is (p, d, q, P, D, Q, s). `free` has the terms of phi, theta, Phi and Theta in
turn, unbounded: each stands for a partial autocorrelation, so any value gives a stationary and invertible process.
Variances are in units of the variance of the innovation e.

Sources: Harvey, "Forecasting, structural time series models and the Kalman filter" (1989), for the state; Jones,
"Maximum likelihood fitting of ARMA models to time series with missing observations" (1980), for the free terms.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner, inner_vectorised, vectorised

AR, DIFF, MA, SEASONAL_AR, SEASONAL_DIFF, SEASONAL_MA, SEASON = range(7)  # the places in an order
SHORT_STATE = 3  # terms, which are enough for any process without a season

# Numerical limits, not tuned
DIFFUSE_VARIANCE = 1e6  # stands for infinity, in the initial state of a differenced process
STILL_DIFFUSE = 1e3  # a prediction of this variance rests on the initial state, and not yet on data
LARGEST_PARTIAL = 0.99  # partial autocorrelation, in size
WARM_UP = 100  # unobserved periods, which bring the state's covariance near its stationary value
STEADY = 1e-7  # a covariance this near its limit is no longer updated


class Polynomials(NamedTuple):
    """Coefficients of B^0, B^1 and so on. Each has one term more than the state."""

    ar: np.ndarray  # with the differences
    ma: np.ndarray
    differences: np.ndarray  # alone


@compiled
def lag_coefficients(free: np.ndarray) -> np.ndarray:
    """c of the polynomial 1 - c_1 B - c_2 B^2, of degree two at most, from its free terms (Durbin-Levinson)."""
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
def _polynomials(order: np.ndarray, free: np.ndarray) -> Polynomials:
    p, d, q, seasonal_p, seasonal_d, seasonal_q, season = order
    size = max(p + d + season * (seasonal_p + seasonal_d), q + season * seasonal_q + 1, SHORT_STATE)
    ar = np.zeros(size + 1)
    ma = np.zeros(size + 1)
    differences = np.zeros(size + 1)
    unit_root = np.zeros(1)
    unit_root[0] = ar[0] = ma[0] = differences[0] = 1.0
    for difference in range(d + seasonal_d):
        _multiply(ar, unit_root, 1 if difference < d else season)
        _multiply(differences, unit_root, 1 if difference < d else season)
    first = 0
    for polynomial, count, step in ((ar, p, 1), (ma, q, 1), (ar, seasonal_p, season), (ma, seasonal_q, season)):
        _multiply(polynomial, lag_coefficients(free[first : first + count]), step)
        first += count
    return Polynomials(ar, ma, differences)


@inner_vectorised
def _advance(covariance: np.ndarray, top: np.ndarray, ar: np.ndarray, ma: np.ndarray, observed: bool) -> None:
    """Move the upper triangle of the state's covariance one period on. Its last row and column stay zero.

    `top` is workspace, for the first row as it was. Indices are unsigned, so that the loops can be vectorised.
    """
    size = np.uint64(len(top) - 1)
    one = np.uint64(1)
    for i in range(size + one):
        top[i] = covariance[0, i]
    for i in range(size):
        if observed:
            gain = top[i + one] / top[0]
            for j in range(i, size):
                covariance[i, j] = covariance[i + one, j + one] - gain * top[j + one] + ma[i] * ma[j]
        else:
            carried = ar[i + one] * top[0] - top[i + one]
            own_ar = ar[i + one]
            for j in range(i, size):
                covariance[i, j] = (
                    covariance[i + one, j + one] + carried * ar[j + one] - own_ar * top[j + one] + ma[i] * ma[j]
                )


@inner
def _initial_covariance(polynomials: Polynomials, unit_roots: int) -> np.ndarray:
    """That of a process begun long ago, and diffuse along each path that differencing removes."""
    ar, ma, differences = polynomials
    size = len(ar) - 1
    covariance = np.zeros((size + 1, size + 1))
    state = np.zeros(size + 1)
    path = np.zeros(size)
    for _ in range(WARM_UP):
        _advance(covariance, state, ar, ma, False)
    for root in range(unit_roots):
        for period in range(size):
            path[period] = 1.0 if period == root else 0.0
            if period >= unit_roots:
                for lag in range(1, unit_roots + 1):
                    path[period] -= differences[lag] * path[period - lag]
        for i in range(size):  # the state at the end of that path
            state[i] = 0.0
            for lag in range(i + 1, size + 1):
                state[i] -= ar[lag] * path[size + i - lag]
        for i in range(size):
            for j in range(i, size):
                covariance[i, j] += DIFFUSE_VARIANCE * state[i] * state[j]
    return covariance


@inner_vectorised
def _filter_short(
    polynomials: Polynomials, covariance: np.ndarray, observed: np.ndarray, column: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """`filter_columns` for one column and a SHORT_STATE, written out so that it stays in the processor's registers.

    s is the state, and p its covariance.
    """
    variances = np.zeros(len(observed))
    _, ar1, ar2, ar3 = polynomials.ar
    _, ma1, ma2, _ = polynomials.ma
    p00 = covariance[0, 0]
    p01 = covariance[0, 1]
    p02 = covariance[0, 2]
    p11 = covariance[1, 1]
    p12 = covariance[1, 2]
    p22 = covariance[2, 2]
    s0 = s1 = s2 = 0.0
    for period in range(len(observed)):
        variances[period] = p00
        errors[period, 0] = column[period, 0] - s0
        if observed[period]:
            value = column[period, 0]
            error = errors[period, 0]
            gain1 = p01 / p00
            gain2 = p02 / p00
            s0 = s1 + gain1 * error - ar1 * value
            s1 = s2 + gain2 * error - ar2 * value
            s2 = -ar3 * value
            p00 = p11 - gain1 * p01
            p01 = p12 - gain1 * p02
            p11 = p22 - gain2 * p02
            p02 = p12 = p22 = 0.0
        else:
            predicted = s0
            s0 = s1 - ar1 * predicted
            s1 = s2 - ar2 * predicted
            s2 = -ar3 * predicted
            carried1 = ar1 * p00 - p01
            carried2 = ar2 * p00 - p02
            carried3 = ar3 * p00
            p00 = p11 + carried1 * ar1 - ar1 * p01
            p01 = p12 + carried1 * ar2 - ar1 * p02
            p11 = p22 + carried2 * ar2 - ar2 * p02
            p02 = carried1 * ar3
            p12 = carried2 * ar3
            p22 = carried3 * ar3
        p00 += 1  # the next innovation
        p01 += ma1
        p02 += ma2
        p11 += ma1 * ma1
        p12 += ma1 * ma2
        p22 += ma2 * ma2
    return variances


@vectorised
def filter_columns(
    order: np.ndarray, free: np.ndarray, observed: np.ndarray, columns: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Fill `errors` with each column less its prediction from earlier observed periods; return each period's variance.

    `columns` and `errors` are periods x columns. All columns share `observed`, and so one covariance serves them all.
    """
    polynomials = _polynomials(order, free)
    ar, ma, _ = polynomials
    size = len(ar) - 1
    width = columns.shape[1]
    covariance = _initial_covariance(polynomials, order[DIFF] + order[SEASONAL_DIFF] * order[SEASON])
    if width == 1 and size == SHORT_STATE:
        return _filter_short(polynomials, covariance, observed, columns, errors)
    state = np.zeros((size + 1, width))
    workspace = np.zeros(size + 1)
    gain = np.zeros(size + 1)
    variances = np.zeros(len(observed))
    filtered = np.zeros(width)  # each column's value if it is observed, and otherwise its prediction
    steady = False
    for period in range(len(observed)):
        variances[period] = covariance[0, 0]
        if not (steady and observed[period]):
            for i in range(size):
                gain[i] = covariance[0, i] / covariance[0, 0] if observed[period] else 0.0
            steady = observed[period] and covariance[0, 0] < 1 + STEADY and period > size
            # A seasonal gap is felt again a season later, so every term must have died away.
            for i in range(size if steady else 0):
                steady = steady and covariance[i, i] - ma[i] ** 2 < STEADY
            _advance(covariance, workspace, ar, ma, observed[period])
        if width == 1:  # the same as below, without the cost of the inner loops
            error = errors[period, 0] = columns[period, 0] - state[0, 0]
            value = state[0, 0] + gain[0] * error
            for i in range(size):
                state[i, 0] = state[i + 1, 0] + gain[i + 1] * error - ar[i + 1] * value
            continue
        for column in range(width):
            errors[period, column] = columns[period, column] - state[0, column]
            filtered[column] = state[0, column] + gain[0] * errors[period, column]
        for i in range(size):
            for column in range(width):
                state[i, column] = (
                    state[i + 1, column] + gain[i + 1] * errors[period, column] - ar[i + 1] * filtered[column]
                )
    return variances
