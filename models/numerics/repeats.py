"""How much of a pattern repeats from year to year. `values` are rows x years x periods, with `weights` from 0 to 1."""

from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import compiled, inner, vectorised


class RepeatSettings(NamedTuple):
    """Chosen on the benchmark data. A NamedTuple, since compiled code cannot read a dataclass."""

    least_pairs: float = 0.1  # the summed weight of ordered pairs of years; with less, a period was seen only once
    least_weight: float = 0.3  # for a year to take part in finding the odd one out
    # A year's weight is halved this far from the median year: in standard deviations, plus a share of that median.
    odd_deviations: float = 2.5
    odd_share: float = 0.3
    usual_scatter: float = 4.0  # in variances of the noise; what the years differ by beyond this is noise as well


SETTINGS = RepeatSettings()


@vectorised
def products_between_years(values: np.ndarray, weights: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """3 x rows x periods: over pairs of years, the mean product and the mean square; and how much of a pair there is.

    A row's values are first cut to its limit.
    """
    rows, years, periods = values.shape
    found = np.zeros((3, rows, periods), np.float32)
    for row in range(rows):
        for period in range(periods):
            weight_sum = squared_weights = total = squared_terms = squares = 0.0
            for year in range(years):
                weight = weights[row, year, period]
                value = min(max(values[row, year, period], -limits[row]), limits[row])
                weight_sum += weight
                squared_weights += weight**2
                total += weight * value
                squared_terms += (weight * value) ** 2
                squares += weight * value**2
            # A sum over pairs of different years is the square of the sum, less the sum of the squares.
            pairs = weight_sum**2 - squared_weights
            if pairs > SETTINGS.least_pairs:
                found[0, row, period] = (total**2 - squared_terms) / pairs
                found[1, row, period] = (weight_sum * squares - squared_terms) / pairs
                found[2, row, period] = pairs / (2 * weight_sum)
    return found


@compiled
def repeated_part(
    values: np.ndarray,
    weights: np.ndarray,
    year_weight: np.ndarray,
    signal: np.ndarray,
    noise: np.ndarray,
    date_excess: np.ndarray,
    threshold: np.ndarray,
) -> np.ndarray:
    """Rows x periods: the mean of the m other years, times signal / (signal + noise / m). NaN with under two years.

    `year_weight` is years x periods: each year's weight in that mean, which is zero for the period's own. `signal` and
    `noise` are each row's usual variances, and `date_excess` is each period's further signal, as a share of their sum.
    The mean product of the years is signal too, if it exceeds `threshold` standard errors: that keeps a peak in an
    otherwise quiet year.
    """
    rows, years, periods = values.shape
    found = np.full((rows, periods), np.nan, np.float32)
    for row in range(rows):
        variance = signal[row] + noise[row]
        for period in range(periods):
            median = _median_year(values[row, :, period], weights[row, :, period])
            odd_distance = SETTINGS.odd_deviations * np.sqrt(2 * noise[row]) + SETTINGS.odd_share * abs(median)
            weight_sum = squared_weights = total = squared_terms = squares = 0.0
            other_years = others_total = others_weight = 0.0
            for year in range(years):
                weight = np.float64(weights[row, year, period])
                value = values[row, year, period]
                if not np.isnan(median):
                    weight /= 1 + ((value - median) / odd_distance) ** 4
                weight_sum += weight
                squared_weights += weight**2
                total += weight * value
                squared_terms += (weight * value) ** 2
                squares += weight * value**2
                if year_weight[year, period] > 0:
                    other_years += weight
                    others_total += year_weight[year, period] * weight * value
                    others_weight += year_weight[year, period] * weight
            pairs = weight_sum**2 - squared_weights
            if pairs <= SETTINGS.least_pairs:
                continue

            signal_here = signal[row] + date_excess[period] * variance
            mean_product = (total**2 - squared_terms) / pairs
            by_chance = threshold[row] ** 2 * variance / weight_sum
            if mean_product > by_chance:
                signal_here += mean_product - by_chance**2 / mean_product
            scatter = (weight_sum * squares - total**2) / pairs
            noise_here = noise[row] + max(scatter - SETTINGS.usual_scatter * noise[row], 0.0)
            kept_share = other_years * signal_here / (other_years * signal_here + noise_here)
            found[row, period] = kept_share * others_total / max(others_weight, TINY)
    return found


@inner
def _median_year(values: np.ndarray, weights: np.ndarray) -> float:
    """The weighted median. NaN with under three years, of which none can be called the odd one."""
    candidates = 0
    median = 0.0
    least_distance = np.inf
    for year in range(len(values)):
        if weights[year] > SETTINGS.least_weight:
            candidates += 1
            distance = 0.0
            for other in range(len(values)):
                distance += weights[other] * abs(values[other] - values[year])
            if distance < least_distance:
                median = values[year]
                least_distance = distance
    return median if candidates >= 3 else np.nan
