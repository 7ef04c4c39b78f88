"""Returns. Sales are forecast net of them, since a unit that comes back can be sold again."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled
from shelfcast.models.structure.periods import Step

RETURN_DAYS = 91  # within which goods come back: a quarter, by judgement


def net_of_returns(recorded: np.ndarray, step: Step) -> tuple[np.ndarray, np.ndarray]:
    """Units that are never negative; and where a return matches no sale. All are series x periods.

    A fast seller's returns are hidden in each period's total, while a slow one's show as negative periods. Such a
    period is taken off the latest earlier one that sold at least as much, so that both are counted net.
    """
    units = recorded.copy()
    _cancel_sales(units, step.span(RETURN_DAYS))
    return np.maximum(units, 0), units < 0


@compiled
def _cancel_sales(units: np.ndarray, reach: int) -> None:
    for row in range(len(units)):
        for period in range(units.shape[1]):
            if units[row, period] >= 0:
                continue
            for earlier in range(period - 1, max(period - reach, 0) - 1, -1):
                if units[row, earlier] >= -units[row, period]:
                    units[row, earlier] += units[row, period]
                    units[row, period] = 0
                    break
