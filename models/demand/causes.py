"""All that moves each series away from its usual level in the coming periods, under the names that planners use."""

from collections import defaultdict

import numpy as np

from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.event_peaks import event_peaks, holiday_names
from shelfcast.models.numerics.windows import ratio

# The usual level is that of the median period in so many last days.
USUAL_DAYS = 91


def causes(demand: DemandEstimate, trading: np.ndarray) -> dict[str, np.ndarray]:
    """Log factors, as series x horizon. `trading` is the share of each period that a series is on sale."""
    panel, patterns = demand.panel, demand.patterns
    found: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(trading.shape, np.float32))
    for name, logs in (*demand.driver_effects(), *patterns.ahead.items()):
        found[name] += logs
    for name, logs in demand.regressed_effects().items():
        found[name] += logs[demand.groups.of]

    season, lately = np.log(patterns.season), np.s_[:, max(panel.periods - panel.span(USUAL_DAYS), 0) : panel.periods]
    found["season"] -= np.median(season[lately], axis=1, keepdims=True)
    found["level shift"] -= np.median(patterns.shifts.logs[lately], axis=1, keepdims=True)
    for name, logs in event_peaks(panel, season):
        found[f"event: {name}"] += logs
        found["season"] -= logs
    if "holiday" in found:
        for lead, event in enumerate(holiday_names(panel)):
            if event:
                found[f"event: {event}"][:, lead] += found["holiday"][:, lead]
                found["holiday"][:, lead] = 0
    if "weekday" in found and panel.horizon >= 7:
        # So that the weekday adds nothing to whole weeks
        weeks = np.s_[:, : panel.horizon // 7 * 7]
        mean = ratio(np.vecdot(np.exp(found["weekday"][weeks]), trading[weeks]), trading[weeks].sum(axis=1), 1)
        found["weekday"] -= np.log(mean)[:, None]
    return dict(found)
