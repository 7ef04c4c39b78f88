"""What each cause multiplies a series' usual level by. It is worked out from the parts, so that the two agree.

The view `calendar_effects` would not: it is a mean over a group, and has the season against the whole year's level.
"""

import math
from dataclasses import dataclass

from shelfcast.models.combine.part_names import CLOSED, OTHER, OVERRIDE, STORE_TREND, UNPLANNED, USUAL
from shelfcast.monitor.reasons import Parts

NO_CAUSES = (USUAL, CLOSED, OTHER, STORE_TREND, OVERRIDE)
AFTER_THE_MODELS = (STORE_TREND, OVERRIDE, UNPLANNED)


@dataclass(frozen=True)
class Effect:
    part: str
    changes: dict[int, float]  # the factor less one, for each period in which the series is on sale
    average: float


def effects_of(parts: Parts, span: range) -> list[Effect]:
    """The causes that act in `span`, the strongest first.

    A part is its cause's log factor times the logarithmic mean of the usual level and the models' forecast (see
    models/combine/parts.py), and this undoes that. The average has the same weights, and so the sign of the part's sum.
    """
    weights = {period: weight for period in span if (weight := _logarithmic_mean(parts, period))}
    effects = []
    for part, units in parts.items():
        if part in NO_CAUSES or not weights.keys() & units.keys():
            continue
        if part == UNPLANNED:
            effects.append(_of_unplanned(parts, list(weights)))
        else:
            changes = {period: math.expm1(units.get(period, 0) / weight) for period, weight in weights.items()}
            average = math.expm1(sum(units.get(period, 0) for period in weights) / sum(weights.values()))
            effects.append(Effect(part, changes, average))
    return sorted(effects, key=lambda effect: (-max(map(abs, effect.changes.values())), effect.part))


def _of_unplanned(parts: Parts, periods: list[int]) -> Effect:
    """They come last, and multiply the sum of all other parts."""
    planned = {
        period: sum(own.get(period, 0) for part, own in parts.items() if part != UNPLANNED) for period in periods
    }
    added = {period: parts[UNPLANNED].get(period, 0) for period in periods}
    changes = {period: added[period] / planned[period] if planned[period] > 0 else 0.0 for period in periods}
    return Effect(UNPLANNED, changes, sum(added.values()) / (sum(planned.values()) or 1))


def _logarithmic_mean(parts: Parts, period: int) -> float:
    units = {part: own.get(period, 0) for part, own in parts.items()}
    usual = units.get(USUAL, 0) + units.get(CLOSED, 0)
    modelled = sum(value for part, value in units.items() if part not in AFTER_THE_MODELS)
    if min(usual, modelled) < 1e-5:  # parts are rounded to about a millionth
        return 0
    return usual if math.isclose(usual, modelled) else (modelled - usual) / math.log(modelled / usual)
