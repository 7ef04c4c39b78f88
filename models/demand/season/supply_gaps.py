"""Finds stretches in which a node sold nothing though much was expected. Its goods were not to be had then."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.standouts import counted_in
from shelfcast.models.demand.tiers import at_own_rates, dispersions, log_ratio, tiers_of
from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class GapSettings:
    """Judgements, with no measurement on record."""

    shortest_days: int = 7
    stray_share: float = 0.02  # of the expected units; a period that sold no more counts as silent
    missed_sales: float = 10.0  # expected units over the dispersion. By chance, a silence loses that once in 22,000.
    recurring_share: float = 0.6  # if so much of a node's silence comes back a year apart, it is out of season


SETTINGS = GapSettings()


def in_supply(panel: Panel, units: np.ndarray, weight: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Series x periods, as all three arguments are: false in a supply gap of any tier.

    All gaps are found before any season is fitted, or a group would learn a dip from the gap of one of its products.
    """
    weight = weight.copy()
    for tier in tiers_of(panel):
        counted = counted_in(panel, tier, typical) * (weight > 0)
        sold = tier.nodes.add(units * counted)
        expected = tier.nodes.add(at_own_rates(units * counted, weight * counted))
        dispersion = dispersions(sold, expected)
        gaps = supply_gaps(sold, expected, dispersion, panel)
        # The next tiers expect what this one sold, so a silence is no gap where a wider tier sold as little.
        observed = np.exp(log_ratio(sold, expected, dispersion[:, None]))
        weight *= (observed * ~gaps)[tier.nodes.of]
    return weight > 0


def supply_gaps(sold: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, panel: Panel) -> np.ndarray:
    """Nodes x periods: the long silences of each node whose silences do not come back every year."""
    least_missed = SETTINGS.missed_sales * dispersion.astype(np.float64)
    silent = _long_runs(
        sold <= SETTINGS.stray_share * expected, expected, least_missed, panel.span(SETTINGS.shortest_days)
    )
    year = round(panel.year)
    a_year_apart = np.zeros_like(silent)
    a_year_apart[:, year:] = silent[:, :-year]
    a_year_apart[:, :-year] |= silent[:, year:]
    seasonal = (silent & a_year_apart).sum(axis=1) > SETTINGS.recurring_share * a_year_apart.sum(axis=1)
    return silent & ~seasonal[:, None]


@compiled
def _long_runs(silent: np.ndarray, expected: np.ndarray, least_missed: np.ndarray, shortest: int) -> np.ndarray:
    """Of `silent`, the runs of `shortest` periods or more in which the row's `least_missed` units were expected."""
    rows, periods = silent.shape
    found = np.zeros(silent.shape, np.bool_)
    for row in range(rows):
        first = 0
        missed = 0.0
        for period in range(periods + 1):
            if period < periods and silent[row, period]:
                missed += expected[row, period]
                continue
            if missed >= least_missed[row] and period - first >= shortest:
                for earlier in range(first, period):
                    found[row, earlier] = expected[row, earlier] > 0
            first = period + 1
            missed = 0.0
    return found
