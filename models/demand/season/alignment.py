"""Finds each period's counterparts in the other years: by the date, or around a moving feast by the days to it.

Eggs peak before Easter, whatever its date, while barbecues follow the calendar. So each node chooses for itself.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from shelfcast.models.demand.season.bands import robust_variance, row_means
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.analogues import RUN_UP, Analogues, MovingFeast, Warp
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class AlignmentSettings:
    """Chosen on simulated shops and the benchmark data. Odds are log odds of a feast's window against the date."""

    prior_odds: tuple[float, ...] = (1.5, -3.0, -6.0)  # for each of `analogues.WINDOWS`: long run-ups are rare
    largest_shared_odds: float = 3.0  # what one node's evidence may add to the mean that its tier shares
    # With the feast seen once: the odds of a run-up, if its last days sold so many standard deviations more
    rise_odds: float = 6.0
    rise_threshold: float = 3.0
    rise_days: int = 10


SETTINGS = AlignmentSettings()


class Choice(NamedTuple):
    feast: MovingFeast
    window: int  # of `analogues.WINDOWS`
    rows: np.ndarray  # the nodes whose periods in that window move with the feast


@dataclass(frozen=True, kw_only=True)
class Alignment:
    analogues: Analogues
    choices: list[Choice]  # of two that overlap, the later holds
    weight: np.ndarray  # nodes x periods: how fully each was observed

    @classmethod
    def chosen(cls, panel: Panel, analogues: Analogues, sharp: np.ndarray, weight: np.ndarray) -> Self:
        """For each node and feast, the window with the best posterior odds. `sharp` is all bands but the broadest."""
        variance = robust_variance(sharp, weight)
        by_strength = []
        for feast in analogues.feasts:
            odds = _window_odds(analogues, feast, sharp, weight, variance)
            if len(feast.periods) == 1:
                rise = _rise_to(feast.periods[0], sharp, panel.span(SETTINGS.rise_days))
                odds[RUN_UP] += SETTINGS.rise_odds * (rise > SETTINGS.rise_threshold * np.sqrt(variance))
            best_odds = np.maximum(odds.max(axis=0), 0)
            for window in range(len(odds)):
                rows = np.flatnonzero((odds.argmax(axis=0) == window) & (best_odds > 0))
                by_strength.append((best_odds.sum(), Choice(feast, window, rows)))
        by_strength.sort(key=lambda pair: pair[0])
        return cls(analogues=analogues, choices=[choice for _, choice in by_strength], weight=weight)

    def for_broad_band(self, band: np.ndarray) -> Self:
        """The broadest band is matched by the date, unless a run-up fits it better. Else a feast would tear it."""
        choices = []
        for feast, window, rows in self.choices:
            if window >= RUN_UP:
                by_date, by_feast, weight = _misfits(self.analogues, feast.warps[window], band[rows], self.weight[rows])
                choices.append(Choice(feast, window, rows[np.vecdot(by_date - by_feast, weight) >= 0]))
        return replace(self, choices=choices)

    @cached_property
    def weights(self) -> np.ndarray:
        """Nodes x years x (periods + horizon): how fully each period's counterpart in each year was observed."""
        return self._gather(self.weight)

    def by_year(self, values: np.ndarray) -> np.ndarray:
        """From nodes x periods to the shape of `weights`: the value of each period's counterpart in each year."""
        return ratio(self._gather(values * self.weight), self.weights)

    def mean_of_years(self, values: np.ndarray, *, others_only: bool = False) -> np.ndarray:
        """From nodes x periods to nodes x (periods + horizon): the mean over each period's counterparts."""
        counted = self.analogues.years_apart > 0 if others_only else True
        total = (self._gather(values * self.weight) * counted).sum(axis=1)
        return ratio(total, (self.weights * counted).sum(axis=1))

    def _gather(self, values: np.ndarray) -> np.ndarray:
        found = np.ascontiguousarray(_at_sources(values, self.analogues.sources))
        for feast, window, rows in self.choices:
            warp = feast.warps[window]
            found[rows[:, None], warp.year, warp.period] = _at_sources(values[rows], warp.sources)
        return found


def _window_odds(
    analogues: Analogues, feast: MovingFeast, sharp: np.ndarray, weight: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Windows x nodes: the prior odds, plus the node's evidence, plus the mean evidence of all nodes.

        evidence = (sum of squared differences between years by the date - that by the feast) / (2 * years * noise)

    This is a normal log likelihood ratio. It is scaled down for a longer window, whose periods are less independent.
    """
    years = max(len(feast.periods), 2)
    odds = []
    for window, warp in enumerate(feast.warps):
        by_date, by_feast, cell_weight = _misfits(analogues, warp, sharp, weight)
        noise = np.maximum(row_means(np.minimum(by_date, by_feast), cell_weight), variance / 2)
        evidence = np.vecdot(by_date - by_feast, cell_weight) / (2 * years * noise * (1 + window))
        shared = np.clip(evidence, -SETTINGS.largest_shared_odds, SETTINGS.largest_shared_odds).mean()
        odds.append(SETTINGS.prior_odds[window] + evidence + shared)
    return np.array(odds)


def _rise_to(feast: int, sharp: np.ndarray, length: int) -> np.ndarray:
    """How far each node's mean in the `length` periods up to a feast exceeds both those after and those well before."""

    def mean_from(lengths_after: int) -> np.ndarray:
        start = feast + 1 + lengths_after * length
        return sharp[:, max(start, 0) : max(start + length, 0)].sum(axis=1) / length

    return mean_from(-1) - np.maximum(mean_from(-4), mean_from(0))


def _misfits(
    analogues: Analogues, warp: Warp, values: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes x the warp's past cells: the squared difference from the other year by the date, by the feast; weights."""
    past = warp.period < values.shape[1]
    period = warp.period[past]
    weighted = values * weight
    cell_weight = weight[:, period]
    squares = []
    for sources in (analogues.sources[warp.year[past], period], warp.sources[past]):
        source_weight = _at_sources(weight, sources)
        counterpart = ratio(_at_sources(weighted, sources), source_weight)
        squares.append((values[:, period] - counterpart) ** 2)
        cell_weight = cell_weight * source_weight
    return squares[0], squares[1], cell_weight


def _at_sources(values: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Each row's values at `sources`, averaged over that array's last axis. A source past the history gives zero."""
    days = sources.shape[-1]
    shares = (sources < values.shape[1]) / np.float32(days)
    parts = (values.take(sources[..., day], axis=1, mode="clip") * shares[..., day] for day in range(days))
    return reduce(np.add, parts)
