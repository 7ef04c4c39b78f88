"""Splits a forecast into units that add up: the usual level, each cause, and a remainder.

Causes multiply, so what they do together is shared in proportion to their logarithms. This is the log-mean Divisia
index (Ang, "The LMDI approach to decomposition analysis: a practical guide").
"""

import numpy as np
from scipy.special import exprel

from shelfcast.models.combine.blend import Blend
from shelfcast.models.combine.part_names import CLOSED, OTHER, USUAL
from shelfcast.models.combine.totals import on_grain
from shelfcast.models.demand.causes import causes
from shelfcast.models.demand.drivers import effect_of
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.route import Candidates
from shelfcast.models.structure.panel import Panel

# The blend departs from level x causes. Beside a cause larger than this, in log units, it is mostly that cause's size
# that it corrects; but by no more than MOST_CORRECTED of it.
LARGE, MOST_CORRECTED = 0.2, 0.5
SMALLEST = 0.005  # in log units: less is left in the remainder


def explained(
    blended: Blend, panel: Panel, candidates: Candidates, demand: DemandEstimate | None
) -> dict[str, np.ndarray]:
    """The parts of the blend's mean.

    A series that needs no model has no causes, nor has the paper's method. A plain forecast has only its lift.
    """
    listed = panel.listed(panel.periods, panel.periods + panel.horizon) & ~candidates.ended[:, None]
    found = causes(demand, candidates.trading) if demand else {}
    of_lift = {effect_of(regressor) for regressor in panel.drivers}
    modelled = np.isnan(candidates.fixed)
    fitted = modelled & ~blended.replaced
    effects = {name: logs * (modelled if name in of_lift else fitted)[:, None] for name, logs in found.items()}
    return split_into_parts(blended.mean, listed, candidates.trading, effects)


def split_into_parts(
    mean: np.ndarray, listed: np.ndarray, trading: np.ndarray, effects: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """All are series x horizon. `effects` are log factors; `trading` is `listed` less the time a store is shut."""
    nothing = np.zeros(mean.shape, np.float32)
    total, squares = sum(effects.values(), nothing), sum((logs**2 for logs in effects.values()), nothing)
    plainness = 1 / (LARGE**2 + squares)
    level = ratio(np.vecdot(mean * np.exp(-total), plainness), np.vecdot(trading, plainness))[:, None]
    rise = np.log(ratio(mean, level * trading * (mean > 0), 1))
    log_mean, correction = level * trading * (mean > 0) * exprel(rise), (rise - total) * plainness
    parts = {USUAL: on_grain(level * listed), CLOSED: on_grain(level * (trading - listed))}
    other = on_grain(mean) - sum(parts.values())
    for name, logs in effects.items():
        cells = np.abs(logs) >= SMALLEST
        own, parts[name] = logs[cells], np.zeros(mean.shape)
        corrected = own * (1 + np.clip(correction[cells] * own, -MOST_CORRECTED, MOST_CORRECTED))
        parts[name][cells] = on_grain(corrected * log_mean[cells])
        other -= parts[name]
    return parts | {OTHER: other}
