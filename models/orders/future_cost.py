"""What a stock at the next delivery will cost from then on, for one value of the level.

Dynamic programming on a grid of stocks: cost(y) = E[holding (y - D)+ + shortage (D - y)+ + cost'((y - D)+)], and at
each later delivery the cheapest order is taken. So a slow seller's leftover is charged for every period that it stays.
On the grid nothing expires. Instead an order from x up to y is charged spoilage(y) - spoilage(x).
"""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import inner, inner_vectorised
from shelfcast.models.orders import lattice
from shelfcast.models.orders.lattice import Lattice

POINTS = 128


class Grid(NamedTuple):
    """Point i is a stock of i x spacing."""

    points: int
    spacing: float
    holding: float
    shortage: float
    waste: float
    pack: float  # in points, and at least one
    least: float  # the smallest order, in points
    discount: float  # for a period; it only bounds the cost of stock that never sells
    scratch: np.ndarray


@inner
def cost_at(costs: np.ndarray, points: int, place: float) -> float:
    """Between the points, and past the last, along a straight line."""
    below = min(max(int(place), 0), points - 2)
    lower = costs[np.uint64(below)]
    return lower + (place - below) * (costs[np.uint64(below + 1)] - lower)


@inner
def set_grid_demand(demand: Lattice, mean: float, noise: float, grid: Grid) -> int:
    """Demand with its cells on the grid's points; gives the point of the first."""
    lattice.set_demand(demand, mean, noise, grid.spacing)
    first = int(demand.first / grid.spacing + 1e-9)
    above = demand.first / grid.spacing - first
    if above > 1e-9:
        demand.mass[demand.count] = 0.0
        for cell in range(demand.count, 0, -1):
            demand.mass[cell] += demand.mass[cell - 1] * above
            demand.mass[cell - 1] *= 1 - above
        demand.count += 1
    return first


@inner_vectorised
def step_back(costs: np.ndarray, mean: float, noise: float, grid: Grid, demand: Lattice) -> None:
    """From the cost of each stock at a period's end to that of each stock at its start."""
    first, unit = set_grid_demand(demand, mean, noise, grid), grid.spacing
    below, outcomes, chances = first + demand.count - 1, grid.scratch, demand.mass
    for place in range(grid.points + demand.count - 1):
        left = place - below
        later = grid.discount * costs[max(left, 0)]
        outcomes[place] = later + unit * (grid.holding * max(left, 0) - grid.shortage * min(left, 0))
    for point in range(grid.points):
        costs[point] = 0.0
    for cell in range(demand.count):
        chance, start = chances[cell], demand.count - 1 - cell
        for point in range(grid.points):
            costs[point] += chance * outcomes[np.uint64(start + point)]


@inner
def add(costs: np.ndarray, others: np.ndarray, factor: float, grid: Grid) -> None:
    for point in range(grid.points):
        costs[point] += factor * others[point]


@inner
def receive(costs: np.ndarray, units: float, grid: Grid) -> None:
    """From the cost of each stock after an open order arrives to that of each stock before."""
    for point in range(grid.points):
        grid.scratch[point] = cost_at(costs, grid.points, point + units / grid.spacing)
    for point in range(grid.points):
        costs[point] = grid.scratch[point]


@inner
def take_best_order(costs: np.ndarray, grid: Grid) -> None:
    """From the cost of each stock after a delivery to that of each stock before it."""
    cheapest = np.argmin(costs[: grid.points])
    for point in range(cheapest):
        packs = max(np.floor((cheapest - point - grid.least) / grid.pack), 0.0)
        place = point + grid.least + packs * grid.pack
        nearest = min(cost_at(costs, grid.points, place), cost_at(costs, grid.points, place + grid.pack))
        costs[point] = min(costs[point], nearest)


@inner
def add_ordering_ahead(
    costs: np.ndarray, delivered: np.ndarray, mean: float, noise: float, grid: Grid, demand: Lattice
) -> None:
    """Add what it costs to choose an order before a demand of `mean`, and not at its delivery."""
    first, best = set_grid_demand(demand, mean, noise, grid), grid.scratch
    for point in range(grid.points):
        best[point] = delivered[point]
    take_best_order(best, grid)
    cheapest = np.argmin(delivered[: grid.points])
    # More stock never takes a larger order.
    order = grid.least + max(np.ceil((cheapest - grid.least) / grid.pack), 0.0) * grid.pack
    # With still more stock, no demand leaves so little that an order pays.
    for point in range(min(cheapest + first + demand.count, grid.points)):
        left = point - first
        ordering = _after_demand(delivered, left, order, grid, demand)
        while order > grid.least + grid.pack / 2:
            smaller = _after_demand(delivered, left, order - grid.pack, grid, demand)
            if smaller > ordering:
                break
            order, ordering = order - grid.pack, smaller
        waiting = _after_demand(delivered, left, 0.0, grid, demand)
        costs[point] += min(ordering, waiting) - _after_demand(best, left, 0.0, grid, demand)


@inner_vectorised
def _after_demand(costs: np.ndarray, stock: int, order: float, grid: Grid, demand: Lattice) -> float:
    """The expected cost of what the demand's cells leave of `stock` points, with `order` more."""
    cells, top = max(min(demand.count, stock), 0), stock + int(order)
    beyond = min(max(top + 2 - grid.points, 0), cells)
    cost, sold_out, above = 0.0, 1.0, order - int(order)
    for cell in range(beyond):
        cost += demand.mass[cell] * cost_at(costs, grid.points, stock - cell + order)
        sold_out -= demand.mass[cell]
    for cell in range(beyond, cells):
        chance, lower = demand.mass[np.uint64(cell)], costs[np.uint64(top - cell)]
        cost += chance * (lower + above * (costs[np.uint64(top - cell + 1)] - lower))
        sold_out -= chance
    return cost + sold_out * cost_at(costs, grid.points, order)


@inner
def set_spoilage(
    spoilage: np.ndarray, costs: np.ndarray, mean: float, noise: float, grid: Grid, demand: Lattice
) -> None:
    """Of what each stock leaves after a life's demand of `mean`: its waste, and the worth that `costs` gives it."""
    first = set_grid_demand(demand, mean, noise, grid)
    for point in range(grid.points):
        spoilage[point] = 0.0
        for cell in range(min(demand.count, point - first)):
            left = point - first - cell
            spoilage[point] += demand.mass[cell] * (grid.waste * left * grid.spacing - costs[left] + costs[0])


@inner
def set_lasting_costs(
    costs: np.ndarray, spoilage: np.ndarray, mean: float, noise: float, cycle: int, grid: Grid, demand: Lattice
) -> None:
    """The cost of each stock before a delivery if the mean stays as it is for good, over that of the usual cycle.

    Ordering in lots spreads the stock evenly over a lot's width, which gives the usual cost.
    """
    for point in range(grid.points):
        costs[point] = -spoilage[point]
    for _ in range(cycle):
        step_back(costs, mean, noise, grid, demand)
    add(costs, spoilage, 1.0, grid)
    width, usual, window = min(max(round(grid.least), 1), grid.points - 1), costs[0], 0.0
    for point in range(1, grid.points):
        window += costs[point] - (costs[point - width] if point > width else 0.0)
        usual = min(usual, window / width) if point >= width else usual
    cheapest, discount = np.argmin(costs[: grid.points]), grid.discount**cycle
    first = set_grid_demand(demand, mean * cycle, noise, grid)
    staying = demand.mass[0] if first == 0 else 0.0
    costs[0] = 0.0
    for point in range(1, grid.points):
        later = 0.0
        for cell in range(int(first == 0), min(demand.count, point - first)):
            later += demand.mass[cell] * costs[point - first - cell]
        waiting = (costs[point] - usual + discount * later) / (1 - discount * staying)
        costs[point] = min(waiting, 0.0) if point <= cheapest else waiting
    add(costs, spoilage, -1.0, grid)
