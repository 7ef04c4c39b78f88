"""Superpositions of derived series, and their Pareto front of error against complexity.

A term is a level, or a function of two levels, with or without a seasonal part. A superposition is one term, or
w a + (1 - w) b of two. Its complexity is the number of series and functions in its formula.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

ALPHABET: dict[str, Callable[..., np.ndarray]] = {
    "min": np.minimum,
    "max": np.maximum,
    "geometric": lambda first, second: np.sign(first) * np.sqrt(np.maximum(first * second, 0.0)),
}
# Bounds on the search, chosen by judgement
SUBSET_SIZE = 3  # series in each of the subsets whose fronts are compared
MOST_USED = 4  # series in one superposition, and in the final front


@dataclass(frozen=True)
class Term:
    function: str | None  # of ALPHABET, if there are two levels
    levels: tuple[str, ...]  # names of derived series
    season: str | None  # the name of a seasonal part, which multiplies the level or is added to it

    @property
    def formula(self) -> str:
        level = f"{self.function}({', '.join(self.levels)})" if self.function else self.levels[0]
        return f"{level} with {self.season}" if self.season else level

    @property
    def series(self) -> tuple[str, ...]:
        return (*self.levels, self.season) if self.season else self.levels

    def evaluate(self, derived: dict[str, np.ndarray], multiplicative: bool) -> np.ndarray:
        arguments = [derived[name] for name in self.levels]
        level = ALPHABET[self.function](*arguments) if self.function else arguments[0]
        if not self.season:
            return level
        return level * derived[self.season] if multiplicative else level + derived[self.season]


class Superpositions:
    """Every superposition of at most MOST_USED of the named series, simplest first.

    Superposition i mixes the terms `first[i]` and `second[i]`, which are the same if it has only one. `uses` is
    superpositions x series.
    """

    def __init__(self, levels: tuple[str, ...], seasons: tuple[str, ...]) -> None:
        self.names = (*levels, *seasons)
        self.terms = [Term(None, (level,), season) for season in (None, *seasons) for level in levels]
        self.terms += [
            Term(function, pair, season)
            for season in (None, *seasons)
            for function in ALPHABET
            for pair in combinations(levels, 2)
        ]
        self.by_formula = {term.formula: term for term in self.terms}
        uses = np.array([[name in term.series for name in self.names] for term in self.terms])
        nodes = np.array([2 * len(term.series) - 1 for term in self.terms])
        first, second = np.triu_indices(len(self.terms))
        complexity = np.where(first == second, nodes[first], nodes[first] + nodes[second] + 1)
        order = np.argsort(complexity, kind="stable")
        order = order[(uses[first] | uses[second])[order].sum(axis=1) <= MOST_USED]
        self.first = first[order]
        self.second = second[order]
        self.complexity = complexity[order]
        self.uses = uses[self.first] | uses[self.second]
        subsets = combinations(range(len(self.names)), SUBSET_SIZE)
        self.subsets = [members for subset in subsets if len(members := self.made_of(list(subset)))]

    def made_of(self, series: list[int]) -> np.ndarray:
        """The superpositions that use no series but these."""
        return np.flatnonzero(self.uses[:, series].sum(axis=1) == self.uses.sum(axis=1))

    def search(self, misses: np.ndarray, learning: int) -> tuple[np.ndarray, np.ndarray]:
        """The final front and its errors, from each term's misses (terms x rows).

            error = |w a + (1 - w) b|^2,  where a and b are the misses of the two terms

        Weights are fitted to the first `learning` rows, and errors taken over all rows. The series that the fronts
        of all subsets use most are those from which the final front is built.
        """
        learnt = misses[:, :learning] @ misses[:, :learning].T
        products = learnt + misses[:, learning:] @ misses[:, learning:].T
        weight = mixing_weight(*self._moments(learnt))
        first, second, shared = self._moments(products)
        errors = np.maximum(weight**2 * first + (1 - weight) ** 2 * second + 2 * weight * (1 - weight) * shared, 0.0)
        fronts = [members[pareto_front(errors[members], self.complexity[members])] for members in self.subsets]
        # The best superposition's own series come first, since a count alone favours those that are good by themselves.
        used = self.uses[np.concatenate(fronts)].sum(axis=0) + len(errors) * self.uses[np.argmin(errors)]
        members = self.made_of(np.argsort(-used, kind="stable")[:MOST_USED].tolist())
        front = members[pareto_front(errors[members], self.complexity[members])]
        return front, errors[front]

    def _moments(self, products: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """a.a, b.b and a.b of each superposition, from the products of all terms' misses."""
        return products.diagonal()[self.first], products.diagonal()[self.second], products[self.first, self.second]


@cache
def superpositions_of(levels: tuple[str, ...], seasons: tuple[str, ...]) -> Superpositions:
    return Superpositions(levels, seasons)


def mixing_weight(first: np.ndarray, second: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The w in [0, 1] with the least |w a + (1 - w) b|^2, given the products a.a, b.b and a.b of two terms' misses."""
    return np.clip((second - shared) / np.maximum(first + second - 2 * shared, 1e-12), 0.0, 1.0)


def pareto_front(errors: np.ndarray, complexity: np.ndarray) -> np.ndarray:
    """The places that no other beats in both error and complexity. `complexity` must be in ascending order."""
    least_before = np.minimum.accumulate(np.concatenate([[np.inf], errors[:-1]]))
    records = np.flatnonzero(errors < least_before * (1 - 1e-9) - 1e-18)
    sizes = complexity[records]
    return records[np.concatenate([sizes[1:] > sizes[:-1], [True]])]
