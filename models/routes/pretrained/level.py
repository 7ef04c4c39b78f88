"""The level of the hierarchies at which a pretrained model is asked."""

from dataclasses import dataclass

import numpy as np

from models.structure.hierarchy import Hierarchy, Nodes

LONGEST_CONTEXT = 768  # periods of history that it is told


@dataclass(frozen=True)
class AskedLevel:
    name: str
    product_depth: int
    store_depth: int
    product_codes: np.ndarray  # each product's node
    store_codes: np.ndarray
    of_products: bool
    of_pairs: bool
    cost: int  # its nodes times their periods

    def nodes(self, product: np.ndarray, store: np.ndarray) -> Nodes:
        return Nodes.gather(self.product_codes[product], self.store_codes[store])


def levels_by_cost(
    hierarchy: Hierarchy, group_depth: int, product: np.ndarray, store: np.ndarray, history: int, horizon: int
) -> list[AskedLevel]:
    """Those that partitions hold whole, the coarsest first. `product` and `store` are the codes of all series."""
    products, stores, periods = hierarchy.products, hierarchy.stores, min(history, LONGEST_CONTEXT) + horizon
    levels = [
        AskedLevel(
            hierarchy.name(level),
            level.product_depth,
            level.store_depth,
            products.codes[level.product_depth],
            stores.codes[level.store_depth],
            level.product_depth == products.leaf,
            hierarchy.is_pairs(level),
            periods * len(level.nodes),
        )
        for level in hierarchy.levels_at(product, store, range(group_depth, products.leaf + 1))
    ]
    return sorted(levels, key=lambda level: level.cost)
