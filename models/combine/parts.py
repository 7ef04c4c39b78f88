"""Splits a forecast into units that add up: the usual level, each cause, and a remainder.

Causes multiply, so what they do together is shared in proportion to their logarithms. This is the log-mean Divisia
index (Ang, "The LMDI approach to decomposition analysis: a practical guide").
"""

from dataclasses import dataclass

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


@dataclass(frozen=True, kw_only=True)
class PartSettings:
    """Judgements, with no measurement on record. They change how a forecast is explained, never the forecast."""

    # The blend departs from level x causes. Beside a cause larger than this, in log units, it is mostly that cause's
    # size that it corrects,
    large_effect: float = 0.2
    most_corrected: float = 0.5  # but by no more than this share of it.
    least_effect: float = 0.005  # in log units; a smaller one is left in the remainder
    grain: float = 2.0**-12  # units, to which a cause is rounded; more digits would say nothing, and take much room


SETTINGS = PartSettings()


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
    """All are series x horizon. `effects` are log factors e[k]; `trading` is `listed` less the time a store is shut.

    The usual level is the mean with the effects taken out, averaged with most weight on the periods that have few:

        w     = 1 / (large_effect^2 + sum e[k]^2)
        level = sum over periods of w * mean * exp(-sum e[k]) / sum over periods of w * trading

    With r = log(mean / (level * trading)), the rise in units is L * r, where L is the logarithmic mean of the two.
    A cause takes L times its own effect, and times its share of what the effects leave of r:

        part[k] = L * (e[k] + w * e[k]^2 * (r - sum e[k]))
    """
    nothing = np.zeros(mean.shape, np.float32)
    total = sum(effects.values(), nothing)
    weight = 1 / (SETTINGS.large_effect**2 + sum((logs**2 for logs in effects.values()), nothing))
    level = ratio(np.vecdot(mean * np.exp(-total), weight), np.vecdot(trading, weight))[:, None]
    usual = level * trading * (mean > 0)
    rise = np.log(ratio(mean, usual, 1))
    log_mean = usual * exprel(rise)
    correction = (rise - total) * weight

    parts = {USUAL: on_grain(level * listed), CLOSED: on_grain(level * (trading - listed))}
    remainder = on_grain(mean) - sum(parts.values())
    for name, logs in effects.items():
        cells = np.abs(logs) >= SETTINGS.least_effect
        corrected_by = np.clip(correction[cells] * logs[cells], -SETTINGS.most_corrected, SETTINGS.most_corrected)
        parts[name] = np.zeros(mean.shape)
        units = logs[cells] * (1 + corrected_by) * log_mean[cells]
        parts[name][cells] = np.rint(units / SETTINGS.grain) * SETTINGS.grain
        remainder -= parts[name]
    return parts | {OTHER: remainder}
