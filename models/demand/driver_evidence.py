"""Whether a column of numbers moves sales at all.

Series share a spell of luck, so thousands of them can agree on a useless column. Here each spell counts once.
"""

import numpy as np

from shelfcast.models.demand.tiers import at_own_rates, tier_of
from shelfcast.models.numerics.windows import centred_sums, ratio
from shelfcast.models.structure.panel import Panel

# In standard errors, for one node. The bar rises with the number of nodes tried.
SIGNIFICANT = 3.2
AROUND_DAYS, FEWEST_PERIODS, SPELL_DAYS = 56, 13, 14


def shows_effect(panel: Panel, weight: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each series, whether sales follow `values` in its partition, its lowest group or its product.

    `weight` is exposure x all else that is known to move sales. Both sides are taken against the weeks around.
    """
    width = max(panel.span(AROUND_DAYS), FEWEST_PERIODS) | 1
    units, values = np.where(weight > 0, panel.units, np.float32(0)), values[:, : panel.periods]
    due, values = at_own_rates(units, weight), values - values.min()
    away = values - ratio(centred_sums(values * due, width), centred_sums(due, width))
    away[np.abs(away) < 1e-4] = 0
    due *= ratio(centred_sums(units, width), centred_sums(due, width))
    shown, spells = np.zeros(len(units), bool), np.arange(0, panel.periods, max(panel.span(SPELL_DAYS), 1))
    for products in (None, panel.lowest_group, panel.product):
        nodes = tier_of(panel, products, False).nodes
        scores, errors, mass = (
            np.add.reduceat(nodes.add(part), spells, axis=1) for part in ((units - due) * away, units - due, due)
        )
        luck = ratio((errors**2).sum(axis=1), mass.sum(axis=1))
        # The first suits values that differ between stores, and the second those that seldom change.
        variance = np.minimum((scores**2).sum(axis=1), luck * nodes.add(due * away**2).sum(axis=1))
        shown |= (scores.sum(axis=1) ** 2 > (SIGNIFICANT**2 + 2 * np.log(len(nodes))) * variance)[nodes.of]
    return shown
