"""The examples that the direct route learns from, and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.numerics import TINY
from shelfcast.models.routes.direct.boosters import Boosters, Examples
from shelfcast.models.routes.direct.features import exposure_for_trees, features_at


@dataclass(frozen=True, kw_only=True)
class CorrectionSettings:
    """Chosen on the benchmark data."""

    # The examples are one for each period of each series, up to this many in the chain. Twice as many gained 0.05%.
    most_examples: int = 500_000
    leads_an_origin: int = 2
    warm_up_share: float = 1 / 8  # of the history, in which no origin lies; but no more than
    warm_up_days: int = 56
    recency: float = 0.8  # an origin's place in the history is a uniform draw to this power
    least_exposure: float = 0.5  # of a target period
    # With fewer series x periods, a leaf is too coarse to tell a series that shifted from its neighbours.
    fewest_cells_for_shifts: int = 10_000

    # The bounds of a correction, in log units
    lowest: float = -5.0
    highest: float = 2.5
    rows_at_once: int = 20_000  # bounds the memory


SETTINGS = CorrectionSettings()


def draw_examples(demand: DemandEstimate, count: int, seed: int) -> Examples:
    """About `count` past forecasts with their outcomes; more of them recent, and of series that earn more."""
    panel = demand.panel
    random = np.random.default_rng(seed)
    # Shifts were found with hindsight. With them taken out of the past, the trees would learn that every change
    # of level reverses.
    if panel.units.size >= SETTINGS.fewest_cells_for_shifts:
        expected = demand.expected.copy()
        expected[:, : panel.periods] *= np.exp(-demand.patterns.shifts.logs)
        demand = replace(demand, expected=expected)

    cells = panel.periods * int(panel.units.any(axis=1).sum())
    draws = min(count, cells) // SETTINGS.leads_an_origin
    chance = np.sqrt(panel.units.sum(axis=1, dtype=np.float64) * panel.price) + 1e-12
    rows = random.choice(len(chance), draws, p=chance / chance.sum())
    warm_up = max(int(SETTINGS.warm_up_share * panel.periods), 2)
    first = min(warm_up, panel.span(SETTINGS.warm_up_days), panel.periods - 1)
    origins = first + ((panel.periods - first) * random.random(draws) ** SETTINGS.recency).astype(np.int64)
    targets = origins[:, None] + random.integers(panel.horizon, size=(draws, SETTINGS.leads_an_origin))
    in_history = (targets < panel.periods).ravel()
    targets = np.minimum(targets, panel.periods - 1)

    features = features_at(demand, rows, origins, targets)
    exposure = exposure_for_trees(demand)[rows[:, None], targets].ravel()
    usable = in_history & (exposure > SETTINGS.least_exposure) & (features.offset > 0)
    # Large series are weighed down, since Poisson's loss counts them more than the scaled error does.
    rate = np.maximum(panel.units.sum(axis=1) / np.maximum(panel.exposure.sum(axis=1), 1), TINY)[rows]
    weight = 1 / np.sqrt(np.maximum(rate / np.median(rate), 1))
    return Examples(
        names=features.names,
        features=features.values[usable],
        offset=(features.offset * exposure)[usable],
        units=panel.units[rows[:, None], targets].ravel()[usable],
        weight=np.repeat(weight, SETTINGS.leads_an_origin)[usable],
        period=targets.ravel()[usable],
    )


def corrected(demand: DemandEstimate, boosters: Boosters, in_fold: bool) -> np.ndarray:
    """offset * exp(the trees' correction), as series x horizon. NaN for a series that never sold."""
    panel = demand.panel
    rows = np.arange(len(panel.units))
    periods = panel.periods + np.arange(panel.horizon)
    features = features_at(demand, rows, np.full(len(rows), panel.periods), np.tile(periods, (len(rows), 1)))
    # A what-if may bring a regressor that the trees do not know. It reaches them only through the lift.
    features = replace(features, columns={name: features.columns[name] for name in boosters.features})
    step = max(SETTINGS.rows_at_once // panel.horizon, 1)
    blocks = (features.table(np.s_[first : first + step]) for first in range(0, len(rows), step))
    correction = np.concatenate([boosters.correction(block, periods if in_fold else None) for block in blocks])

    # A rise that a shift has already brought must not be added twice.
    highest = np.where(demand.shifted, 0, SETTINGS.highest)
    factor = np.exp(np.clip(correction, SETTINGS.lowest, highest[:, None]))
    offset = features.offset.reshape(factor.shape)
    return np.where(offset > 0, offset * factor, np.nan)
