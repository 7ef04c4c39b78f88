"""Finds where a product stands far above the rest of its group, so that roses do not give all flowers a Valentine."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.tiers import Tier, at_own_rates, dispersions, log_ratio, tier_of
from shelfcast.models.numerics.plateaus import find_edges, stretch_sums
from shelfcast.models.numerics.windows import ramp
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class StandoutSettings:
    """Chosen on simulated shops."""

    leads: tuple[float, float] = (0.8, 1.3)  # in log units: between these, a lead becomes the product's own affair
    least_share: float = 0.01  # with which a standout still counts
    fewest_products: int = 3  # on sale in the group; of two, either might be the odd one
    rounds: int = 2  # since one standout can hide another


SETTINGS = StandoutSettings()


def typical_share(panel: Panel, units: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Series x periods, as both arguments are: how far each cell is typical of its group, from near 0 to 1.

    It falls as the product's log ratio of sold to expected units, over all stores, exceeds that of the group's others.
    It is zero where the product is out of season while the rest of its group sells.
    """
    products = tier_of(panel, panel.product, by_store=False).nodes
    _, first_series = np.unique(products.of, return_index=True)
    groups = Nodes.gather(panel.group[first_series], np.zeros_like(first_series))
    sold = products.add(units)
    expected = products.add(at_own_rates(units, weight))
    has_peers = (groups.add((expected > 0).astype(np.float32)) >= SETTINGS.fewest_products)[groups.of]

    def of_others(values: np.ndarray) -> np.ndarray:
        return np.maximum(groups.add(values)[groups.of] - values, 0)

    own = _plateaus(sold, expected)
    counted = np.ones_like(sold)
    if panel.out_of_season is not None and panel.out_of_season.any():
        in_season = products.add(panel.out_of_season) < np.bincount(products.of)[:, None] / 2
        rest_expected = groups.add(expected * in_season)
        rest_sells = (rest_expected > 0) & (_plateaus(groups.add(sold * in_season), rest_expected) > -SETTINGS.leads[1])
        counted[~in_season & rest_sells[groups.of]] = 0
    typical = counted
    for _ in range(SETTINGS.rounds):
        lead = own - _plateaus(of_others(sold * typical), of_others(expected * typical))
        typical = counted * (1 - (1 - SETTINGS.least_share) * ramp(lead, *SETTINGS.leads) * has_peers)
    return typical[products.of]


def counted_in(panel: Panel, tier: Tier, typical: np.ndarray) -> np.ndarray | np.float32:
    """How much each cell counts in a tier: by its `typical_share` in those that are wider than the product."""
    above_products = not tier.of_stores and len(tier.nodes) < len(np.unique(panel.product))
    return typical if above_products else np.float32(1)


def _plateaus(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The log ratio over each stretch in which it holds steady."""
    dispersion = dispersions(sold, expected)
    edges = find_edges(sold, expected, dispersion)
    return log_ratio(stretch_sums(sold, edges), stretch_sums(expected, edges), dispersion[:, None])
