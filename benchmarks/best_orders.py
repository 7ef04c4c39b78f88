"""The order policy's long-run cost on small cases, beside the least that any policy can have."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse, stats

from benchmarks.cases import show
from shelfcast.models.orders.lines import NEVER, Demand, Lines, Lots, Terms, Timing
from shelfcast.models.orders.policy import propose

State = tuple[int, tuple[int, ...]]
"""The place in the pattern of demand, and the lots: first those on the shelf, oldest first, then one a period due."""


@dataclass(frozen=True)
class SmallCase:
    """A unit of demand not met costs 1."""

    means: tuple[float, ...]  # a pattern that repeats
    lead_time: int
    review: int
    holding: float
    noise: float = 1
    pack: int = 1
    minimum: int = 0
    shelf_life: int = 0  # 0: it keeps
    waste: float = 0

    @property
    def on_shelf(self) -> int:
        return self.shelf_life or 1

    def costs(self) -> tuple[float, float]:
        """Of a cycle, under our policy and under the best, by value iteration over every state and order."""
        covered = self.lead_time + self.review
        demand = max(sum(np.resize(np.roll(self.means, shift), covered)) for shift in range(len(self.means)))
        most = int(demand + 3.5 * np.sqrt(self.noise * demand)) + max(self.pack, self.minimum) + 1
        states: list[State] = [(0, (0,) * (self.on_shelf + self.lead_time))]
        moves: list[tuple[int, int, float]] = []
        numbers, leads_to = {states[0]: 0}, []
        for number, state in enumerate(states):
            for order in range(0, most - sum(state[1]) + 1, self.pack):
                if not 0 < order < self.minimum:
                    cost, outcomes = self._cycle(state, order)
                    for outcome, chance in outcomes.items():
                        if numbers.setdefault(outcome, len(states)) == len(states):
                            states.append(outcome)
                        leads_to.append((len(moves), numbers[outcome], chance))
                    moves.append((number, order, cost))
        origin, size, costs = np.array(moves).T
        move, target, chances = zip(*leads_to, strict=True)
        matrix = sparse.csr_array((chances, (move, target)), shape=(len(moves), len(states)))
        origin = origin.astype(int)
        largest = np.maximum.reduceat(size, np.searchsorted(origin, np.arange(len(states))))
        ours = size == np.minimum(self._proposals(states), largest)[origin]
        return _average_cost(origin[ours], costs[ours], matrix[ours]), _average_cost(origin, costs, matrix)

    def _cycle(self, state: State, order: int) -> tuple[float, dict[State, float]]:
        place, lots = state
        outcomes, total = {(place, (*lots[:-1], lots[-1] + order)): 1.0}, 0.0
        for _ in range(self.review):
            after: dict[State, float] = defaultdict(float)
            for before, chance in outcomes.items():
                cost, following = _period(self, before)
                total += chance * cost
                for outcome, likelihood in following.items():
                    after[outcome] += chance * likelihood
            outcomes = after
        return total, outcomes

    def _proposals(self, states: list[State]) -> np.ndarray:
        def each(value: float) -> np.ndarray:
            return np.full(len(states), value)

        means = np.array([np.resize(np.roll(self.means, -place), 28) for place, _ in states], float)
        units = np.array([lots for _, lots in states], float)
        line, lot = (np.ascontiguousarray(part) for part in np.nonzero(units))
        spoils = self.lead_time + self.shelf_life - 1 if self.shelf_life else NEVER
        lines = Lines(
            Demand(means, means.mean(axis=1), each(NEVER), each(float(self.noise)), each(0.0), each(True)),
            Lots(
                line, (lot - self.on_shelf + 1).clip(0), lot if self.shelf_life else 0 * lot + NEVER, units[line, lot]
            ),
            Timing(each(self.lead_time), each(self.lead_time + self.review), each(self.review), each(spoils)),
            365,
        )
        given = {"holding_cost": self.holding, "shortage_cost": 1, "unit_cost": self.waste}
        given |= {"pack": self.pack, "minimum": self.minimum}
        return propose(lines, Terms(*(each(float(given.get(name, np.nan))) for name in Terms._fields))).units


@cache
def _chances(mean: float, noise: float) -> np.ndarray:
    law = stats.poisson(mean) if noise == 1 else stats.nbinom(mean / (noise - 1), 1 / noise)
    chances = law.pmf(np.arange(law.ppf(0.99999) + 1))
    return chances / chances.sum()


@cache
def _period(case: SmallCase, state: State) -> tuple[float, dict[State, float]]:
    """Its expected cost, and the chance of each state after it."""
    (place, lots), cost = state, 0.0
    outcomes: dict[State, float] = defaultdict(float)
    for unmet, chance in enumerate(_chances(case.means[place], case.noise).tolist()):
        left = [*lots, 0]
        for lot in range(case.on_shelf):
            sold = min(left[lot], unmet)
            left[lot], unmet = left[lot] - sold, unmet - sold
        wasted = left[0] if case.shelf_life else 0
        cost += chance * (unmet + case.waste * wasted + case.holding * (sum(left[: case.on_shelf]) - wasted))
        outcomes[(place + 1) % len(case.means), (left[0] - wasted + left[1], *left[2:])] += chance
    return cost, outcomes


def _average_cost(origin: np.ndarray, costs: np.ndarray, leads_to: sparse.csr_array) -> float:
    """With the cheapest of each state's moves. Half steps converge even where demand repeats in a pattern."""
    value, firsts = np.zeros(leads_to.shape[1]), np.searchsorted(origin, np.arange(leads_to.shape[1]))
    for _ in range(20_000):
        change = np.minimum.reduceat(costs + leads_to @ value, firsts) - value
        value += change / 2
        if np.ptp(change) < 1e-6:
            break
    return float(change[0])


def families() -> Iterator[tuple[str, list[SmallCase]]]:
    every = itertools.product
    timings, holdings = [(0, 1), (1, 1), (2, 1), (2, 3)], (0.03, 0.2)
    yield (
        "single units",
        [
            SmallCase((mean,), *timing, holding, noise)
            for mean, timing, holding, noise in every((0.1, 0.5, 2), timings, holdings, (1, 2))
        ],
    )
    yield (
        "packs and minimums",
        [
            SmallCase((mean,), *timing, holding, **terms)
            for mean, timing, holding, terms in every(
                (0.5, 2), timings, holdings, ({"pack": 4}, {"pack": 12}, {"minimum": 6})
            )
        ],
    )
    yield (
        "a peak every fourth period",
        [
            SmallCase((mean, mean, mean, 4 * mean), *timing, holding, pack=pack)
            for mean, timing, holding, pack in every((0.3, 1), timings, holdings, (1, 6))
        ],
    )
    yield (
        "a shelf life",
        [
            SmallCase((mean,), lead_time, review, 0.03, pack=pack, shelf_life=life, waste=waste)
            for mean, lead_time, (review, life), pack, waste in every(
                (0.5, 2), (0, 1), ((1, 1), (1, 2), (1, 3), (2, 3), (2, 4)), (1, 4), (0.3, 1.5)
            )
        ],
    )


def main() -> None:
    def row(name: str, cases: list[SmallCase]) -> list[object]:
        gaps = np.array([ours / best - 1 for ours, best in (case.costs() for case in cases)])
        return [name, len(cases), (gaps <= 0.01).sum(), f"{gaps.mean():.2%}", f"{gaps.max():.2%}", cases[gaps.argmax()]]

    show(["Cases", "Number", "Within 1%", "Mean excess", "Worst", "Which is"], itertools.starmap(row, families()))


if __name__ == "__main__":
    main()
