"""Where a series starts from before it has a history, when it has plainly ended, and when it is a standing order."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from shelfcast.models.demand.baseline import States
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class LifeCycleSettings:
    """Judgements, with no measurement on record."""

    # Cold starts
    prior_periods: float = 1.0  # the prior counts as so many observed periods at first
    prior_fades_after: int = 14  # and as none after so many
    launch_days: int = 56  # a launch's rate is that of its first days; it starts over half as many into the history

    # A series has ended after a silence of so many days, in which so many periods with a sale were to be expected.
    product_silence_days: int = 56  # in all stores
    shortest_product_silence: int = 4  # periods
    pair_silence_days: int = 182  # in one store
    missed_sales: int = 30
    return_horizons: int = 2  # but not if, a year ago, it came back within so many horizons

    # A constant has repeated so often, and is so unlikely to be chance: 14 periods of one unit, or 7 of ten.
    fewest_repeats: int = 5
    chance_of_a_run: float = 1e-6


SETTINGS = LifeCycleSettings()


def with_cold_starts(panel: Panel, baseline: np.ndarray, states: States) -> np.ndarray:
    """Each series' baseline, drawn toward a prior rate if it is young, and set to that if it has no history.

        (n * baseline + k * prior) / (n + k),    k = prior_periods * (1 - n / prior_fades_after)

    for n observed periods, while k is positive. This is a Poisson rate's posterior mean under a gamma prior, except
    that the prior fades. A series that is as old as the history is not young.
    """
    observed = states.observed
    young = (panel.start > np.min(panel.start)) | (observed == 0)
    prior_weight = SETTINGS.prior_periods * np.maximum(1 - observed / SETTINGS.prior_fades_after, 0) * young
    if not prior_weight.any() or not observed.any():
        return baseline
    prior = _prior_rates(panel, baseline, selling=(observed > 0) & (baseline > 0))
    return np.where(
        prior_weight > 0, (observed * baseline + prior_weight * prior) / (observed + prior_weight), baseline
    )


def _prior_rates(panel: Panel, baseline: np.ndarray, *, selling: np.ndarray) -> np.ndarray:
    """For each series, the rate of the product that it replaces; or else its product's rate x its store's size.

    A store's size is its baselines over the same products' means in all stores; a new store has its region's. The
    product's rate is the first of these that is known: its own in other stores, that of the launches in its lowest
    group, its lowest group's, its group's, and the partition's.
    """
    rates = baseline * selling
    product_mean = _pooled(rates, selling, by=panel.product) * selling
    region_size = _pooled(rates, product_mean, by=panel.region, otherwise=1)
    store_size = _pooled(rates, product_mean, by=panel.store, otherwise=region_size)

    # From the last resort upward, each replacing the one before wherever it is known
    rate = np.zeros(len(rates))
    for codes in (np.zeros_like(panel.group), panel.group, panel.lowest_group):
        rate = _pooled(rates, store_size * selling, by=codes, otherwise=rate)
    launched = selling & _is_launch(panel)
    rate = _pooled(_opening_rates(panel, launched), store_size * launched, by=panel.lowest_group, otherwise=rate)
    rate = _pooled(rates, store_size * selling, by=panel.product, otherwise=rate)
    return np.where(np.isnan(panel.inherited), rate * store_size, panel.inherited)


def _pooled(top: np.ndarray, bottom: np.ndarray, *, by: np.ndarray, otherwise: np.ndarray | float = 0) -> np.ndarray:
    """For each series, the sum of `top` over the sum of `bottom`, among all series with its code in `by`."""
    total = np.bincount(by, bottom)[by]
    return np.divide(np.bincount(by, top)[by], total, out=np.full(len(by), otherwise, np.float64), where=total > 0)


def _is_launch(panel: Panel) -> np.ndarray:
    """For each series, whether its product came to its first store well after the history began."""
    product_start = np.full(panel.product.max() + 1, panel.periods)
    np.minimum.at(product_start, panel.product, panel.start)
    return product_start[panel.product] > np.min(panel.start) + panel.span(SETTINGS.launch_days) // 2


def _opening_rates(panel: Panel, launched: np.ndarray) -> np.ndarray:
    """The units a period of each `launched` series in its first `launch_days`; zero for the others."""
    rows = np.flatnonzero(launched)[:, None]
    periods = np.minimum(panel.start[rows] + np.arange(panel.span(SETTINGS.launch_days)), panel.periods - 1)
    rates = np.zeros(len(launched))
    rates[launched] = panel.units[rows, periods].sum(axis=1) / np.maximum(panel.exposure[rows, periods].sum(axis=1), 1)
    return rates


def stopped_selling(panel: Panel, states: States) -> np.ndarray:
    """Whether each series has been silent for too long to be chance, and did not come back from that a year ago."""
    sales = np.count_nonzero(panel.units, axis=1)
    silence = states.zero_run
    missed = sales / np.maximum(states.observed - silence, 1) * silence  # at the frequency before the silence

    products = Nodes.gather(panel.product, np.zeros_like(panel.product))
    product_silence = panel.span(SETTINGS.product_silence_days)
    active = (sales > 0) & (silence < max(product_silence, SETTINGS.shortest_product_silence))
    product_stopped = (products.add(active) == 0) & (products.add(missed) >= SETTINGS.missed_sales)
    pair_stopped = (silence >= panel.span(SETTINGS.pair_silence_days)) & (missed >= SETTINGS.missed_sales)
    stopped = (product_stopped[products.of] | pair_stopped) & (sales > 0)

    year_ago = panel.periods - round(panel.year)
    if year_ago > 0:
        was_silent = ~panel.units[:, max(year_ago - product_silence // 2, 0) : year_ago].any(axis=1)
        came_back = panel.units[:, year_ago : year_ago + SETTINGS.return_horizons * panel.horizon].any(axis=1)
        stopped &= ~(was_silent & came_back)
    return stopped


def constants(panel: Panel) -> np.ndarray:
    """The units of each series that sold the same in every period, as a standing order does; else NaN.

    The run must be too long for a Poisson count of that mean to give it by chance, and no new plan may lie ahead.
    A period that was only partly on show must have sold those units, or its share of them.
    """
    whole = panel.exposure == 1
    units = panel.units.max(axis=1, where=whole, initial=0)
    rows = np.flatnonzero(panel.units.min(axis=1, where=whole, initial=np.inf) == units)
    each = units[rows].astype(np.float64)
    repeats = whole[rows].sum(axis=1)
    sold = panel.units[rows]
    exposure = panel.exposure[rows]

    alike = (exposure == 0) | (sold == each[:, None]) | np.isclose(sold, each[:, None] * exposure)
    log_chance = np.where(each % 1 == 0, xlogy(each, each) - each - gammaln(each + 1.0), -np.inf)
    no_chance = repeats * log_chance < np.log(SETTINGS.chance_of_a_run)
    steady = alike.all(axis=1) & (repeats >= SETTINGS.fewest_repeats) & no_chance
    for values in panel.drivers.values():
        steady &= ~values[rows, panel.periods :].any(axis=1)

    found = np.full(len(units), np.nan)
    found[rows[steady]] = each[steady]
    return found
