"""Finds where a product stands far above the rest of its group, so that roses do not give the group a Valentine."""

import numpy as np

from shelfcast.models.demand.season.bands import Sales
from shelfcast.models.demand.tiers import at_own_rates, dispersions, tier_of
from shelfcast.models.numerics.windows import ramp
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

# In log units: between these, a product's lead over the rest of its group turns into its own affair.
LEADS = (0.8, 1.3)
FEWEST_PRODUCTS, LEAST_SHARE = 3, 0.01


def typical_share(panel: Panel, units: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Series x periods: how much each cell counts in the season of the tiers above its product."""
    products = tier_of(panel, panel.product, False).nodes
    group = panel.group[np.unique(products.of, return_index=True)[1]]
    groups = Nodes.gather(group, np.zeros_like(group))
    sold, due = products.add(units), products.add(at_own_rates(units, weight))
    own, counted = _plateaus(sold, due), np.ones_like(sold)
    crowded = (groups.add(np.float32(1) * (due > 0)) >= FEWEST_PRODUCTS)[groups.of]
    # Twice, since one standout can hide another.
    for _ in range(2):
        rest = (np.maximum(groups.add(part)[groups.of] - part, 0) for part in (sold * counted, due * counted))
        counted = 1 - (1 - LEAST_SHARE) * ramp(own - _plateaus(*rest), *LEADS) * crowded
    return counted[products.of]


def _plateaus(sold: np.ndarray, due: np.ndarray) -> np.ndarray:
    return Sales.of(sold, due, dispersions(sold, due)[:, None]).plateaus
