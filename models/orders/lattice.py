"""Distributions of stock and of demand, as chances at evenly spaced quantities.

With a step of one unit they are exact for counts. Otherwise the step follows the spread and not the size, so that a
certain quantity stays certain, and a large one costs no more than a small one.
"""

from typing import Any

import numpy as np

from shelfcast.models.numerics.compiled import inner, inner_vectorised

CELLS = 512
# Cell i holds the chance of a demand of `first` + i steps, or of a stock of `first` - i steps.
LATTICE = np.dtype([("first", np.float64), ("count", np.int64), ("mass", np.float64, (CELLS,))])
NEGLIGIBLE = 1e-6  # a tail with less chance joins the cell before it
Lattice = Any  # one record of that type


@inner
def set_certain(lattice: Lattice, quantity: float, mass: float) -> None:
    lattice.first, lattice.count = quantity, 1
    lattice.mass[0] = mass


@inner
def copy(source: Lattice, target: Lattice) -> None:
    target.first, target.count = source.first, source.count
    for cell in range(source.count):
        target.mass[cell] = source.mass[cell]


@inner
def set_demand(demand: Lattice, mean: float, noise: float, step: float) -> None:
    """Negative binomial in steps, or for steadier demand a shifted Poisson: either has the variance noise x mean."""
    excess = noise / step - 1
    steps = min(mean / step * min(noise / step, 1.0), CELLS / 2)
    demand.first, odds = mean - steps * step, max(excess, 0.0) / (1 + max(excess, 0.0))
    chance = np.exp(-steps * (np.log1p(excess) / excess if excess > 1e-9 else 1.0))
    count, place, left = 0, 0, 1.0
    while left > NEGLIGIBLE and count < CELLS // 2:
        if count == 0 and chance < NEGLIGIBLE / 100:
            demand.first += step
        else:
            demand.mass[count] = chance
            count, left = count + 1, left - chance
        chance *= (steps * (1 - odds) + odds * place) / (place + 1)
        place += 1
    demand.mass[count - 1] += left
    demand.count = count


@inner_vectorised
def subtract(stock: Lattice, demand: Lattice, step: float, slack: float, scratch: np.ndarray) -> float:
    """Stock less demand, which may be negative. Outcomes well short by more than `slack` are not told apart: they
    join the last cell. Gives the expected units by which that raises them."""
    first, every = stock.first - demand.first, stock.count + demand.count - 1
    count = int(min(max((first + slack) / step + 3, 1.0), every))
    _convolve(stock, demand, count, scratch)
    total = steps = wanted = 0.0
    for cell in range(stock.count):
        total, steps = total + stock.mass[cell], steps + stock.mass[cell] * cell
    if count < every:
        for cell in range(demand.count):
            wanted += demand.mass[cell] * cell
        rest, steps = total, steps + total * wanted
        for cell in range(count - 1):
            rest, steps = rest - scratch[cell], steps - scratch[cell] * cell
        scratch[count - 1] = max(rest, 0.0)
        steps -= rest * (count - 1)
    raised = max(steps, 0.0) * step if count < every else 0.0
    low, least = 0, total * NEGLIGIBLE
    while low < count - 1 and scratch[low] < least:
        scratch[low + 1] += scratch[low]
        low += 1
    while count - 1 > low and (scratch[count - 1] < least or count - low >= CELLS):
        scratch[count - 2] += scratch[count - 1]
        count -= 1
    stock.first, stock.count = first - low * step, count - low
    for cell in range(count - low):
        stock.mass[cell] = scratch[np.uint64(low + cell)]
    return raised


@inner_vectorised
def _convolve(stock: Lattice, demand: Lattice, count: int, sums: np.ndarray) -> None:
    """The first `count` cells, four at a time so that their sums stay in registers."""
    for cell in range(0, count, 4):
        first = second = third = fourth = 0.0
        for held in range(max(cell - demand.count + 1, 0), min(cell + 4, stock.count)):
            chance, place = stock.mass[np.uint64(held)], cell - held
            first += chance * _chance_at(demand, place)
            second += chance * _chance_at(demand, place + 1)
            third += chance * _chance_at(demand, place + 2)
            fourth += chance * _chance_at(demand, place + 3)
        sums[cell], sums[cell + 1], sums[cell + 2], sums[cell + 3] = first, second, third, fourth


@inner
def _chance_at(lattice: Lattice, cell: int) -> float:
    return lattice.mass[np.uint64(cell)] if np.uint64(cell) < np.uint64(lattice.count) else 0.0


@inner
def shortfall(stock: Lattice, step: float, slack: float, counted: bool, remove: bool) -> tuple[float, float]:
    """The expected units below zero, and the chance of more than `slack` of them. `remove` takes that chance out."""
    units = chance = 0.0
    for cell in range(stock.count - 1, -1, -1):
        short = cell * step - stock.first
        if short < -step:
            break
        # A cell that is no count stands for the quantities half a step to either side.
        sharp = counted or stock.count == 1
        share = 1.0 * (short > slack) if sharp else min(max((short - slack) / step + 0.5, 0.0), 1.0)
        units, chance = units + stock.mass[cell] * max(short, 0.0), chance + stock.mass[cell] * share
        if remove:
            stock.mass[cell] *= 1 - share
    return units, chance


@inner
def floor_at_zero(stock: Lattice, step: float) -> None:
    """Unmet demand is lost. The cells move, keeping their mean, so that one of them is at zero."""
    place = stock.first / step
    if place >= stock.count - 1:
        return
    kept, empty = max(int(np.floor(place + 1e-9)) + 1, 0), 0.0
    for cell in range(kept, stock.count):
        empty += stock.mass[cell]
    above = place - (kept - 1)
    if kept == 0:
        set_certain(stock, 0.0, empty)
    elif above < 1e-9:
        stock.mass[kept - 1] += empty
        stock.count = kept
    else:
        stock.mass[kept] = empty
        for cell in range(kept - 1, -1, -1):
            stock.mass[cell + 1] += stock.mass[cell] * (1 - above)
            stock.mass[cell] *= above
        stock.first, stock.count = kept * step, kept + 1


@inner
def cap(stock: Lattice, most: float, step: float) -> float:
    """Cut the stock to `most`, and give the expected units cut."""
    place = (stock.first - most) / step
    if place <= 0:
        return 0.0
    over, mass, units = min(int(place) + 1, stock.count), 0.0, 0.0
    for cell in range(over):
        mass, units = mass + stock.mass[cell], units + stock.mass[cell] * (place - cell) * step
    if over == stock.count:
        set_certain(stock, most, mass)
        return units
    stock.first, stock.count = stock.first - (over - 1) * step, stock.count - over + 1
    for cell in range(1, stock.count):
        stock.mass[cell] = stock.mass[cell + over - 1]
    stock.mass[0] = mass * (over - place)
    stock.mass[1] += mass * (1 - over + place)
    return units


@inner
def expected(stock: Lattice, step: float) -> float:
    units = 0.0
    for cell in range(stock.count):
        units += stock.mass[cell] * (stock.first - cell * step)
    return units
