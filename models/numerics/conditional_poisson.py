"""The likelihood of a Poisson regression in which each series has a level of its own in each block of periods.

    units[s, t] ~ Poisson(level[s, block(t)] * weight[s, t]),    weight[s, t] = exposure[s, t] * exp(x[s, :, t] @ beta)

Given a block's total, its units are multinomial with chances in proportion to `weight`, and the level drops out. See
Hausman, Hall and Griliches, "Econometric models for count data with an application to the patents-R&D relationship"
(1984). Blocks are counted back from the last period, so only the oldest can be short.

`units`, `exposure` and `weight` are series x periods, and `x` is series x regressors x periods; all are float32.
Indices are unsigned in the inner loops, which spares Numba a test for negative ones and lets it vectorise.
"""

import numpy as np

from shelfcast.models.numerics.compiled import vectorised


@vectorised
def block_totals(units: np.ndarray, exposure: np.ndarray, x: np.ndarray, block_length: int) -> np.ndarray:
    """Series x blocks, the latest first: the units sold. Zero where no regressor varies, as that says nothing."""
    count, periods = units.shape
    totals = np.zeros((count, -(-periods // block_length)), np.float32)
    for row in range(count):
        for block in range(totals.shape[1]):
            stop = periods - block * block_length
            first = max(stop - block_length, 0)
            varies = False
            for i in range(x.shape[1]):
                for period in range(np.uint64(first), np.uint64(stop)):
                    varies |= x[row, i, period] != x[row, i, first]
            sold = np.float32(0)
            for period in range(np.uint64(first), np.uint64(stop if varies else first)):
                sold += units[row, period] if exposure[row, period] > 0 else np.float32(0)
            totals[row, block] = sold
    return totals


@vectorised
def derivatives(
    units: np.ndarray, weight: np.ndarray, x: np.ndarray, pool: np.ndarray, totals: np.ndarray, block_length: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Four sums over each pool of series that share one beta, at the beta that `weight` holds.

    With fitted = the block's total, spread in proportion to `weight`, and z = x less its weighted mean in the block:

        gradient     = sum of units * z                       pools x regressors
        information  = sum of fitted * z z'                   pools x regressors x regressors
        chi-square   = sum of (units - fitted)^2 / fitted     pools
        observations = the number of terms in that sum        pools

    `pool` numbers each series' pool from 0, in rising order. `totals` comes from `block_totals`.
    """
    pools = pool[-1] + 1
    count, regressors, periods = x.shape
    gradient = np.zeros((pools, regressors))
    information = np.zeros((pools, regressors, regressors))
    chi_square = np.zeros(pools)
    observations = np.zeros(pools)
    # One series' blocks that have a total, packed together so that each sum runs over one long stretch
    z = np.zeros((regressors, periods), np.float32)
    fitted = np.zeros(periods, np.float32)
    sold = np.zeros(periods, np.float32)
    zero = np.float32(0)
    for row in range(count):
        packed = np.uint64(0)
        for block in range(totals.shape[1]):
            if totals[row, block] > 0:
                stop = periods - block * block_length
                first = np.uint64(max(stop - block_length, 0))
                length = np.uint64(min(block_length, stop))
                block_weight = zero
                for at in range(length):
                    block_weight += weight[row, first + at]
                for at in range(length):
                    fitted[packed + at] = weight[row, first + at] * (totals[row, block] / block_weight)
                    sold[packed + at] = units[row, first + at] if weight[row, first + at] > 0 else zero
                for i in range(regressors):
                    weighted_x = zero
                    for at in range(length):
                        weighted_x += weight[row, first + at] * x[row, i, first + at]
                    for at in range(length):
                        z[i, packed + at] = x[row, i, first + at] - weighted_x / block_weight
                packed += length

        squares = terms = zero
        for at in range(packed):
            squares += (sold[at] - fitted[at]) * (sold[at] - fitted[at]) / fitted[at] if fitted[at] > 0 else zero
            terms += np.float32(fitted[at] > 0)
        chi_square[pool[row]] += squares
        observations[pool[row]] += terms
        for i in range(regressors):
            total = zero
            for at in range(packed):
                total += sold[at] * z[i, at]
            gradient[pool[row], i] += total
            for j in range(i + 1):
                total = zero
                for at in range(packed):
                    total += fitted[at] * z[i, at] * z[j, at]
                information[pool[row], i, j] += total
                information[pool[row], j, i] = information[pool[row], i, j]
    return gradient, information, chi_square, observations
