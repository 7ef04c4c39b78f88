"""How far outcomes fall from the mean. The variance of a node's sales in one period is

    w.noise * sum(mean * dispersion) + (w.level + w.lead * lead / horizon) * sum(mean) ** 2
    + w.own * sum(mean ** 2 * own) + w.unusual * sum(mean * unusual) ** 2 + w.lifted * sum(mean * lifted) ** 2
    + sum(mean * sqrt(guess)) ** 2 + sum over products of sum(mean * sqrt(unplanned)) ** 2

with sums over the node's series. Only the first term, the noise, averages out over periods. The others are errors of
level: one that all series have, one that grows with the lead, each series' own from its past, and those of foreseeing
a season and a lift; see `VarianceTerms`. Every level of the hierarchy, and every lead time, has weights w of its own.

The last two terms have no weight, since no fold has them. `guess` is that of a new store or product. `unplanned` is
that of promotions which are not planned yet: a product's stores share it, while products and periods are independent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from shelfcast.models.routes.route import VarianceTerms

PAIR_LEVEL = "product x store"

Sums = Mapping[str, np.ndarray]
"""Nodes x horizon: those of `series_sums`, added up over each node's series."""


class TermWeights(NamedTuple):
    """The weights w of the variance's terms."""

    noise: float
    level: float
    lead: float
    own: float
    unusual: float
    lifted: float


# With no folds to fit them to: the series' own noise, and a level that is off by about a sixth to a quarter
UNFITTED = TermWeights(noise=1.0, level=0.03, lead=0.03, own=0.0, unusual=0.0, lifted=0.0)


@dataclass(frozen=True, kw_only=True)
class Spreads:
    """All that tuning learns about the quantiles. Levels go by their names, such as "product x store"."""

    by_level: dict[str, TermWeights] = field(default_factory=dict)  # for one period
    by_lead_time: dict[str, dict[int, TermWeights]] = field(default_factory=dict)  # for a total over so many periods
    shapes: dict[str, float] = field(default_factory=dict)  # how far pairs' quantiles are drawn to each other shape
    corrections: dict[str, float] = field(default_factory=dict)  # from the live scores: factors of standard deviation

    @property
    def fitted(self) -> bool:
        return bool(self.by_level)

    def variance(self, level: str, sums: Sums) -> np.ndarray:
        """Nodes x horizon."""
        corrected = self.corrections.get(level, 1.0) ** 2 * self.fitted_variance(level, sums)
        return corrected + sums["guess"] ** 2 + sums["unplanned"] ** 2

    def fitted_variance(self, level: str, sums: Sums) -> np.ndarray:
        """The part of `variance` that the folds know of."""
        return np.tensordot(self.by_level.get(level, UNFITTED), period_terms(sums), 1)

    def lead_time_variance(self, level: str, lengths: list[int], sums: Sums) -> np.ndarray:
        """Nodes x lengths."""
        weighted = np.einsum("kl,knl->nl", self.lead_time_weights(level, lengths), total_terms(sums, lengths))
        return weighted + totals_over(sums["guess"], lengths) ** 2 + totals_over(sums["unplanned"] ** 2, lengths)

    def lead_time_weights(self, level: str, lengths: list[int]) -> np.ndarray:
        """Terms x lengths, interpolated between the lengths that were fitted."""
        fitted = {1: self.by_level.get(level, UNFITTED)} | self.by_lead_time.get(level, {})
        knots = sorted(fitted)
        by_term = np.array([fitted[length] for length in knots]).T * self.corrections.get(level, 1.0) ** 2
        return np.array([np.interp(np.log(lengths), np.log(knots), weights) for weights in by_term])


def series_sums(mean: np.ndarray, noise: np.ndarray, variance: VarianceTerms) -> dict[str, np.ndarray]:
    """What each series adds to the sums in the variance, as series x horizon."""
    return {
        "mean": mean,
        "noise": mean * noise[:, None],
        "own": mean**2 * variance.own[:, None],
        "guess": mean * np.sqrt(variance.guess[:, None]),
        "unusual": mean * variance.unusual,
        "lifted": mean * variance.lifted,
        "unplanned": mean * np.sqrt(0.0 if variance.unplanned is None else variance.unplanned),
    }


def period_terms(sums: Sums) -> np.ndarray:
    """Terms x nodes x horizon, in the order of `TermWeights`."""
    squares = sums["mean"] ** 2
    horizon = squares.shape[1]
    lead = np.arange(horizon) / horizon
    return np.stack([sums["noise"], squares, lead * squares, sums["own"], sums["unusual"] ** 2, sums["lifted"] ** 2])


def total_terms(sums: Sums, lengths: list[int]) -> np.ndarray:
    """Terms x nodes x lengths. Noise adds up over periods as a variance, and errors of level as standard deviations."""
    noise = totals_over(sums["noise"], lengths)
    deviations = sums["mean"], np.sqrt(sums["own"]), sums["unusual"], sums["lifted"]
    level, own, unusual, lifted = np.square([totals_over(part, lengths) for part in deviations])
    return np.stack([noise, level, np.zeros_like(level), own, unusual, lifted])


def totals_over(values: np.ndarray, lengths: list[int]) -> np.ndarray:
    """Nodes x lengths: the sums of the first so many periods."""
    return values.cumsum(axis=1)[:, np.array(lengths) - 1]
