"""From recorded sales to demand: sales that stopped at an empty shelf are completed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from shelfcast.models.numerics import TINY
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class CleaningSettings:
    """Judgements, with no measurement on record."""

    least_weekday_factor: float = 0.05  # of the mean day, so that a day that never sold keeps some exposure
    level_half_life_days: int = 28  # of the local level, in both directions
    shortest_half_life: int = 6  # periods
    rounds: int = 6  # of completing the sales and estimating the level anew
    # Floors that keep the gamma distribution's tail computable
    least_dispersion: float = 1e-3
    least_mean: float = 1e-6  # units
    least_probability: float = 1e-300


SETTINGS = CleaningSettings()


def weekly_rhythm(panel: Panel) -> np.ndarray:
    """For each period, its weekday's rate of sale over the mean weekday's, in the whole partition.

    Ones, unless there are two weeks of days. This rough pattern serves the lift and the lost sales, which have to be
    estimated before `rhythm.py` can learn each series' own.
    """
    if panel.season != 7 or panel.periods < 2 * 7:
        return np.ones(panel.periods)
    weekday = np.arange(panel.periods) % 7
    sold = np.bincount(weekday, panel.units.sum(axis=0, dtype=np.float64, where=panel.exposure > 0))
    exposure = np.bincount(weekday, panel.exposure.sum(axis=0, dtype=np.float64))
    rates = sold / np.maximum(exposure, TINY)
    factors = rates / max(rates.mean(), TINY)
    return np.maximum(factors, SETTINGS.least_weekday_factor)[weekday]


def with_lost_sales(panel: Panel, expected: np.ndarray) -> Panel:
    """Replace each sold-out period's sales by E[demand | demand >= sales], and count the period as wholly on show.

        demand[s, t] ~ Gamma(mean = level[s, t] * exposure[s, t] * expected[s, t], variance = dispersion[s] * mean)

    Such sales are censored, and dropping them would drop the busiest periods. The level is an exponentially weighted
    mean of the demand on both sides. As in the EM algorithm (Dempster, Laird and Rubin, 1977), each round estimates
    the level and the dispersion from the completed sales, and then completes them anew.

    `expected` is series x periods: the lift times the weekday factor.
    """
    if panel.sold_out is None or not panel.sold_out.any():
        return panel
    rows = np.flatnonzero(panel.sold_out.any(axis=1))
    censored = panel.sold_out[rows]
    exposure = np.where(censored, 1, panel.exposure[rows])
    weight = exposure * expected[rows]
    half_life = max(panel.span(SETTINGS.level_half_life_days), SETTINGS.shortest_half_life)
    weight_around = np.maximum(_discounted_around(weight, half_life), TINY)
    demand = np.where(exposure > 0, panel.units[rows].astype(np.float64), 0)

    # For each censored period
    row, _ = np.nonzero(censored)
    sold = panel.units[rows][censored].astype(np.float64)
    bound = sold - 0.5 * (sold % 1 == 0)  # the continuity correction, for whole units
    variance = np.zeros(len(sold))  # of its demand, about the completed value
    for _ in range(SETTINGS.rounds):
        means = _discounted_around(demand, half_life) / weight_around * weight
        squares = ((demand - means) ** 2).sum(axis=1) + np.bincount(row, variance)
        dispersion = np.maximum(squares / np.maximum(means.sum(axis=1), TINY), SETTINGS.least_dispersion)
        mean, mean_square = _gamma_moments_above(bound, mean=means[censored], scale=dispersion[row])
        completed = np.maximum(mean, sold)
        demand[censored] = completed
        variance = np.maximum(mean_square - completed**2, 0)

    cleaned = replace(panel, units=panel.units.copy(), exposure=panel.exposure.copy())
    cleaned.units[rows] = demand
    cleaned.exposure[rows] = exposure
    return cleaned


def _discounted_around(values: np.ndarray, half_life: int) -> np.ndarray:
    """Along each row, the discounted sum up to each period plus that from it on. The period itself is in both."""
    from scipy import signal  # slow to import, and seldom needed

    recursion = [1, -(0.5 ** (1 / half_life))]
    forward = signal.lfilter([1], recursion, values)
    backward = signal.lfilter([1], recursion, values[:, ::-1])[:, ::-1]
    return forward + backward


def _gamma_moments_above(bound: np.ndarray, *, mean: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """E[X | X > bound] and E[X^2 | X > bound], for a gamma variable X.

    Each is the plain moment times Q(shape + power) / Q(shape), where Q is the upper tail of a gamma of that shape.
    """
    mean = np.maximum(mean, SETTINGS.least_mean)
    shape = mean / scale
    tails = [
        np.maximum(special.gammaincc(shape + power, bound / scale), SETTINGS.least_probability) for power in range(3)
    ]
    return mean * tails[1] / tails[0], mean * (mean + scale) * tails[2] / tails[0]
