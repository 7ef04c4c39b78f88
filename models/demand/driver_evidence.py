"""A test of whether a column of numbers moves sales at all.

Series share their good and bad spells, so thousands of them can agree on a useless column. Here each spell counts once.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.tiers import at_own_rates, tier_of
from shelfcast.models.numerics.windows import centred_sums, ratio
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class EvidenceSettings:
    """Judgements, with no measurement on record."""

    threshold: float = 3.2  # standard errors, where only one node is tested
    spell_days: int = 14  # errors may be correlated within a spell, and are taken for independent between spells
    rounding_error: float = 1e-4  # in the regressor's units; a smaller departure from its local mean is none


SETTINGS = EvidenceSettings()


def shows_effect(panel: Panel, weight: np.ndarray, values: np.ndarray, *, level_periods: int) -> np.ndarray:
    """For each series, whether sales follow `values` in its partition, its lowest group or its product.

    This is a score test of beta = 0 in a Poisson regression. For each node, over all its series and periods:

        score = sum of (units - expected) * (values - their local mean)
        the effect shows if  score^2 / variance > threshold^2 + 2 log(the number of nodes tested)

    `expected` is `weight` times the series' level; that and the local mean are taken over `level_periods` around each
    period. The variance is the lesser of two. One is cluster-robust, with a spell as a cluster (Liang and Zeger, 1986),
    and suits values that differ between stores. The other is quasi-Poisson, with the dispersion of the spells' totals,
    and suits values that seldom change.

    `weight` and `values` are series x periods. `weight` is exposure x all else that is known to move sales.
    """
    width = level_periods | 1  # odd, to have a centre
    units = np.where(weight > 0, panel.units, np.float32(0))
    expected = at_own_rates(units, weight)
    values = values - values.min()  # `centred_sums` takes nothing negative
    departures = values - ratio(centred_sums(values * expected, width), centred_sums(expected, width))
    departures[np.abs(departures) < SETTINGS.rounding_error] = 0
    expected *= ratio(centred_sums(units, width), centred_sums(expected, width))
    residuals = units - expected

    spell_starts = np.arange(0, panel.periods, panel.span(SETTINGS.spell_days))
    shown = np.zeros(len(units), bool)
    for products in (None, panel.lowest_group, panel.product):
        nodes = tier_of(panel, products, by_store=False).nodes
        node_residuals = nodes.add(residuals)
        # Each as nodes x spells
        scores = np.add.reduceat(nodes.add(residuals * departures), spell_starts, axis=1)
        spell_residuals = np.add.reduceat(node_residuals, spell_starts, axis=1)
        spell_expected = np.add.reduceat(nodes.add(expected), spell_starts, axis=1)

        # Levels and seasons were fitted to these sales, and take up part of the spells' errors.
        squares = np.maximum((spell_residuals**2).sum(axis=1), (node_residuals**2).sum(axis=1))
        dispersion = ratio(squares, spell_expected.sum(axis=1))
        information = nodes.add(expected * departures**2).sum(axis=1)
        variance = np.minimum((scores**2).sum(axis=1), dispersion * information)
        critical_value = SETTINGS.threshold**2 + 2 * np.log(len(nodes))
        shown |= (scores.sum(axis=1) ** 2 > critical_value * variance)[nodes.of]
    return shown
