"""Quantile regression as a linear programme, solved by a compiled simplex method. For the quantile at `level`,

    minimise level sum(r+) + (1 - level) sum(r-)   subject to   X b + r+ - r- = y,   r+ >= 0,   r- >= 0

A vertex is a set of rows that the fit passes through, called the basis. Each pivot frees one of them and moves along
that edge for as long as the loss falls, past many vertices at once.

Sources: Koenker and Bassett, "Regression quantiles" (1978); Barrodale and Roberts, "An improved algorithm for discrete
l1 linear approximation" (1973), for the long step.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner

NO_ROW = -1  # in the basis, it holds a coefficient at zero, and costs nothing to free

# Numerical limits, not tuned
NUDGE = 1e-9  # counts tie, and ties let a simplex cycle, so targets are moved apart by this share of the largest
TOLERANCE = 1e-9  # a rate of change below this is rounding
PIVOTS_PER_FEATURE = 200  # at most
# Park and Miller's generator, which gives the same nudges in every run
MULTIPLIER = 48271
MODULUS = 2**31 - 1


class _Vertex(NamedTuple):
    basis: np.ndarray  # for each feature, a row or NO_ROW
    edges: np.ndarray  # features x features: edges[j] moves the fit by one at row basis[j], and at no other of them
    residuals: np.ndarray  # for each row
    signs: np.ndarray  # of the residuals; 0 in the basis


def quantile_regression(features: np.ndarray, targets: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
    """Coefficients, levels x features, for `features` given as rows x features."""
    columns = np.array(features.T, dtype=np.float64, order="C")
    sizes = np.abs(columns).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    scaled = columns / sizes[:, None]
    return solve_levels(scaled, np.array(targets, dtype=np.float64), np.array(levels, dtype=np.float64)) / sizes


@inner
def _long_step(steps: np.ndarray, rises: np.ndarray, rows: np.ndarray, count: int, descent: float) -> int:
    """The place of the step at which the loss stops falling along an edge.

    The loss falls at the rate `descent` at first. At each of `count` steps a row's residual changes sign, and the
    gradient rises. This is a weighted quickselect: it reorders the three arrays so that the shorter steps come first.
    """
    low = 0
    high = count - 1
    while low < high:
        # Most edges end after a few rows, so split near the short end.
        split = low
        for place in range(low + 1, min(low + 4, high)):
            if steps[place] < steps[split]:
                split = place
        steps[split], steps[high] = steps[high], steps[split]
        rises[split], rises[high] = rises[high], rises[split]
        rows[split], rows[high] = rows[high], rows[split]
        bound = steps[high]
        split = low
        risen = 0.0
        for place in range(low, high):
            if steps[place] < bound:
                risen += rises[place]
                steps[place], steps[split] = steps[split], steps[place]
                rises[place], rises[split] = rises[split], rises[place]
                rows[place], rows[split] = rows[split], rows[place]
                split += 1
        steps[split], steps[high] = steps[high], steps[split]
        rises[split], rises[high] = rises[high], rises[split]
        rows[split], rows[high] = rows[high], rows[split]
        if risen >= descent:
            high = split - 1
        elif risen + rises[split] >= descent:
            return split
        else:
            descent -= risen + rises[split]
            low = split + 1
    return min(low, count - 1)


@inner
def _descend(columns: np.ndarray, level: float, vertex: _Vertex) -> None:
    """Pivot `vertex`, in place, to the optimum for `level`."""
    basis, edges, residuals, signs = vertex
    width, size = columns.shape
    score = np.zeros(width)  # minus the gradient of the loss, over the rows outside the basis
    moves = np.zeros(size)  # of the fit at each row, along the chosen edge
    steps = np.zeros(size + 1)
    rises = np.zeros(size + 1)
    rows = np.zeros(size + 1, np.int64)
    for feature in range(width):
        for row in range(size):
            score[feature] += (level * abs(signs[row]) + min(signs[row], 0.0)) * columns[feature, row]
    for _ in range(PIVOTS_PER_FEATURE * width):
        # Choose the edge along which the loss falls most steeply.
        leaving = -1
        steepest = descent = direction = 0.0
        for edge in range(width):
            along = squared_length = 0.0
            for feature in range(width):
                along += score[feature] * edges[edge, feature]
                squared_length += edges[edge, feature] ** 2
            own_loss = 1 - level if along > 0 else level  # of the row that is freed
            fall = abs(along) - (0.0 if basis[edge] == NO_ROW else own_loss)
            if fall > TOLERANCE * size and fall * fall > steepest * squared_length:
                leaving = edge
                steepest = fall * fall / squared_length
                descent = fall
                direction = 1.0 if along > 0 else -1.0
        if leaving < 0:
            return

        # Of the rows that the fit moves toward, find the one at which to stop.
        for row in range(size):
            moves[row] = 0.0
        for feature in range(width):
            weight = direction * edges[leaving, feature]
            for row in range(size):
                moves[row] += weight * columns[feature, row]
        count = 0
        for row in range(size):
            rows[count] = row
            count += moves[row] * signs[row] > TOLERANCE
        if count == 0:
            return
        for place in range(count):
            rises[place] = abs(moves[rows[place]])
            steps[place] = abs(residuals[rows[place]]) / rises[place]
        last = _long_step(steps, rises, rows, count, descent)
        entering = rows[last]
        step = steps[last]
        freed = basis[leaving]

        # Move there. The rows passed on the way change sign, and that row takes the freed one's place in the basis.
        for row in range(size):
            residuals[row] -= step * moves[row]
        for place in range(last):
            row = rows[place]
            signs[row] = -signs[row]
            for feature in range(width):
                score[feature] += signs[row] * columns[feature, row]
        for feature in range(width):
            score[feature] -= (level + min(signs[entering], 0.0)) * columns[feature, entering]
            if freed != NO_ROW:
                score[feature] += (level - max(direction, 0.0)) * columns[feature, freed]
            edges[leaving, feature] *= direction / moves[entering]
        if freed != NO_ROW:
            signs[freed] = -direction
        basis[leaving] = entering
        signs[entering] = residuals[entering] = 0.0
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
    coefficients = np.zeros((len(levels), width))
    largest = 0.0
    for row in range(size):
        largest = max(largest, abs(targets[row]))
    if largest == 0:
        return coefficients
    vertex = _Vertex(
        basis=np.zeros(width, np.int64), edges=np.zeros((width, width)), residuals=np.zeros(size), signs=np.zeros(size)
    )
    basis, edges, residuals, signs = vertex
    for feature in range(width):
        basis[feature] = NO_ROW
        edges[feature, feature] = 1.0
    draw = 1
    for row in range(size):
        draw = draw * MULTIPLIER % MODULUS
        residuals[row] = targets[row] / largest + NUDGE * (draw / MODULUS - 0.5)
        signs[row] = 1.0 if residuals[row] > 0 else -1.0
    for place in range(len(levels)):
        _descend(columns, levels[place], vertex)
        for edge in range(width):  # from the targets as given, so the nudges leave no trace
            if basis[edge] != NO_ROW:
                for feature in range(width):
                    coefficients[place, feature] += targets[basis[edge]] * edges[edge, feature]
    return coefficients
