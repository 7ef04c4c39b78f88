"""Beyond the plan: the deals that nobody has planned yet, but that will come as they always have.

A deal is a listed promotion or a temporary cut. Past the end of the plan, each series has one in a period with the
`chance` that it had at that time of year, and then sells its `usual` deal's lift. So its forecast is multiplied by

    (1 + chance * gain) * side effects,    gain = max(usual / planned - 1, 0)

`planned` is the lift of a deal that is planned there all the same, so no period counts two deals. The side effects are
the mean of what deals did besides: the dips after them, and what rivals' deals took.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from shelfcast.models.demand.drivers import driver_behind, on_deal
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.lift import lift_of
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class UnplannedSettings:
    """Judgements."""

    half_life_years: float = 1.0  # of the past periods' weights
    prior_days: int = 56  # each series counts so many more days, on which it was dealt like its group
    years: int = 3  # the most that show the deals of a time of year
    reach_days: int = 7  # either way: the dates that count as the same time of year


SETTINGS = UnplannedSettings()


@dataclass(frozen=True, kw_only=True)
class Unplanned:
    """Both are series x horizon."""

    factor: np.ndarray
    variance: np.ndarray  # of that factor, over its square


def unplanned_deals(demand: DemandEstimate | None, planned_periods: int) -> Unplanned | None:
    """The plan is complete for the first `planned_periods` of the horizon. None if that leaves nothing to assume.

    The paper's method has no `demand`, and takes no account of deals.
    """
    if demand is None or planned_periods >= demand.panel.horizon:
        return None
    panel = demand.panel
    past = np.s_[:, : panel.periods]
    dealt = on_deal(panel)[past] & (panel.exposure > 0)
    if not dealt.any():
        return None
    own = {name: values for name, values in panel.drivers.items() if driver_behind(name).deal}
    besides = {name: values for name, values in panel.drivers.items() if driver_behind(name).side_effect}
    lift = lift_of(own, demand.lift.coefficients, demand.expected.shape)
    side_effects = lift_of(besides, demand.lift.coefficients, demand.expected.shape)

    age = np.arange(panel.periods, 0, -1, dtype=np.float32)
    weight = (panel.exposure > 0) * 0.5 ** (age / (SETTINGS.half_life_years * panel.year))
    mean_chance = _pooled_mean(panel, dealt, weight)
    usual = _mean_factor(panel, lift[past], weight * dealt)
    chance = np.clip(mean_chance + _by_time_of_year(panel, dealt - mean_chance), 0, 1)
    gain = np.maximum(usual / lift[:, panel.periods :] - 1, 0)

    beyond = np.arange(panel.horizon) >= planned_periods
    by_deals = 1 + chance * gain
    return Unplanned(
        factor=np.where(beyond, by_deals * _mean_factor(panel, side_effects[past], weight), 1).astype(np.float32),
        variance=(beyond * chance * (1 - chance) * (gain / by_deals) ** 2).astype(np.float32),
    )


def _pooled_mean(panel: Panel, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Series x 1: the weighted mean of each row, drawn toward that of its lowest group if the row is short."""
    sums = (values * weight).sum(axis=1)
    weights = weight.sum(axis=1)
    groups = Nodes.gather(panel.lowest_group, np.zeros_like(panel.store))
    of_group = ratio(groups.add(sums), groups.add(weights), otherwise=sums.sum() / weights.sum())[groups.of]
    prior = np.maximum(panel.span(SETTINGS.prior_days) - weights, 0)
    return ((sums + prior * of_group) / (weights + prior))[:, None]


def _mean_factor(panel: Panel, factor: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Series x 1: the units sold, over what they would have been without the `factor`.

    A plain mean of the factor would be ruled by the deepest cuts, even where those had little left to sell.
    """
    sold = weight * panel.units
    sold *= ratio(weight.sum(axis=1), sold.sum(axis=1))[:, None]
    if not sold.any():
        return np.ones((len(factor), 1))
    return 1 / _pooled_mean(panel, 1 / factor, sold)


def _by_time_of_year(panel: Panel, departures: np.ndarray) -> np.ndarray:
    """Series x horizon: how far the chance of a deal will lie from its mean, given the past `departures` from that.

    It is the mean departure at that time in k earlier years, times the reliability of such a mean:

        k * r / (1 + (k - 1) * r)

    where r is the correlation of a product's departures a year apart, less its standard error. So deals that fall at
    random dates are spread evenly, and those that come back each year are expected on their dates.
    """
    year = round(panel.year)
    width = 2 * int(SETTINGS.reach_days / panel.step.days) + 1
    if panel.periods <= year:
        return np.zeros((len(departures), panel.horizon), np.float32)
    shown = panel.exposure > 0
    smooth = ndimage.uniform_filter1d(departures * shown, width, axis=1) * shown

    products = Nodes.gather(panel.product, np.zeros_like(panel.store))
    both = shown[:, year:] & shown[:, :-year]
    later = smooth[:, year:] * both
    earlier = smooth[:, :-year] * both
    covariance = products.add(np.vecdot(later, earlier))
    variance = products.add(np.vecdot(later, later) + np.vecdot(earlier, earlier)) / 2
    independent_pairs = products.add(both.sum(axis=1)) / np.bincount(products.of) / width
    standard_error = 1 / np.sqrt(np.maximum(independent_pairs, 1))
    correlation = np.maximum(ratio(covariance, variance) - standard_error, 0)[products.of, None]

    sums = np.zeros((len(departures), panel.horizon), np.float32)
    years = np.zeros_like(sums)
    for back in range(1, SETTINGS.years + 1):
        then = panel.periods + np.arange(panel.horizon) - round(back * panel.year)
        known = (then >= 0) & (then < panel.periods)
        sums[:, known] += smooth[:, then[known]]
        years[:, known] += shown[:, then[known]]
    return ratio(sums * correlation, 1 + (years - 1) * correlation)
