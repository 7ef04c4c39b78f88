"""How each series has strayed from its own baseline in the past."""

import numpy as np

from shelfcast.models.demand.baseline import states_at
from shelfcast.models.numerics.windows import ratio, running_totals
from shelfcast.models.structure.panel import Panel

LOOKS_BACK = 8
SHAPE_LEVELS = (0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95)
SHAPE_YEARS, LEVEL_DAYS = 2, 182
# A shape takes so many periods after the first few, and a sale in this share of them.
FEWEST_PERIODS, FIRST_PERIODS, FEWEST_SALES = 30, 8, 0.4
LARGEST_RATIO = 30


def level_errors(panel: Panel, weight: np.ndarray, mixes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Each series' squared relative error of its baseline over earlier horizons, beyond its noise.

    It is drawn toward the usual one where the series has sold too little to tell.
    """
    step = max(panel.horizon, panel.span(14))
    origins = np.arange(panel.periods - step, max(panel.periods - (1 + LOOKS_BACK) * step, step - 1), -step)
    if not len(origins):
        return np.zeros(len(noise))
    rows = np.repeat(np.arange(len(noise)), len(origins))
    states = states_at(panel.units, weight, panel.calendar.frequency, rows, np.tile(origins, len(noise)))
    recent = np.s_[:, origins[-1] :]
    sold, mass = (
        part[recent].reshape(len(noise), -1, step).sum(axis=2)[:, ::-1] for part in (panel.units * (weight > 0), weight)
    )
    due = states.mixed(mixes).reshape(mass.shape) * mass
    size = (due + sold * (due > 0)) / 2
    errors = ratio((sold * (due > 0) - due) ** 2 - noise[:, None] * size, size**2)
    evidence = ratio(size, size + 20 * noise[:, None]) ** 2
    usual = max(float(ratio((errors * evidence).sum(), evidence.sum())), 0)
    return np.maximum(((errors * evidence).sum(axis=1) + 2 * usual) / (evidence.sum(axis=1) + 2), 0)


def error_shapes(panel: Panel, weight: np.ndarray) -> np.ndarray:
    """Series x SHAPE_LEVELS: quantiles of sales over their mean, net of the recent level. NaN if there are too few.

    Sales that are steady but for an occasional burst have a shape that no mean and variance convey.
    """
    shapes = np.full((len(weight), len(SHAPE_LEVELS)), np.nan, np.float32)
    width, recent = panel.span(LEVEL_DAYS), np.s_[-round(SHAPE_YEARS * panel.year) :]
    seen = (weight[:, recent] > 0).sum(axis=1)
    rows = np.flatnonzero((np.count_nonzero(panel.units[:, recent], axis=1) >= FEWEST_SALES * seen) & (seen > 0))
    units, weight = np.where(weight[rows] > 0, panel.units[rows], 0), weight[rows]

    def before(values: np.ndarray) -> np.ndarray:
        totals = running_totals(values)[:, :-1]
        sums = totals.astype(np.float32)
        sums[:, width:] = totals[:, width:] - totals[:, :-width]
        return sums

    due = ratio(before(units), before(weight)) * weight * (before(weight > 0) >= min(FIRST_PERIODS, width))
    ratios = np.sort(np.minimum(ratio(units, np.where(due > 1e-6, due, 0), np.nan), LARGEST_RATIO)[:, recent], axis=1)
    counts = np.isfinite(ratios).sum(axis=1, keepdims=True)
    found = np.take_along_axis(ratios, (counts * np.array(SHAPE_LEVELS)).astype(np.int64), axis=1)
    shapes[rows] = ratio(found * counts, np.nansum(ratios, axis=1, keepdims=True) * (counts >= FEWEST_PERIODS), np.nan)
    return shapes
