"""From recorded sales to demand: sales that stopped at an empty shelf are completed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class LostSalesSettings:
    """Judgements, with no measurement on record."""

    least_weekday_factor: float = 0.05  # of the mean day, so that a day that never sold keeps some exposure
    level_half_life_days: int = 28  # of the local level, in both directions
    shortest_half_life: int = 6  # periods
    rounds: int = 6  # of completing the sales and estimating the level anew
    days_between_jumps: float = 500  # of demand, to far above its level
    jump_factor: float = 1.5  # the mean of demand over sales after one, as for a Pareto tail of index 3
    # Floors that keep the gamma distribution's tail computable
    least_dispersion: float = 1e-3
    least_mean: float = 1e-6  # units
    least_probability: float = 1e-300


SETTINGS = LostSalesSettings()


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

    A run of sell-outs that the level makes unlikely may mean that demand has jumped, which would then be caught up with
    only slowly. With the probability of that, such a period counts as `jump_factor` times its sales.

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

    level_before = ratio(
        _discounted(demand, half_life) - demand, (_discounted(weight, half_life) - weight).round(6), np.inf
    )
    chance_of_selling_out = np.ones(censored.shape)
    shape = np.clip(level_before[censored] * weight[censored], SETTINGS.least_mean, 2 * completed) / dispersion[row]
    chance_of_selling_out[censored] = special.gammaincc(shape, bound / dispersion[row])
    jumped = _jump_probabilities(
        chance_of_selling_out, unbroken=censored | (weight == 0), prior=panel.step.days / SETTINGS.days_between_jumps
    )
    demand[censored] += jumped[censored] * np.maximum(SETTINGS.jump_factor * sold - completed, 0)

    cleaned = replace(panel, units=panel.units.copy(), exposure=panel.exposure.copy())
    # A standing order takes the same every time, so it loses nothing when the shelf is left empty.
    recorded = panel.units[rows]
    varies = recorded.min(axis=1, where=exposure > 0, initial=np.inf) < recorded.max(axis=1)
    standing = ~varies & ((exposure > 0) & ~censored).any(axis=1)
    cleaned.units[rows] = np.where(standing[:, None], recorded, demand)
    cleaned.exposure[rows] = exposure
    return cleaned


def _jump_probabilities(chance_of_selling_out: np.ndarray, *, unbroken: np.ndarray, prior: float) -> np.ndarray:
    """Rows x periods: that demand has jumped within the present run of sell-outs, by the recursion of Shiryaev (1963).

        odds[t] = (odds[t - 1] + prior) / chance of selling out with no jump

    After a jump, the shelf is sure to sell out. So the odds return to zero wherever the run is not `unbroken`.
    """
    probability = np.zeros(unbroken.shape)
    before = np.zeros(len(unbroken))
    for period in range(unbroken.shape[1]):
        predicted = before + (1 - before) * prior
        without = (1 - predicted) * chance_of_selling_out[:, period]
        before = probability[:, period] = unbroken[:, period] * predicted / (predicted + without)
    return probability


def _discounted(values: np.ndarray, half_life: int) -> np.ndarray:
    """Along each row, the discounted sum up to each period, which counts in full."""
    from scipy import signal  # slow to import, and seldom needed

    return np.asarray(signal.lfilter([1], [1, -(0.5 ** (1 / half_life))], values))


def _discounted_around(values: np.ndarray, half_life: int) -> np.ndarray:
    """The same, plus the sum from each period on. The period itself is in both."""
    return _discounted(values, half_life) + _discounted(values[:, ::-1], half_life)[:, ::-1]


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
