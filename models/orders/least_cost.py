"""The order of least expected cost: holding, shortage and waste until the next delivery, and what it leaves for later.

The next order will be placed knowing only the demand until then. So it is worked out once for each of a few ranges of
the stock on that day. The few orders after it are placed up to a cycle ahead, and all later ones are taken to know the
stock that they will arrive to.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner, inner_vectorised
from shelfcast.models.orders import future_cost
from shelfcast.models.orders.future_cost import POINTS, Grid
from shelfcast.models.orders.lattice import Lattice
from shelfcast.models.orders.lines import Lines
from shelfcast.models.orders.projection import (
    ALL,
    LEFT,
    LOST,
    MOST_LEVELS,
    NOW,
    WASTE,
    Line,
    Workspace,
    copy_stock,
    demand_in,
    make_stocks,
    make_workspace,
    mean_in,
    open_line,
    run,
    run_late,
)

RANGES, SWEEPS, ORDERED_AHEAD = 5, 4, 2


class Choices(NamedTuple):
    """An order is 0, or from `least` to `most` in whole packs."""

    least: np.ndarray
    most: np.ndarray
    pack: np.ndarray
    display: np.ndarray
    holding: np.ndarray
    shortage: np.ndarray
    waste: np.ndarray


class Future(NamedTuple):
    """By level, then by the grid's point."""

    delivered: np.ndarray  # the cost of each stock just after the next delivery
    best: np.ndarray  # just before it, if that order could still be chosen
    spoilage: np.ndarray
    at_expiry: np.ndarray  # just after tonight's order has expired, with `late_spoilage`
    late_spoilage: np.ndarray  # in the cycle by which the next order outlives tonight's


def cheapest_orders(lines: Lines, rows: np.ndarray, choices: Choices) -> np.ndarray:
    orders, future = np.zeros(len(choices.most)), Future(*np.zeros((len(Future._fields), MOST_LEVELS, POINTS)))
    _cheapest(lines, rows, choices, make_workspace(lines), make_stocks(4), future, orders)
    return orders


@compiled
def _cheapest(
    lines: Lines,
    rows: np.ndarray,
    choices: Choices,
    workspace: Workspace,
    stocks: np.ndarray,
    future: Future,
    orders: np.ndarray,
) -> None:
    for row in rows:
        until, least, pack = lines.timing.until[row], choices.least[row], choices.pack[row]
        line = open_line(lines, row, workspace, stocks[0], lines.timing.spoils[row] < lines.year)
        seen = lines.timing.next_order[row]
        run(line, workspace, stocks[0], NOW, min(seen, line.arrives), 0.0, ALL)
        grid = _make_grid(lines, row, line, choices, workspace)
        _look_ahead(lines, row, line, workspace, grid, future, stocks[1, 0])
        # Choice 0 is no order, 1 the least, and each after it a pack more. The cheapest lies between `low` and `high`.
        # Go down from the most, in strides that double while the cost falls; then halve the wider side.
        best = trial = np.rint((choices.most[row] - least) / pack) + 1
        low, high, lowest, stride = -1.0, best + 1, np.inf, max(line.step / pack, 0.5)
        while True:
            order = (least + (trial - 1) * pack if trial else 0.0) - choices.display[row]
            cost = _cost(line, workspace, stocks, seen, until, order, grid, future)
            tie = 1e-9 * (grid.holding + grid.shortage)
            if cost < lowest - tie or (trial == 0 and cost <= lowest + tie):
                best, trial, lowest = trial, best, cost
            low, high = trial if trial < best else low, trial if trial > best else high
            if high - low <= 2:
                break
            if low < 0 < best:
                trial, stride = max(best - max(np.floor(stride), 1.0), 0.0), 2 * stride
            else:
                trial = np.floor((low + best if best - low > high - best else best + high) / 2)
        orders[row] = least + (best - 1) * pack if best else 0.0


@inner
def _make_grid(lines: Lines, row: int, line: Line, choices: Choices, workspace: Workspace) -> Grid:
    """Up to the most that could be left at the next delivery, or be wanted for the cycle after it."""
    until, most, least = lines.timing.until[row], choices.most[row], choices.least[row]
    left = most - demand_in(lines, row, NOW, until) * workspace.levels[0]
    for period in range(until):
        left += workspace.arriving[period]
    wanted = demand_in(lines, row, until, 2 * until - line.arrives) * workspace.levels[line.levels - 1]
    top = max(left, most, wanted) + 4 * np.sqrt(line.noise * wanted) + least
    spacing = max(top / (POINTS - 2), 1.0 if line.counted else min(line.step, top / 16))
    pack, discount = max(choices.pack[row] / spacing, 1.0), 1 - 1 / max(lines.year, 2)
    costs = choices.holding[row], choices.shortage[row], choices.waste[row]
    return Grid(int(top / spacing) + 2, spacing, *costs, pack, max(least / spacing, pack), discount, workspace.scratch)


@inner
def _look_ahead(
    lines: Lines, row: int, line: Line, workspace: Workspace, grid: Grid, future: Future, demand: Lattice
) -> None:
    """Fill `future`, from the last period back. Later deliveries are taken to come at the interval of the next."""
    until, top = lines.timing.until[row], (grid.points - 2) * grid.spacing
    cycle, last = until - line.arrives, 3 * until - 2 * line.arrives
    # Until all that could be left is sold, or the forecast ends.
    while last < line.followed and demand_in(lines, row, until, last) < top:
        last += cycle
    usual = demand_in(lines, row, last, last + max(cycle, 7)) / max(cycle, 7)
    ahead = min(until - lines.timing.next_order[row], cycle)
    perishes = until <= line.spoils < line.followed
    for level in range(line.levels):
        costs, delivered, spoilage = future.best[level], future.delivered[level], future.spoilage[level]
        factor, late_spoilage = workspace.levels[level], future.late_spoilage[level]
        for point in range(grid.points):
            spoilage[point] = 0.0
        future_cost.set_lasting_costs(costs, spoilage, usual * factor, line.noise, cycle, grid, demand)
        # Spoilage and the worth of stock each depend on the other.
        for _ in range(SWEEPS * perishes):
            in_life = usual * factor * (line.spoils + 1 - line.arrives)
            future_cost.set_spoilage(spoilage, costs, in_life, line.noise, grid, demand)
            future_cost.set_lasting_costs(costs, spoilage, usual * factor, line.noise, cycle, grid, demand)
        if perishes:
            future_cost.set_spoilage(late_spoilage, costs, usual * factor * cycle, line.noise, grid, demand)
        for period in range(last - 1, until - 1, -1):
            if perishes and period == min(line.spoils, last - 1):
                for point in range(grid.points):
                    future.at_expiry[level, point] = costs[point] + late_spoilage[point]
            future_cost.step_back(costs, mean_in(lines, row, period) * factor, line.noise, grid, demand)
            due = period + ahead
            if ahead and (due - until) % cycle == 0 and due < last and due <= until + ORDERED_AHEAD * cycle:
                unseen = demand_in(lines, row, period, due) * factor
                future_cost.add_ordering_ahead(costs, delivered, unseen, line.noise, grid, demand)
            if period < line.followed and workspace.arriving[period] > 0:
                future_cost.receive(costs, workspace.arriving[period], grid)
            if (period - until) % cycle == 0:
                future_cost.add(costs, spoilage, 1.0, grid)
                for point in range(grid.points):
                    delivered[point] = costs[point]
                future_cost.take_best_order(costs, grid)
                future_cost.add(costs, spoilage, -1.0, grid)


@inner
def _cost(
    line: Line,
    workspace: Workspace,
    stocks: np.ndarray,
    seen: int,
    until: int,
    order: float,
    grid: Grid,
    future: Future,
) -> float:
    """Of one order. The next is placed in period `seen`; `stocks[0]` is the stock then, or at delivery if sooner."""
    stock, part, expired = stocks[1], stocks[2], stocks[3]
    copy_stock(line, stocks[0], stock)
    run(line, workspace, stock, min(seen, line.arrives), seen, order, ALL)
    cost, perishes = _running_cost(workspace, line.arrives, seen, grid), until <= line.spoils < line.followed
    if line.late_days:
        copy_stock(line, stock, part)
        run(line, workspace, part, seen, until, order, ALL)
        cost += grid.shortage * run_late(line, workspace, part, ALL)
    if seen == until and not perishes:
        return cost + _valued(line, stock, grid, future.best, 0.0)
    mean, deviation = _moments(line, stock)
    for number in range(RANGES):
        low = mean + deviation * 0.8 * (number - RANGES / 2) if number else -np.inf
        high = mean + deviation * 0.8 * (number + 1 - RANGES / 2) if number < RANGES - 1 else np.inf
        if _take_range(line, stock, part, low, high) > 0:
            run(line, workspace, part, seen, until, order, ALL)
            cost += _running_cost(workspace, max(line.arrives, seen), until, grid)
            if perishes:
                copy_stock(line, part, expired)
                cost += grid.waste * _run_to_expiry(line, workspace, expired, until, order)
                cost += _valued(line, expired, grid, future.late_spoilage, 0.0)
                cost -= _valued(line, part, grid, future.spoilage, 0.0)
            cost += _with_next_order(line, part, expired, perishes, grid, future)
    return cost


@inner
def _run_to_expiry(line: Line, workspace: Workspace, stock: np.ndarray, until: int, order: float) -> float:
    """Leave in `stock` what expires with tonight's order. Gives all the units expected to expire from `until` on."""
    run(line, workspace, stock, until, line.spoils, order, ALL)
    kept = Line(*line[:8], line.spoils + 1, line.followed, line.late_days)
    run(kept, workspace, stock, line.spoils, line.spoils + 1, order, ALL)
    wasted = 0.0
    for period in range(until, line.spoils + 1):
        wasted += workspace.outcome[WASTE, period]
    return wasted + max(workspace.outcome[LEFT, line.spoils] - workspace.unexpired[line.spoils], 0)


@inner
def _running_cost(workspace: Workspace, start: int, stop: int, grid: Grid) -> float:
    cost, outcome = 0.0, workspace.outcome
    for period in range(start, stop):
        cost += grid.holding * outcome[LEFT, period] + grid.shortage * outcome[LOST, period]
        cost += grid.waste * outcome[WASTE, period]
    return cost


@inner
def _moments(line: Line, stock: np.ndarray) -> tuple[float, float]:
    mean = square = 0.0
    for level in range(line.levels):
        own = stock[level]
        for cell in range(own.count):
            units = own.first - cell * line.step
            mean, square = mean + own.mass[cell] * units, square + own.mass[cell] * units**2
    return mean, np.sqrt(max(square - mean**2, 0.0))


@inner
def _take_range(line: Line, stock: np.ndarray, part: np.ndarray, low: float, high: float) -> float:
    """Put the outcomes with a stock from `low` to under `high` into `part`, and give their chance."""
    chance = 0.0
    for level in range(line.levels):
        own, taken = stock[level], part[level]
        taken.first, taken.count = 0.0, 0
        taken.mass[0] = 0.0
        for cell in range(own.count):
            units = own.first - cell * line.step
            if low <= units < high:
                taken.first = taken.first if taken.count else units
                taken.mass[taken.count] = own.mass[cell]
                taken.count, chance = taken.count + 1, chance + own.mass[cell]
        taken.count = max(taken.count, 1)
    return chance


@inner_vectorised
def _valued(line: Line, stock: np.ndarray, grid: Grid, costs: np.ndarray, order: float) -> float:
    """The expected cost of the stock, with `order` more points."""
    cost, apart = 0.0, line.step / grid.spacing
    for level in range(line.levels):
        own = stock[level]
        first = own.first / grid.spacing + order
        for cell in range(own.count):
            place = first - cell * apart
            below = min(max(int(place), 0), grid.points - 2)
            lower = costs[level, np.uint64(below)]
            cost += own.mass[cell] * (lower + (place - below) * (costs[level, np.uint64(below + 1)] - lower))
    return cost


@inner
def _with_next_order(
    line: Line, stock: np.ndarray, expired: np.ndarray, perishes: bool, grid: Grid, future: Future
) -> float:
    """The expected cost from the next delivery on, with the one next order that is best over these outcomes."""
    low, high = 0, max(int((grid.points - grid.least) / grid.pack), 0)
    while low < high:
        middle = (low + high) // 2
        order = grid.least + middle * grid.pack
        larger = _after_delivery(line, stock, expired, perishes, grid, future, order + grid.pack)
        if larger < _after_delivery(line, stock, expired, perishes, grid, future, order):
            low = middle + 1
        else:
            high = middle
    ordering = _after_delivery(line, stock, expired, perishes, grid, future, grid.least + low * grid.pack)
    return min(ordering, _after_delivery(line, stock, expired, perishes, grid, future, 0.0))


@inner
def _after_delivery(
    line: Line, stock: np.ndarray, expired: np.ndarray, perishes: bool, grid: Grid, future: Future, order: float
) -> float:
    """The grid takes all stock to keep. Where some of tonight's expires instead, just the next order is left."""
    cost = _valued(line, stock, grid, future.delivered, order)
    if perishes:
        cost -= _valued(line, expired, grid, future.at_expiry, order)
        for level in range(line.levels):
            own = expired[level]
            cost += own.mass[: own.count].sum() * future_cost.cost_at(future.at_expiry[level], grid.points, order)
    return cost
