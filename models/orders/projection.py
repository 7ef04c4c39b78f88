"""A line's stock, period by period, as a distribution.

stock = min(max(stock + arrivals - demand, 0), units not yet expired). Since the oldest sells first, that one number
is all that needs following. The unknown level takes a few values, and each has a distribution of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from shelfcast.models.numerics.compiled import compiled, inner
from shelfcast.models.orders import lattice
from shelfcast.models.orders.lattice import CELLS, LATTICE
from shelfcast.models.orders.lines import Lines

MOST_LEVELS = 15
STEPS_IN_A_DEVIATION = 6
# The rows of `Line.outcome`
LEFT, LOST, RISK, WASTE = range(4)
# Arguments of `run` and `open_line`, which Numba would compile again for each plain constant.
NOW: Any = np.int64(0)
ALL: Any = np.False_
LASTING: Any = np.True_
IN_FULL: Any = np.True_


class Workspace(NamedTuple):
    """Working arrays, made once for many lines."""

    demand: np.ndarray  # by period, then level. After the horizon come a later period, and one past the end.
    levels: np.ndarray
    chances: np.ndarray
    arriving: np.ndarray
    unexpired: np.ndarray  # at each period's end
    expiring: np.ndarray
    outcome: np.ndarray  # expected units left, units lost, the chance of losing any, and units wasted, by period
    scratch: np.ndarray
    late: np.ndarray  # the line's row of `Lines.late`
    late_demand: np.ndarray  # by day from the next delivery's on, then level


class Line(NamedTuple):
    levels: int
    noise: float
    step: float
    counted: bool
    slack: float  # demand above the stock by no more than this counts as met
    horizon: int
    end: int
    arrives: int
    spoils: int
    followed: int  # the periods until the horizon, the next delivery and the last expiry within a year
    late_days: int  # for which the next delivery may be late, while tonight's order can still be sold


def make_workspace(lines: Lines) -> Workspace:
    horizon = lines.demand.mean.shape[1]
    periods = max(horizon, lines.year, int(lines.timing.until.max(initial=0))) + 1
    return Workspace(
        demand=np.zeros((horizon + 2, MOST_LEVELS), LATTICE),
        levels=np.zeros(MOST_LEVELS),
        chances=np.zeros(MOST_LEVELS),
        arriving=np.zeros(periods),
        unexpired=np.zeros(periods),
        expiring=np.zeros(periods),
        outcome=np.zeros((4, periods)),
        scratch=np.zeros(3 * CELLS),
        late=np.zeros(lines.late.shape[1]),
        late_demand=np.zeros((lines.late.shape[1], MOST_LEVELS), LATTICE),
    )


def make_stocks(count: int) -> np.ndarray:
    return np.zeros((count, MOST_LEVELS), LATTICE)


@inner
def mean_in(lines: Lines, row: int, period: int) -> float:
    if period < lines.demand.mean.shape[1]:
        return lines.demand.mean[row, period]
    return lines.demand.later[row] if period < lines.demand.end[row] else 0.0


@inner
def demand_in(lines: Lines, row: int, start: int, stop: int) -> float:
    total = 0.0
    for period in range(start, stop):
        total += mean_in(lines, row, period)
    return total


@inner
def open_line(lines: Lines, row: int, workspace: Workspace, stock: np.ndarray, in_full: bool) -> Line:
    """Fill `workspace` for one line, and empty `stock`. Demand is laid out until the next delivery, or `in_full`."""
    demand, timing, horizon = lines.demand, lines.timing, lines.demand.mean.shape[1]
    until, total, busiest = timing.until[row], 1e-12, 0.0
    for period in range(max(until, horizon)):
        mean = mean_in(lines, row, period)
        total, busiest = total + mean * (period < until), max(busiest, mean)
    noise, level_error = demand.noise[row], demand.level_error[row]
    counts = demand.whole[row] and (noise >= 0.7 or total < until)
    if counts and noise < 1:
        noise, level_error = 1.0, max(level_error - (1 - noise) / total, 0.0)
    levels, shared = _choose_levels(level_error, noise / total, workspace)
    noise += (level_error - shared) * total
    step = max(np.sqrt(noise * total) / STEPS_IN_A_DEVIATION, np.sqrt(noise * busiest) / 16, noise / 16, 1e-6)
    counted = counts and step <= 2
    step = 1.0 if counted else step
    for period in range(horizon + 2 if in_full or until > horizon else until):
        mean = demand.mean[row, period] if period < horizon else demand.later[row] * (period == horizon)
        for level in range(levels):
            lattice.set_demand(workspace.demand[period, level], mean * workspace.levels[level], noise, step)
    for level in range(levels):
        lattice.set_certain(stock[level], 0.0, workspace.chances[level])
    slack = 0.5 if demand.whole[row] and not counted else 4e-4
    followed = _lay_out_lots(lines, row, workspace)
    late_days = _lay_out_late_days(lines, row, workspace, levels, noise, step)
    end, arrives, spoils = demand.end[row], timing.arrives[row], timing.spoils[row]
    return Line(levels, noise, step, counted, slack, horizon, end, arrives, spoils, followed, late_days)


@inner
def _lay_out_late_days(lines: Lines, row: int, workspace: Workspace, levels: int, noise: float, step: float) -> int:
    """Gives their number. A period's demand is spread evenly over its days."""
    for day in range(lines.late.shape[1]):
        period = lines.timing.until[row] + int(day / lines.period_days)
        if lines.late[row, day] == 0 or period > lines.timing.spoils[row]:
            return day
        workspace.late[day] = lines.late[row, day]
        mean = mean_in(lines, row, period) / lines.period_days
        for level in range(levels):
            lattice.set_demand(workspace.late_demand[day, level], mean * workspace.levels[level], noise, step)
    return lines.late.shape[1]


@inner
def _choose_levels(level_error: float, noise_error: float, workspace: Workspace) -> tuple[int, float]:
    """Values of a gamma level, so close that noise fills the gaps. Gives their number and the variance that they
    carry; the rest must go to the noise. The values are Wilson and Hilferty's cubes of normal scores."""
    shared = min(level_error, 0.91 * (level_error + noise_error))
    ratio = np.sqrt(shared / (noise_error + level_error - shared + 1e-300))
    if ratio < 0.2:
        workspace.levels[0] = workspace.chances[0] = 1.0
        return 1, 0.0
    count = min(1 + 2 * int(np.ceil(2.4 * ratio - 0.4 if ratio > 0.6 else 1.0)), MOST_LEVELS)
    spacing, ninth = min(3 / np.sqrt(count), 7.6 / (count - 1)), min(shared, 4.0) / 9
    total = mean = square = 0.0
    for level in range(count):
        score = (level - count // 2) * spacing
        value, chance = max(1 - ninth + score * np.sqrt(ninth), 0.0) ** 3, np.exp(-score * score / 2)
        workspace.levels[level], workspace.chances[level] = value, chance
        total, mean = total + chance, mean + chance * value
    for level in range(count):
        workspace.levels[level] *= total / mean
        workspace.chances[level] /= total
        square += workspace.chances[level] * (workspace.levels[level] - 1) ** 2
    narrowing = np.sqrt(min(shared / max(square, 1e-300), 1.0))
    for level in range(count):
        workspace.levels[level] = 1 + (workspace.levels[level] - 1) * narrowing
    return count, min(square, shared)


@inner
def _first_lot(line: np.ndarray, row: int) -> int:
    """np.searchsorted, which takes ten times as long to compile."""
    low, high = 0, len(line)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if line[middle] < row else (low, middle)
    return low


@inner
def _lay_out_lots(lines: Lines, row: int, workspace: Workspace) -> int:
    lots, spoils = lines.lots, lines.timing.spoils[row]
    own = range(_first_lot(lots.line, row), _first_lot(lots.line, row + 1))
    followed = max(lines.demand.mean.shape[1], lines.timing.until[row], spoils + 1 if spoils < lines.year else 0)
    for lot in own:
        followed = max(followed, lots.last[lot] + 1 if lots.last[lot] < lines.year else 0)
    for period in range(followed):
        workspace.arriving[period] = workspace.unexpired[period] = workspace.expiring[period] = 0.0
    for lot in own:
        if lots.first[lot] < followed:
            workspace.arriving[lots.first[lot]] += lots.units[lot]
        if lots.last[lot] < followed:
            workspace.expiring[lots.last[lot]] += lots.units[lot]
        for period in range(lots.first[lot], min(lots.last[lot], followed)):
            workspace.unexpired[period] += lots.units[lot]
    return followed


@inner
def copy_stock(line: Line, source: np.ndarray, target: np.ndarray) -> None:
    for level in range(line.levels):
        lattice.copy(source[level], target[level])


@inner
def run(
    line: Line, workspace: Workspace, stock: np.ndarray, start: int, stop: int, order: float, lasting: bool
) -> float:
    """Carry `stock` from period `start` until `stop`, noting each in `workspace.outcome`. Gives the risks' sum.

    With `lasting`, only the outcomes that meet all demand go on, so that sum is the chance of any stock-out.
    """
    risks, outcome, demand, scratch = 0.0, workspace.outcome, workspace.demand, workspace.scratch
    for period in range(start, stop):
        place = period if period < line.horizon else line.horizon + (period >= line.end)
        arriving = workspace.arriving[period] + order * (period == line.arrives)
        unexpired = max(workspace.unexpired[period] + order * (line.arrives <= period < line.spoils), 0.0)
        expiring = workspace.expiring[period] > 0 or period == line.spoils
        left = lost = risk = waste = 0.0
        for level in range(line.levels):
            own, wanted = stock[level], demand[place, level]
            own.first += arriving
            if wanted.count > 1 or wanted.first > 0:
                lost += lattice.subtract(own, wanted, line.step, line.slack, scratch)
                units, chance = lattice.shortfall(own, line.step, line.slack, line.counted, lasting)
                lost, risk = lost + units, risk + chance
            if not lasting:
                lattice.floor_at_zero(own, line.step)
            if expiring:
                waste += lattice.cap(own, unexpired, line.step)
            left += lattice.expected(own, line.step)
        outcome[LEFT, period], outcome[LOST, period] = left, lost
        outcome[RISK, period], outcome[WASTE, period] = risk, waste
        risks += risk
    return risks


@inner
def run_late(line: Line, workspace: Workspace, stock: np.ndarray, lasting: bool) -> float:
    """Carry `stock` on from the day on which the next delivery is due, as if it had not come. With D its delay:

        sum over days d of P(D > d) * (the units lost on day d; with `lasting`, the chance of first running out then)

    Deliveries are taken not to overtake one another, which errs toward more stock (Robinson and others, 2001).
    """
    total = 0.0
    for day in range(line.late_days):
        for level in range(line.levels):
            own, wanted = stock[level], workspace.late_demand[day, level]
            if wanted.count > 1 or wanted.first > 0:
                lost = lattice.subtract(own, wanted, line.step, line.slack, workspace.scratch)
                units, chance = lattice.shortfall(own, line.step, line.slack, line.counted, lasting)
                total += workspace.late[day] * (chance if lasting else lost + units)
            if not lasting:
                lattice.floor_at_zero(own, line.step)
    return total


class Projection(NamedTuple):
    on_hand: np.ndarray  # lines x horizon, expected at each period's end
    risks: np.ndarray  # lines x horizon: the chance that some of the period's demand is not met
    stockout_risk: np.ndarray  # the same from tonight's delivery until the next
    waste: np.ndarray  # the expected units that expire, of all that is on hand, on order and ordered tonight
    lost_past_shelf_life: np.ndarray  # expected demand not met between its expiry and the next delivery
    lost_in_shelf_life: np.ndarray  # and from its arrival until the sooner of those; 0 if it does not expire


def project(lines: Lines, orders: np.ndarray) -> Projection:
    shape = lines.demand.mean.shape
    projection = Projection(*np.zeros((2, *shape), np.float32), *np.zeros((4, shape[0])))
    _project(lines, orders, make_workspace(lines), make_stocks(2), projection)
    return projection


@compiled
def _project(lines: Lines, orders: np.ndarray, workspace: Workspace, stocks: np.ndarray, found: Projection) -> None:
    stock, trial = stocks[0], stocks[1]
    for row in range(len(orders)):
        line = open_line(lines, row, workspace, stock, IN_FULL)
        until = lines.timing.until[row]
        run(line, workspace, stock, NOW, line.arrives, orders[row], ALL)
        copy_stock(line, stock, trial)
        risk = run(line, workspace, trial, line.arrives, until, orders[row], LASTING)
        found.stockout_risk[row] = min(risk + run_late(line, workspace, trial, LASTING), 1.0)
        if line.spoils < max(lines.year, until):
            copy_stock(line, stock, trial)
            run(line, workspace, trial, line.arrives, until, orders[row], ALL)
            for period in range(line.arrives, until):
                lost = found.lost_past_shelf_life if period > line.spoils else found.lost_in_shelf_life
                lost[row] += workspace.outcome[LOST, period]
            found.lost_in_shelf_life[row] += run_late(line, workspace, trial, ALL)
        period = max(line.horizon, line.arrives)
        run(line, workspace, stock, line.arrives, period, orders[row], ALL)
        while period < line.followed and (period <= line.arrives or workspace.outcome[LEFT, period - 1] > 1e-3):
            run(line, workspace, stock, period, period + 1, orders[row], ALL)
            period += 1
        for earlier in range(period):
            found.waste[row] += workspace.outcome[WASTE, earlier]
            if earlier < line.horizon:
                found.on_hand[row, earlier] = max(workspace.outcome[LEFT, earlier], 0.0)
                found.risks[row, earlier] = min(workspace.outcome[RISK, earlier], 1.0)
