"""The level of the hierarchies at which a pretrained model is asked."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.hierarchy import Hierarchy, Nodes

# The history that it is told: so many periods at most. To fit a finer level, it is cut to no less than so many years.
LONGEST_CONTEXT, FEWEST_YEARS = 768, 1.25


@dataclass(frozen=True)
class AskedLevel:
    name: str
    product_depth: int
    store_depth: int
    product_codes: np.ndarray  # each product's node
    store_codes: np.ndarray
    of_pairs: bool
    size: int  # in nodes
    context: int = LONGEST_CONTEXT

    def nodes(self, product: np.ndarray, store: np.ndarray) -> Nodes:
        return Nodes.gather(self.product_codes[product], self.store_codes[store])


def levels_by_size(hierarchy: Hierarchy, group_depth: int, product: np.ndarray, store: np.ndarray) -> list[AskedLevel]:
    """Those that partitions hold whole, the coarsest first. `product` and `store` are the codes of all series."""
    products, stores = hierarchy.products, hierarchy.stores
    levels = [
        AskedLevel(
            hierarchy.name(level),
            level.product_depth,
            level.store_depth,
            products.codes[level.product_depth],
            stores.codes[level.store_depth],
            hierarchy.is_pairs(level),
            len(level.nodes),
        )
        for level in hierarchy.levels_at(product, store, range(group_depth, products.leaf + 1))
    ]
    return sorted(levels, key=lambda level: level.size)


def shortest_context(history: int, year: int) -> int:
    return min(history, round(FEWEST_YEARS * year))
