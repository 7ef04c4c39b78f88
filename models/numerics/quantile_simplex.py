"""Quantile regression as a linear programme, solved by a compiled simplex method.

    minimise theta sum(r+) + (1 - theta) sum(r-)   subject to   X b + r+ - r- = y,   r+ >= 0,   r- >= 0

A vertex is a set of rows that the fit passes through. Each pivot frees one of them and moves along that edge for as
long as the loss falls, past many vertices at once: the long step of Barrodale and Roberts.
"""

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner

# Counts tie, and ties let a simplex cycle. Targets are nudged apart by this share of their size while pivoting.
NUDGE = 1e-9
TOLERANCE = 1e-9
PIVOTS_A_FEATURE = 200


def quantile_regression(features: np.ndarray, targets: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Coefficients, levels x features, for `features` given as rows x features."""
    columns = np.array(features.T, dtype=np.float64, order="C")
    sizes = np.abs(columns).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    scaled = columns / sizes[:, None]
    return solve_levels(scaled, np.array(targets, dtype=np.float64), np.array(levels, dtype=np.float64)) / sizes


@inner
def _long_step(steps: np.ndarray, gains: np.ndarray, rows: np.ndarray, count: int, descent: float) -> int:
    """The place of the step at which the gains of it and all shorter steps use up `descent`.

    A weighted quickselect: it reorders the three arrays so that the shorter steps come first.
    """
    low, high = 0, count - 1
    while low < high:
        # Most edges end after a few rows, so split near the short end.
        split = low
        for place in range(low + 1, min(low + 4, high)):
            if steps[place] < steps[split]:
                split = place
        bound, bound_gain, bound_row = steps[split], gains[split], rows[split]
        steps[split], gains[split], rows[split] = steps[high], gains[high], rows[high]
        split, gained = low, 0.0
        for place in range(low, high):
            if steps[place] < bound:
                gained += gains[place]
                steps[place], steps[split] = steps[split], steps[place]
                gains[place], gains[split] = gains[split], gains[place]
                rows[place], rows[split] = rows[split], rows[place]
                split += 1
        steps[high], gains[high], rows[high] = steps[split], gains[split], rows[split]
        steps[split], gains[split], rows[split] = bound, bound_gain, bound_row
        if gained >= descent:
            high = split - 1
        elif gained + bound_gain >= descent:
            return split
        else:
            descent -= gained + bound_gain
            low = split + 1
    return min(low, count - 1)


@inner
def _descend(
    columns: np.ndarray, level: float, basis: np.ndarray, edges: np.ndarray, residuals: np.ndarray, sides: np.ndarray
) -> None:
    """Pivot to the optimum. `edges[j]` moves the fit at row `basis[j]` by one, and at no other row of the basis.

    A basis entry of -1 holds a coefficient at zero, for free. `sides` is the sign of a residual, and 0 in the basis.
    """
    width, size = columns.shape
    gradient, moves = np.zeros(width), np.zeros(size)
    steps, gains, rows = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1, np.int64)
    for row in range(size):
        moves[row] = level * abs(sides[row]) + min(sides[row], 0.0)
    for feature in range(width):
        for row in range(size):
            gradient[feature] += moves[row] * columns[feature, row]
    for _ in range(PIVOTS_A_FEATURE * width):
        leaving, steepest, descent, direction = -1, 0.0, 0.0, 0.0
        for edge in range(width):
            pull, length = 0.0, 0.0
            for feature in range(width):
                pull += gradient[feature] * edges[edge, feature]
                length += edges[edge, feature] ** 2
            fall = abs(pull) - (0.0 if basis[edge] < 0 else 1 - level if pull > 0 else level)
            if fall > TOLERANCE * size and fall * fall > steepest * length:
                leaving, steepest, descent, direction = edge, fall * fall / length, fall, 1.0 if pull > 0 else -1.0
        if leaving < 0:
            return
        for row in range(size):
            moves[row] = 0.0
        for feature in range(width):
            weight = direction * edges[leaving, feature]
            for row in range(size):
                moves[row] += weight * columns[feature, row]
        count = 0
        for row in range(size):
            rows[count] = row
            count += moves[row] * sides[row] > TOLERANCE
        if count == 0:
            return
        for place in range(count):
            gains[place] = abs(moves[rows[place]])
            steps[place] = abs(residuals[rows[place]]) / gains[place]
        last = _long_step(steps, gains, rows, count, descent)
        entering, step, freed = rows[last], steps[last], basis[leaving]
        for row in range(size):
            residuals[row] -= step * moves[row]
        for place in range(last):
            row = rows[place]
            sides[row] = -sides[row]
            for feature in range(width):
                gradient[feature] += sides[row] * columns[feature, row]
        for feature in range(width):
            gradient[feature] -= (level + min(sides[entering], 0.0)) * columns[feature, entering]
            if freed >= 0:
                gradient[feature] += (level - max(direction, 0.0)) * columns[feature, freed]
            edges[leaving, feature] *= direction / moves[entering]
        if freed >= 0:
            sides[freed] = -direction
        basis[leaving], sides[entering], residuals[entering] = entering, 0.0, 0.0
        for edge in range(width):
            if edge != leaving:
                overlap = 0.0
                for feature in range(width):
                    overlap += edges[edge, feature] * columns[feature, entering]
                for feature in range(width):
                    edges[edge, feature] -= overlap * edges[leaving, feature]


@compiled
def solve_levels(columns: np.ndarray, targets: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Coefficients, levels x features, for `columns` given as features x rows and of a size near one.

    Each level starts from the optimum of the one before. Of features that depend on each other, some stay at zero.
    """
    width, size = columns.shape
    coefficients, edges = np.zeros((len(levels), width)), np.zeros((width, width))
    basis, residuals, sides = np.zeros(width, np.int64), np.zeros(size), np.zeros(size)
    for feature in range(width):
        basis[feature], edges[feature, feature] = -1, 1.0
    largest, draw = 0.0, 1
    for row in range(size):
        largest = max(largest, abs(targets[row]))
    if largest == 0:
        return coefficients
    for row in range(size):
        draw = draw * 48271 % 2147483647
        residuals[row] = targets[row] / largest + NUDGE * (draw / 2147483647 - 0.5)
        sides[row] = 1.0 if residuals[row] > 0 else -1.0
    for place in range(len(levels)):
        _descend(columns, levels[place], basis, edges, residuals, sides)
        for edge in range(width):
            if basis[edge] >= 0:
                for feature in range(width):
                    coefficients[place, feature] += targets[basis[edge]] * edges[edge, feature]
    return coefficients
