"""How each series has strayed from its own baseline in the past. The quantiles take width and shape from this.

Throughout, `weight` is series x periods: exposure x all that is known to move sales.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.baseline import states_at
from shelfcast.models.numerics.windows import ratio, running_totals
from shelfcast.models.structure.panel import Panel

SHAPE_LEVELS = (0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95)  # the columns of `error_shapes`


@dataclass(frozen=True, kw_only=True)
class OwnErrorSettings:
    """Judgements, with no measurement on record."""

    # The errors of the level
    windows: int = 8  # the latest, of one horizon each
    shortest_window_days: int = 14
    telling_sales: int = 20  # a window with so many units, over the dispersion, has a quarter of the full weight
    prior_windows: int = 2  # the mean of all series counts as so many windows of full weight

    # The shape
    shape_years: int = 2  # the latest
    level_days: int = 182  # a period's sales are compared with the rate of so many days before it
    warm_up_periods: int = 8  # of which so many must have been observed
    least_expected: float = 1e-6  # units; a period in which less was expected has no ratio
    largest_ratio: float = 30  # of units to expected
    fewest_ratios: int = 30
    least_frequency: float = 0.4  # the share of observed periods with a sale


SETTINGS = OwnErrorSettings()


def level_errors(panel: Panel, weight: np.ndarray, mixes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """For each series, the squared relative error of its baseline, beyond what its noise explains.

    In each of the last few windows, the units sold are compared with the baseline's forecast from the window's start:

        error = ((sold - expected)^2 - noise * size) / size^2,    size = (sold + expected) / 2

    This is a moment estimate of c in  variance = noise * mean + c * mean^2. A series' errors are averaged, with more
    weight on windows that sold more, and shrunk toward the mean of all series. `noise` is each series' dispersion.
    """
    count = len(noise)
    window = max(panel.horizon, panel.span(SETTINGS.shortest_window_days))
    origins = panel.periods - window * np.arange(1, SETTINGS.windows + 1)  # the latest first
    origins = origins[origins >= window]
    if not len(origins):
        return np.zeros(count)
    rows = np.repeat(np.arange(count), len(origins))
    states = states_at(panel.units, weight, panel.calendar.frequency, rows, np.tile(origins, count))

    def by_window(values: np.ndarray) -> np.ndarray:
        return values[:, origins[-1] :].reshape(count, -1, window).sum(axis=2)[:, ::-1]

    # Each as series x windows
    expected = states.mixed(mixes).reshape(count, -1) * by_window(weight)
    sold = by_window(panel.units * (weight > 0)) * (expected > 0)
    size = (expected + sold) / 2
    errors = ratio((sold - expected) ** 2 - noise[:, None] * size, size**2)
    precision = ratio(size, size + SETTINGS.telling_sales * noise[:, None]) ** 2

    weighted_errors = errors * precision
    prior = max(float(ratio(weighted_errors.sum(), precision.sum())), 0)
    total = weighted_errors.sum(axis=1) + SETTINGS.prior_windows * prior
    return np.maximum(total / (precision.sum(axis=1) + SETTINGS.prior_windows), 0)


def error_shapes(panel: Panel, weight: np.ndarray) -> np.ndarray:
    """Series x SHAPE_LEVELS: the empirical quantiles of units / (recent rate * weight), scaled to a mean of one.

    Sales that are steady but for an occasional burst have a shape that no mean and variance convey. A series that has
    too few such ratios, or sells too seldom, gets NaN.
    """
    recent = np.s_[:, -round(SETTINGS.shape_years * panel.year) :]
    observed = (weight[recent] > 0).sum(axis=1)
    sales = np.count_nonzero(panel.units[recent], axis=1)
    rows = np.flatnonzero((sales >= SETTINGS.least_frequency * observed) & (observed > 0))
    weight = weight[rows]
    units = np.where(weight > 0, panel.units[rows], 0)

    width = panel.span(SETTINGS.level_days)
    rate = ratio(_sums_before(units, width), _sums_before(weight, width))
    warmed_up = _sums_before(weight > 0, width) >= min(SETTINGS.warm_up_periods, width)
    expected = rate * weight * warmed_up
    ratios = ratio(units, expected * (expected > SETTINGS.least_expected), otherwise=np.nan)
    ratios = np.sort(np.minimum(ratios[recent], SETTINGS.largest_ratio), axis=1)  # NaN comes last

    counts = np.isfinite(ratios).sum(axis=1, keepdims=True)
    quantiles = np.take_along_axis(ratios, (counts * np.array(SHAPE_LEVELS)).astype(np.int64), axis=1)
    totals = np.nansum(ratios, axis=1, keepdims=True) * (counts >= SETTINGS.fewest_ratios)
    shapes = np.full((len(panel.units), len(SHAPE_LEVELS)), np.nan, np.float32)
    shapes[rows] = ratio(quantiles * counts, totals, otherwise=np.nan)
    return shapes


def _sums_before(values: np.ndarray, width: int) -> np.ndarray:
    """Along each row, the sum of the `width` periods before each period."""
    totals = running_totals(values)[:, :-1]
    sums = totals.astype(np.float32)
    sums[:, width:] = totals[:, width:] - totals[:, :-width]
    return sums
