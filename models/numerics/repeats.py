"""How much of a pattern repeats from year to year. Values come as rows x years x periods, with weights from 0 to 1."""

import numpy as np

from shelfcast.models.numerics.compiled import compiled, vectorised

# In standard deviations of a row: the bar for one year to be the odd one out
ODD = 2.5


@vectorised
def products_between_years(values: np.ndarray, weights: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """3 x rows x periods: over pairs of years, the mean product and the mean square; and how much of a pair there is.

    A row's values are first cut to its limit.
    """
    rows, years, length = values.shape
    found = np.zeros((3, rows, length), np.float32)
    for row in range(rows):
        for period in range(length):
            mass = masses = total = own = squares = 0.0
            for year in range(years):
                weight, value = (
                    weights[row, year, period],
                    min(max(values[row, year, period], -limits[row]), limits[row]),
                )
                mass, masses = mass + weight, masses + weight**2
                total, own, squares = total + weight * value, own + (weight * value) ** 2, squares + weight * value**2
            pairs = mass**2 - masses
            if pairs > 0.1:
                found[0, row, period] = (total**2 - own) / pairs
                found[1, row, period] = (mass * squares - own) / pairs
                found[2, row, period] = pairs / (2 * mass)
    return found


@compiled
def repeated_part(
    values: np.ndarray,
    weights: np.ndarray,
    say: np.ndarray,
    signal: np.ndarray,
    noise: np.ndarray,
    dated: np.ndarray,
    significant: np.ndarray,
) -> np.ndarray:
    """Rows x periods: the mean over other years, times signal / (signal + noise / years). NaN with under two years.

    `signal` and `noise` are each row's usual variances; `dated` is a period's further signal, in units of their sum.
    Where a row's years agree on something far larger, that is signal too; where they differ widely, that is noise.
    """
    rows, years, length = values.shape
    found, trusted = np.full((rows, length), np.nan, np.float32), np.zeros(years)
    for row in range(rows):
        usual = signal[row] + noise[row]
        for period in range(length):
            x, w = values[row, :, period], weights[row, :, period]
            present, middle, least = 0, 0.0, np.inf
            for year in range(years):
                if w[year] > 0.3:
                    present, distance = present + 1, 0.0
                    for other in range(years):
                        distance += w[other] * abs(x[other] - x[year])
                    if distance < least:
                        middle, least = x[year], distance
            mass = masses = total = alone = squares = others = said = others_mass = 0.0
            for year in range(years):
                trusted[year] = w[year]
                if present >= 3:
                    trusted[year] /= 1 + ((x[year] - middle) / (ODD * np.sqrt(2 * noise[row]) + 0.3 * abs(middle))) ** 4
                part = trusted[year] * x[year]
                mass, masses = mass + trusted[year], masses + trusted[year] ** 2
                total, alone, squares = total + part, alone + part**2, squares + part * x[year]
                others, said = others + say[year, period] * part, said + say[year, period] * trusted[year]
                others_mass += trusted[year] if say[year, period] else 0.0
            pairs = mass**2 - masses
            if pairs > 0.1:
                agreed, bar = (total**2 - alone) / pairs, significant[row] ** 2 * usual / mass
                variance = signal[row] + dated[period] * usual + (agreed - bar**2 / agreed if agreed > bar else 0.0)
                scatter = noise[row] + max((mass * squares - total**2) / pairs - 4 * noise[row], 0.0)
                found[row, period] = (
                    others / max(said, 1e-9) * variance * others_mass / (variance * others_mass + scatter)
                )
    return found
