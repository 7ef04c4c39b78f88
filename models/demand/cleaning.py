"""From recorded sales to demand: sales that stopped at an empty shelf are completed."""

from dataclasses import replace

import numpy as np
from scipy import special

from shelfcast.models.structure.panel import Panel

LEVEL_HALF_LIFE_DAYS = 28
ROUNDS = 6


def weekly_rhythm(panel: Panel) -> np.ndarray:
    """Each period's weekday factor over the whole partition; ones unless periods are days."""
    if panel.season != 7 or panel.periods < 14:
        return np.ones(panel.periods)
    weekday = np.arange(panel.periods) % 7
    sold = np.bincount(weekday, panel.units.sum(axis=0, dtype=np.float64, where=panel.exposure > 0))
    rates = sold / np.maximum(np.bincount(weekday, panel.exposure.sum(axis=0, dtype=np.float64)), 1e-9)
    return np.maximum(rates / max(rates.mean(), 1e-9), 0.05)[weekday]


def with_lost_sales(panel: Panel, expected: np.ndarray) -> Panel:
    """Replace each sold-out period's sales by E[demand | demand >= sales], for gamma demand about the local level.

    Dropping those periods would drop the busiest ones. `expected` is each period's lift and weekday factor.
    """
    if panel.sold_out is None or not panel.sold_out.any():
        return panel
    from scipy import signal  # slow to import, and seldom needed

    rows = np.flatnonzero(panel.sold_out.any(axis=1))
    sold, censored = panel.units[rows].astype(np.float64), panel.sold_out[rows]
    exposure = np.where(censored, 1, panel.exposure[rows])
    weight, keep = exposure * expected[rows], 0.5 ** (1 / max(panel.span(LEVEL_HALF_LIFE_DAYS), 6))

    def around(values: np.ndarray) -> np.ndarray:
        return signal.lfilter([1], [1, -keep], values) + signal.lfilter([1], [1, -keep], values[:, ::-1])[:, ::-1]

    demand, mass = np.where(exposure > 0, sold, 0), np.maximum(around(weight), 1e-9)
    floor = sold[censored] - 0.5 * (sold[censored] % 1 == 0)
    place = np.nonzero(censored)[0]
    unseen: np.ndarray = np.zeros(len(rows))
    for _ in range(ROUNDS):
        means = around(demand) / mass * weight
        squares = ((demand - means) ** 2).sum(axis=1) + unseen
        scale = np.maximum(squares / np.maximum(means.sum(axis=1), 1e-9), 1e-3)[place]
        mean = np.maximum(means[censored], 1e-6)
        tails = [np.maximum(special.gammaincc(mean / scale + power, floor / scale), 1e-300) for power in range(3)]
        completed = np.maximum(mean * tails[1] / tails[0], sold[censored])
        demand[censored] = completed
        unseen = np.bincount(
            place, np.maximum(mean * (mean + scale) * tails[2] / tails[0] - completed**2, 0), len(rows)
        )
    units, shown = panel.units.copy(), panel.exposure.copy()
    units[rows], shown[rows] = demand, exposure
    return replace(panel, units=units, exposure=shown)
