"""Where a series starts from before it has a history, and when it has plainly ended."""

import numpy as np
from scipy.special import gammaln, xlogy

from shelfcast.models.demand.baseline import States
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

LAUNCH_DAYS = 56
PRIOR_PERIODS, PRIOR_FADES_AFTER = 1.0, 14
# Silent for this many days, in which so many sales were to be expected
PRODUCT_SILENCE, PAIR_SILENCE, MISSED_SALES = 56, 182, 30
# A constant has repeated so often, and is so unlikely to be chance: 14 periods of one unit, or 7 of ten.
FEWEST_REPEATS = 5
CHANCE_OF_A_RUN = 1e-6


def with_cold_starts(panel: Panel, baseline: np.ndarray, states: States) -> np.ndarray:
    """The baseline, with young series drawn toward a prior, and those with no history set to it."""
    late = panel.start > np.min(panel.start)
    doubt = PRIOR_PERIODS * np.maximum(1 - states.observed / PRIOR_FADES_AFTER, 0) * (late | (states.observed == 0))
    if not doubt.any() or not states.observed.any():
        return baseline
    prior = _prior(panel, baseline, (states.observed > 0) & (baseline > 0))
    return np.where(
        doubt > 0, (states.observed * baseline + doubt * prior) / (states.observed + doubt + 1e-12), baseline
    )


def _prior(panel: Panel, baseline: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The product's rate elsewhere, else that of its group's launches, else its group's; times the store's size."""

    def mean_by(codes: np.ndarray, values: np.ndarray, weights: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        mass = np.bincount(codes, weights)[codes]
        return np.where(mass > 0, np.bincount(codes, values)[codes] / np.maximum(mass, 1e-12), otherwise)

    sold, everywhere, nothing = baseline * known, np.zeros(len(baseline), np.int64), np.zeros(len(baseline))
    usual = mean_by(panel.product, sold, known, nothing) * known
    size = mean_by(panel.store, sold, usual, mean_by(panel.region, sold, usual, nothing + 1))
    rate = mean_by(everywhere, sold, size * known, nothing)
    for codes in (panel.group, panel.lowest_group):
        rate = mean_by(codes, sold, size * known, rate)

    first = np.full(panel.product.max() + 1, panel.periods)
    np.minimum.at(first, panel.product, panel.start)
    launched = known & (first[panel.product] > np.min(panel.start) + panel.span(LAUNCH_DAYS) // 2)
    rows = np.flatnonzero(launched)
    early = rows[:, None], np.minimum(panel.start[rows, None] + np.arange(panel.span(LAUNCH_DAYS)), panel.periods - 1)
    opening = nothing.copy()
    opening[rows] = panel.units[early].sum(axis=1) / np.maximum(panel.exposure[early].sum(axis=1), 1)
    rate = mean_by(panel.lowest_group, opening, size * launched, rate)
    prior = mean_by(panel.product, sold, size * known, rate) * size
    return np.where(np.isnan(panel.inherited), prior, panel.inherited)


def stopped_selling(panel: Panel, states: States) -> np.ndarray:
    """Series silent for too long to be chance, unless they came back from a like silence a year ago."""
    selling = np.count_nonzero(panel.units, axis=1)
    missed = selling / np.maximum(states.observed - states.zero_run, 1) * states.zero_run
    products = Nodes.gather(panel.product, np.zeros_like(panel.product))
    active = (selling > 0) & (states.zero_run < max(panel.span(PRODUCT_SILENCE), 4))
    stopped = ((products.add(active) == 0) & (products.add(missed) >= MISSED_SALES))[products.of]
    stopped |= (states.zero_run >= panel.span(PAIR_SILENCE)) & (missed >= MISSED_SALES)
    then = panel.periods - round(panel.year)
    if then > 0:
        quiet = ~panel.units[:, max(then - panel.span(PRODUCT_SILENCE) // 2, 0) : then].any(axis=1)
        stopped &= ~(quiet & panel.units[:, then : then + 2 * panel.horizon].any(axis=1))
    return stopped & (selling > 0)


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
    steady = alike.all(axis=1) & (repeats >= FEWEST_REPEATS) & (repeats * log_chance < np.log(CHANCE_OF_A_RUN))
    for values in panel.drivers.values():
        steady &= ~values[rows, panel.periods :].any(axis=1)

    found = np.full(len(units), np.nan)
    found[rows[steady]] = each[steady]
    return found
