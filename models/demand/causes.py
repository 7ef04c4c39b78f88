"""All that moves each series away from its usual level in the coming periods, under the names that planners use."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.event_peaks import event_peaks, holiday_names
from shelfcast.models.numerics.windows import ratio


@dataclass(frozen=True, kw_only=True)
class CauseSettings:
    usual_days: int = 91  # the usual level is that of the median period in so many last days: a quarter, set by hand
    least_factor: float = 1e-6  # keeps a logarithm finite


SETTINGS = CauseSettings()


def causes(demand: DemandEstimate, trading: np.ndarray) -> dict[str, np.ndarray]:
    """By name, log factors as series x horizon. They explain the forecast, and do not change it.

    `trading` is series x horizon: the share of each period that a series is on sale.
    """
    panel = demand.panel
    patterns = demand.patterns
    found: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(trading.shape, np.float32))
    for name, logs in (*demand.driver_effects(), *patterns.ahead.items()):
        found[name] += logs
    for name, logs in demand.regressed_effects().items():
        found[name] += logs[demand.groups.nodes.of]
    for name, factor in demand.range_factors.items():
        found[name] += np.log(np.maximum(factor, SETTINGS.least_factor)) * (trading > 0)

    # The season and the shifts are measured from their usual values of late.
    log_season = np.log(patterns.season)
    lately = np.s_[:, max(panel.periods - panel.span(SETTINGS.usual_days), 0) : panel.periods]
    found["season"] -= np.median(log_season[lately], axis=1, keepdims=True)
    found["level shift"] -= np.median(patterns.shifts.logs[lately], axis=1, keepdims=True)

    # An event gets the credit for the season's peak around it, and for its part of what holidays have in common.
    for name, logs in event_peaks(panel, log_season):
        found[f"event: {name}"] += logs
        found["season"] -= logs
    if "holiday" in found:
        for lead, event in enumerate(holiday_names(panel)):
            if event:
                found[f"event: {event}"][:, lead] += found["holiday"][:, lead]
                found["holiday"][:, lead] = 0

    # The weekday is scaled to add nothing to whole weeks.
    if "weekday" in found and panel.horizon >= 7:
        whole_weeks = np.s_[:, : panel.horizon // 7 * 7]
        factors = np.exp(found["weekday"][whole_weeks])
        mean_factor = ratio(np.vecdot(factors, trading[whole_weeks]), trading[whole_weeks].sum(axis=1), otherwise=1)
        found["weekday"] -= np.log(mean_factor)[:, None]
    return dict(found)
