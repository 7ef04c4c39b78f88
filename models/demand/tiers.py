"""The tiers at which a pattern is looked for, widest first. Each learns only what those before it left."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True)
class Tier:
    nodes: Nodes
    of_products: bool  # its nodes are single products
    of_stores: bool  # or lie in single stores
    half: np.ndarray  # for each series, whether it is in its node's second half: every other store, or product


def tier_of(panel: Panel, products: np.ndarray | None, by_store: bool) -> Tier:
    """`products` gives each series' node on the product side; None is all products."""
    everywhere = np.zeros_like(panel.store)
    nodes = Nodes.gather(everywhere if products is None else products, panel.store if by_store else everywhere)
    members = Nodes.gather(nodes.of, panel.product if by_store or not np.ptp(panel.store) else panel.store)
    return Tier(nodes, products is panel.product, by_store, members.of % 2 == 1)


def tiers_of(panel: Panel) -> Iterator[Tier]:
    """All, groups, products, stores, groups in stores and pairs; but none that only repeats an earlier one."""
    sides = [(None, False), (panel.group, False), (panel.lowest_group, False), (panel.product, False)]
    seen: list[Nodes] = []
    for products, by_store in [*sides, (None, True), (panel.group, True), (panel.product, True)]:
        tier = tier_of(panel, products, by_store)
        if not any(len(nodes) == len(tier.nodes) == len(Nodes.gather(nodes.of, tier.nodes.of)) for nodes in seen):
            seen.append(tier.nodes)
            yield tier


def at_own_rates(units: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """What each series would have sold in each period at its mean rate, given each period's weight."""
    sold, mass = np.einsum("st->s", units), np.einsum("st->s", weight)  # quicker than sum
    return weight * (sold / np.maximum(mass, 1e-9)).astype(np.float32)[:, None]


def dispersions(sold: np.ndarray, due: np.ndarray) -> np.ndarray:
    """Each row's variance over its mean, from how neighbouring periods differ. A few wild ones count for little."""
    return _dispersions(np.ascontiguousarray(sold, np.float32), np.ascontiguousarray(due, np.float32))


@vectorised
def _dispersions(sold: np.ndarray, due: np.ndarray) -> np.ndarray:
    steps = max(sold.shape[1] - 1, 0)
    found, means, squares = np.zeros(len(sold), np.float32), np.zeros(steps, np.float32), np.zeros(steps, np.float32)
    for row in range(len(sold)):
        total = rough = capped = np.float32(0)
        for step in range(steps):
            per_due = np.float32(1) / max(due[row, step] + due[row, step + 1], np.float32(1e-9))
            earlier, later = due[row, step] * per_due, due[row, step + 1] * per_due
            means[step] = (sold[row, step] + sold[row, step + 1]) * earlier * later
            gap = sold[row, step + 1] * earlier - sold[row, step] * later
            squares[step] = gap * gap
            total, rough = total + means[step], rough + squares[step]
        total = max(total, np.float32(1e-9))
        cap = np.float32(9) * rough / total
        for step in range(steps):
            capped += min(squares[step], cap * means[step])
        found[row] = capped / total
    return found
