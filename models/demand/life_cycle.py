"""Where a series starts from before it has a history, and when it is a standing order."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from shelfcast.models.demand.baseline import States
from shelfcast.models.numerics import TINY
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class LifeCycleSettings:
    """Judgements, with no measurement on record."""

    # Cold starts
    prior_periods: float = 1.0  # the prior counts as so many observed periods at first
    prior_fades_after: int = 14  # and as none after so many
    launch_days: int = 56  # a launch's rate is that of its first days; it starts over half as many into the history

    # The variance of a new series' level, as a share of its square: when it is a guess; when only a size is given; and
    # when it rests on another store's or product's sales. The first puts a fifth of the mean above the 5% quantile.
    guessed_variance: float = 0.6
    sized_variance: float = 0.25
    borrowed_variance: float = 0.1

    # A constant has repeated so often, and is so unlikely to be chance: 14 periods of one unit, or 7 of ten.
    fewest_repeats: int = 5
    chance_of_a_run: float = 1e-6


SETTINGS = LifeCycleSettings()


def with_cold_starts(panel: Panel, baseline: np.ndarray, states: States, season: np.ndarray) -> np.ndarray:
    """Each series' baseline, drawn toward a prior rate if it is young, and set to that if it has no history.

        (n * baseline + k * prior) / (n + k),    k = prior_periods * (1 - n / prior_fades_after)

    for n observed periods, while k is positive. This is a Poisson rate's posterior mean under a gamma prior, except
    that the prior fades. A series that is as old as the history is not young. `season` is each series' mean
    seasonal factor over the horizon.
    """
    observed = states.observed
    young = (panel.start > np.min(panel.start)) | (observed == 0)
    prior_weight = SETTINGS.prior_periods * np.maximum(1 - observed / SETTINGS.prior_fades_after, 0) * young
    if not prior_weight.any() or not observed.any():
        return baseline
    prior = _prior_rates(panel, baseline, season, selling=(observed > 0) & (baseline > 0))
    return np.where(
        prior_weight > 0, (observed * baseline + prior_weight * prior) / (observed + prior_weight), baseline
    )


def level_guesses(panel: Panel, dispersion: np.ndarray) -> np.ndarray:
    """The relative variance of each new series' level. It falls with its sales, as a gamma posterior's does:

    variance = prior variance / (1 + prior variance * units sold / dispersion)
    """
    sold = panel.units.sum(axis=1)
    likeness = panel.likeness
    first_of_store = np.bincount(panel.store, sold)[panel.store] == sold
    first_of_product = np.bincount(panel.product, sold)[panel.product] == sold
    unknown = (first_of_store & (likeness.store == panel.store)) | (
        first_of_product & (likeness.product == panel.product)
    )
    of_unknown = np.where(np.isnan(likeness.size), SETTINGS.guessed_variance, SETTINGS.sized_variance)
    prior = np.where(unknown, of_unknown, SETTINGS.borrowed_variance)
    observed = np.count_nonzero(panel.exposure, axis=1)
    young = (observed < SETTINGS.prior_fades_after) & ((panel.start > np.min(panel.start)) | (observed == 0))
    return young * prior / (1 + prior * sold / np.maximum(dispersion, TINY))


def _prior_rates(panel: Panel, baseline: np.ndarray, season: np.ndarray, *, selling: np.ndarray) -> np.ndarray:
    """For each series, the rate of the one that it is said to be like; or else its product's rate x its store's size.

    A store's size is its baselines over the same products' means in all stores; a new store has its region's. The
    product's rate is the first of these that is known: its own in other stores, that of the launches in its lowest
    group, its lowest group's, its group's, and the partition's. A stated size multiplies the result.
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

    like = panel.likeness
    rate = _looked_up(rate, codes=panel.product, wanted=like.product, otherwise=rate)
    store_size = _looked_up(store_size, codes=panel.store, wanted=like.store, otherwise=store_size)
    stores = len(panel.openness)
    pair = panel.product * stores + panel.store
    like_pair = like.product * stores + like.store
    in_season = _looked_up((rates * season)[selling], codes=pair[selling], wanted=like_pair, otherwise=np.nan)
    borrowed = np.isfinite(in_season) & (like_pair != pair)
    return np.where(borrowed, in_season / season, rate * store_size) * np.nan_to_num(like.size, nan=1)


def _looked_up(
    values: np.ndarray, *, codes: np.ndarray, wanted: np.ndarray, otherwise: np.ndarray | float
) -> np.ndarray:
    """For each of `wanted`, the mean of the `values` that have that code."""
    known, place = np.unique(np.append(codes, wanted), return_inverse=True)
    of_codes, of_wanted = np.split(place, [len(codes)])
    count = np.bincount(of_codes, minlength=len(known))[of_wanted]
    total = np.bincount(of_codes, values, len(known))[of_wanted]
    return np.where(count > 0, total / np.maximum(count, 1), otherwise)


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
