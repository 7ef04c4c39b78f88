"""Forms and solves the normal equations of a ridge regression, for calls from compiled code.

These are written out because a call to LAPACK takes far longer to compile. Both keep several sums going at once, so
that a value is fetched from memory once for all of them, and both use unsigned indices, so that loops are vectorised.
"""

import numpy as np

from shelfcast.models.numerics.compiled import inner_vectorised

CACHED_PERIODS = 500  # of a regression, that fit the processor's cache
NEGLIGIBLE = 1e-30  # a smaller value is taken as zero, since products that underflow are slow


@inner_vectorised
def solve_ridge(gram: np.ndarray, ridge: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The solution x of (gram + diag(ridge)) x = right, by Cholesky's method. Only the lower half of `gram` is read."""
    size = len(ridge)
    # The right side is one more row. Rows are taken four at a time, so the last few are padding.
    lower = np.zeros((size + 4, size))
    solution = np.zeros(size)
    for j in range(size):
        for i in range(j, size):
            lower[i, j] = gram[i, j]
        lower[size, j] = right[j]
    for j in range(size):
        pivot_row = lower[j]
        squares = 0.0
        for k in range(j):
            squares += pivot_row[k] * pivot_row[k]
        pivot_row[j] = np.sqrt(max(pivot_row[j] - squares, 1e-10 * pivot_row[j]) + ridge[j])
        for i in range(np.uint64(j + 1), np.uint64(size + 1), np.uint64(4)):
            rows = lower[i:]
            sum0 = sum1 = sum2 = sum3 = 0.0
            for k in range(j):
                sum0 += rows[0, k] * pivot_row[k]
                sum1 += rows[1, k] * pivot_row[k]
                sum2 += rows[2, k] * pivot_row[k]
                sum3 += rows[3, k] * pivot_row[k]
            for place, total in enumerate((sum0, sum1, sum2, sum3)):
                rows[place, j] = (rows[place, j] - total) / pivot_row[j]
        solution[j] = lower[size, j]
    for i in range(size - 1, -1, -1):
        solution[i] /= lower[i, i]
        for k in range(i):
            solution[k] -= lower[i, k] * solution[i]
    return solution


@inner_vectorised
def gram_matrix(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The lower half of X'X, where X is `columns`, periods x columns, with each period multiplied by its weight.

    Columns are taken in blocks of three, and the result is padded to whole blocks. A block's leading zeros are skipped:
    an event's column is empty until it first falls.
    """
    periods, width = columns.shape
    blocks = (width + 2) // 3
    rows = np.zeros((3 * blocks, min(periods, CACHED_PERIODS)))  # a stretch of X, transposed
    gram = np.zeros((3 * blocks, 3 * blocks))
    first_nonzero = np.zeros(blocks, np.uint64)
    for start in range(0, periods, CACHED_PERIODS):
        length = min(periods - start, CACHED_PERIODS)
        stretch = columns[start:]
        stretch_weights = weights[start:]
        for block in range(blocks):
            first = length
            for column in range(3 * block, min(3 * block + 3, width)):
                for period in range(length):
                    value = stretch[period, np.uint64(column)] * stretch_weights[period]
                    rows[column, period] = 0.0 if abs(value) < NEGLIGIBLE else value
                for period in range(first):
                    if rows[column, period] != 0:
                        first = period
                        break
            first_nonzero[block] = first
        for i in range(blocks):
            x = rows[3 * i]
            y = rows[3 * i + 1]
            z = rows[3 * i + 2]
            for j in range(i + 1):
                u = rows[3 * j]
                v = rows[3 * j + 1]
                w = rows[3 * j + 2]
                xu = xv = xw = yu = yv = yw = zu = zv = zw = 0.0
                for t in range(max(first_nonzero[i], first_nonzero[j]), np.uint64(length)):
                    xu += x[t] * u[t]
                    xv += x[t] * v[t]
                    xw += x[t] * w[t]
                    yu += y[t] * u[t]
                    yv += y[t] * v[t]
                    yw += y[t] * w[t]
                    zu += z[t] * u[t]
                    zv += z[t] * v[t]
                    zw += z[t] * w[t]
                for place, product in enumerate((xu, xv, xw, yu, yv, yw, zu, zv, zw)):
                    gram[3 * i + place // 3, 3 * j + place % 3] += product
    return gram
