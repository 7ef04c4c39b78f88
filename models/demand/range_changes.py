"""How far a product's sales move when others come into its group or leave it.

    factor = (the group's range before / its range after) ^ transfer

The range is the sum of the rates of the products on the shelf, in one store. With a transfer of one, the group keeps
its total: what leaves is bought as something else. With zero, the neighbours do not notice.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.tiers import at_own_rates, dispersions
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class RangeSettings:
    """Chosen on simulated shops and the benchmark data."""

    prior_transfer: float = 0.05
    partition_sd: float = 0.2  # of the partition's transfer, about that prior
    group_sd: float = 0.2  # of a group's, about the partition's
    window_days: int = 28
    drift_sd: float = 0.1  # of a group's log level, from one window to the next
    largest_log: float = 1.4  # a factor of 4, either way


SETTINGS = RangeSettings()


@dataclass(frozen=True, kw_only=True)
class RangeChanges:
    transfer: np.ndarray  # for each series
    logs: np.ndarray  # series x periods: of the factor under the range then, over that under the last period's


def range_factor_logs(before: np.ndarray, after: np.ndarray, transfer: np.ndarray) -> np.ndarray:
    """The logarithm of the equation above. It is zero where either range is empty."""
    change = np.log(ratio(before, after * (before > 0), otherwise=1))
    return np.clip(transfer * change, -SETTINGS.largest_log, SETTINGS.largest_log)


def fit_range_changes(panel: Panel, weight: np.ndarray) -> RangeChanges:
    """Estimate each group's transfer from its past launches, ends and gaps.

    From each window of some weeks to the next, take the products that were on the shelf throughout both. Then

        log(their rate in the second / that in the first) = transfer * log(the first's range / the second's) + error

    This is weighted least squares with a hierarchical normal prior. A group's stores change their range together, and
    so count as one observation. `weight` is series x periods: exposure x all else that is known to move sales.
    """
    groups = Nodes.gather(panel.group, panel.store)
    units = np.where(weight > 0, panel.units, np.float32(0))
    rate = ratio(units.sum(axis=1), weight.sum(axis=1)) / np.bincount(panel.family)[panel.family].astype(np.float32)
    on_shelf = panel.in_range
    ranges = groups.add(rate[:, None] * on_shelf)

    width = panel.span(SETTINGS.window_days)
    windows = panel.periods // width

    def by_window(values: np.ndarray) -> np.ndarray:
        return values[:, panel.periods - windows * width :].reshape(len(values), windows, width).sum(axis=2)

    throughout = by_window(on_shelf) == width
    stayed = throughout[:, :-1] & throughout[:, 1:]

    def of_stayers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums = by_window(values)
        return groups.add(sums[:, :-1] * stayed), groups.add(sums[:, 1:] * stayed)

    # Each as groups in stores x pairs of windows
    expected = at_own_rates(units, weight)
    first_sold, second_sold = of_stayers(units)
    first_expected, second_expected = of_stayers(expected)
    usable = (first_sold > 0) & (second_sold > 0)
    response = np.log(ratio(second_sold * first_expected, first_sold * second_expected * usable, otherwise=1))
    change = -np.diff(by_window(np.log(np.where(ranges > 0, ranges, 1))) / width, axis=1)
    dispersion = dispersions(groups.add(units), groups.add(expected))[:, None]
    sampling_variance = dispersion * ratio(first_sold + second_sold, first_sold * second_sold)
    _, group = np.unique(groups.product, return_inverse=True)
    precision = usable / (sampling_variance + np.bincount(group)[group, None] * SETTINGS.drift_sd**2)

    transfer = _shrunk(
        information=np.bincount(group, (precision * change**2).sum(axis=1)),
        score=np.bincount(group, (precision * change * response).sum(axis=1)),
    )[group].astype(np.float32)
    logs = range_factor_logs(ranges[:, -1:], ranges, transfer[:, None])
    return RangeChanges(transfer=transfer[groups.of], logs=logs[groups.of])


def _shrunk(*, information: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each group's posterior mean, from 0 to 1. Its own estimate is score / information."""
    carried = 1 / (1 + information * SETTINGS.group_sd**2)  # the share of a group's evidence that is about all groups
    prior_precision = SETTINGS.partition_sd**-2
    of_partition = (carried @ score + prior_precision * SETTINGS.prior_transfer) / (
        carried @ information + prior_precision
    )
    return np.clip(carried * (of_partition + score * SETTINGS.group_sd**2), 0, 1)
