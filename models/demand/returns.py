"""Returns. Sales are forecast net of them, since a unit that comes back can be sold again."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.structure.periods import Step


@dataclass(frozen=True, kw_only=True)
class ReturnSettings:
    """Judgements, with no measurement on record."""

    return_days: int = 91  # within which goods come back
    least_idle_share: float = 0.02  # of periods that come to zero, for a negative one to be an ordinary chance


SETTINGS = ReturnSettings()


def net_of_returns(recorded: np.ndarray, *, on_show: np.ndarray, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """Units that are never negative; and where a return matches no sale. All arrays are series x periods.

    A fast seller's returns are hidden in each period's total, while a slow one's show as negative periods. Such a
    period is taken off the latest earlier one that sold at least as much, so that both are counted net. In a series
    that sells all the time, a negative period is a recall or a correction, and is not matched.
    """
    idle = ((recorded == 0) & on_show).sum(axis=1)
    slow = np.flatnonzero(idle >= SETTINGS.least_idle_share * on_show.sum(axis=1))
    units = recorded.copy()
    _cancel_sales(units, slow, step.span(SETTINGS.return_days))
    return np.maximum(units, 0), units < 0


@compiled
def _cancel_sales(units: np.ndarray, rows: np.ndarray, reach: int) -> None:
    for row in rows:
        for period in range(units.shape[1]):
            if units[row, period] >= 0:
                continue
            for earlier in range(period - 1, max(period - reach, 0) - 1, -1):
                if units[row, earlier] >= -units[row, period]:
                    units[row, earlier] += units[row, period]
                    units[row, period] = 0
                    break
