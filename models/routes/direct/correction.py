"""The examples that the direct route learns from, and its forecast."""

from dataclasses import replace

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.routes.direct.boosters import Boosters, Examples
from shelfcast.models.routes.direct.features import features_at

LARGEST_CORRECTION, AFTER_SHIFT = 2.5, 0.05  # in log units
LEADS_AN_ORIGIN, EXAMPLES_A_CELL = 2, 2
# With fewer, a leaf is too coarse to tell a series that shifted from its neighbours.
FEWEST_CELLS = 10_000
ROWS_AT_ONCE = 20_000


def draw_examples(demand: DemandEstimate, count: int, seed: int) -> Examples:
    """About `count` past forecasts with their outcomes; more of them recent, and of series that earn more."""
    panel, random = demand.panel, np.random.default_rng(seed)
    # Shifts were found with hindsight. With them taken out of the past, the trees would learn that no turn lasts.
    if panel.units.size >= FEWEST_CELLS:
        expected = demand.expected.copy()
        expected[:, : panel.periods] *= np.exp(-demand.patterns.shifts.logs)
        demand = replace(demand, expected=expected)
    chance = np.sqrt(panel.units.sum(axis=1, dtype=np.float64) * panel.price) + 1e-12
    first = min(max(panel.periods // 8, 2), panel.span(56), panel.periods - 1)
    count = min(count, EXAMPLES_A_CELL * panel.periods * int(panel.units.any(axis=1).sum())) // LEADS_AN_ORIGIN
    rows = random.choice(len(chance), count, p=chance / chance.sum())
    origins = first + ((panel.periods - first) * random.random(count) ** 0.8).astype(np.int64)
    targets = origins[:, None] + random.integers(panel.horizon, size=(count, LEADS_AN_ORIGIN))
    inside = np.minimum(targets, panel.periods - 1)
    features = features_at(demand, rows, origins, inside)
    offset = features.offset
    exposure, units = panel.exposure[rows[:, None], inside].ravel(), panel.units[rows[:, None], inside].ravel()
    usable = (targets < panel.periods).ravel() & (exposure > 0.5) & (offset > 0)
    # A squared error counts by revenue over variance, which for large series is less than Poisson's loss gives it.
    usual = np.maximum(panel.units.sum(axis=1) / np.maximum(panel.exposure.sum(axis=1), 1), 1e-9)
    weight = np.repeat((np.maximum(usual / np.median(usual[rows]), 1) ** -0.5)[rows], LEADS_AN_ORIGIN)
    return Examples(
        features.names, *(part[usable] for part in (features.values, offset * exposure, units, weight, inside.ravel()))
    )


def corrected(demand: DemandEstimate, boosters: Boosters, in_fold: bool) -> np.ndarray:
    """Series x horizon; NaN for a series that never sold."""
    panel = demand.panel
    rows = np.arange(len(panel.units))
    periods = panel.periods + np.arange(panel.horizon)
    features = features_at(demand, rows, np.full(len(rows), panel.periods), np.tile(periods, (len(rows), 1)))
    step = max(ROWS_AT_ONCE // panel.horizon, 1)
    blocks = (features.table(np.s_[first : first + step]) for first in range(0, len(rows), step))
    correction = np.concatenate([boosters.correction(block, periods if in_fold else None) for block in blocks])
    # A rise that a shift has already brought must not be added twice.
    correction = np.where(demand.shifted[:, None], np.minimum(correction, AFTER_SHIFT), correction)
    offset = features.offset.reshape(correction.shape)
    return np.where(
        offset > 0, offset * np.exp(np.clip(correction, -2 * LARGEST_CORRECTION, LARGEST_CORRECTION)), np.nan
    )
