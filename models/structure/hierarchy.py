"""The product and store hierarchies, and sums over them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from scipy import sparse


@dataclass(frozen=True, kw_only=True)
class Tree:
    """Products or stores. Depth 0 is `all`, and the last depth the items themselves."""

    levels: list[str]  # their names, by depth
    nodes: list[pl.Series]  # by depth, the nodes' names, sorted
    codes: np.ndarray  # depth x item: the item's node
    names: pl.Series  # of the items, as shown to users
    attributes: pl.DataFrame | None = None  # a row for each item: its id, and all that its table says of it

    @classmethod
    def of(cls, levels: list[str], columns: list[pl.Series], names: pl.Series) -> Self:
        """From one column a level below `all`, the last of them the sorted ids."""
        columns = [pl.repeat("all", len(names), eager=True), *columns]
        codes = np.array([column.rank("dense").to_numpy().astype(np.int64) - 1 for column in columns])
        return cls(levels=levels, nodes=[column.unique().sort() for column in columns], codes=codes, names=names)

    @property
    def ids(self) -> pl.Series:
        return self.nodes[-1]

    @property
    def leaf(self) -> int:
        """The depth of the items."""
        return len(self.levels) - 1

    @cached_property
    def first_sibling(self) -> np.ndarray:
        """For each item, the first item with all the same ancestors."""
        _, first, place = np.unique(self.codes[:-1].T, axis=0, return_index=True, return_inverse=True)
        return first[place]

    def under(self, level: str, node: str) -> np.ndarray:
        """For each item, whether it belongs to this node."""
        if level not in self.levels:
            return np.zeros(len(self.ids), dtype=bool)
        depth = self.levels.index(level)
        return (self.nodes[depth] == node).to_numpy()[self.codes[depth]]

    def frame(self, key: str) -> pl.DataFrame:
        """A row for each item and level, with the node that holds the item. `key` names the column of ids."""
        return pl.concat(
            pl.DataFrame({key: self.ids, "name": self.names}).with_columns(
                level=pl.lit(level), depth=pl.lit(depth, pl.Int32), node=self.nodes[depth].gather(self.codes[depth])
            )
            for depth, level in enumerate(self.levels)
        )


@dataclass(frozen=True)
class Nodes:
    """Series gathered by a product-side and a store-side code. Only nodes that hold a series exist."""

    product: np.ndarray  # the codes of each node
    store: np.ndarray
    of: np.ndarray  # for each series, its node

    @classmethod
    def gather(cls, product: np.ndarray, store: np.ndarray) -> Self:
        """From the codes of each series. The nodes are sorted by product, then store."""
        width = int(store.max(initial=0)) + 1
        keys, place = np.unique(product.astype(np.int64) * width + store, return_inverse=True)
        return cls(product=keys // width, store=keys % width, of=place)

    def __len__(self) -> int:
        return len(self.product)

    def add(self, values: np.ndarray) -> np.ndarray:
        """Each node's sum of its series' rows."""
        count = len(self.of)
        ones = np.ones(count, dtype=np.result_type(values.dtype, np.float32))
        return sparse.csc_array((ones, self.of, np.arange(count + 1)), shape=(len(self), count)) @ values

    def add_each(self, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: self.add(values) for name, values in arrays.items()}


@dataclass(frozen=True)
class Level:
    """A level of products crossed with one of stores, such as "category x region"."""

    product_depth: int
    store_depth: int
    nodes: Nodes


@dataclass(frozen=True)
class Hierarchy:
    """The methods' arguments `product` and `store` have each series' place among the ids of the two trees."""

    products: Tree
    stores: Tree

    def product_levels(self, product: np.ndarray, store: np.ndarray) -> Iterator[Level]:
        """Product x each store level, ending with product x store. A partition holds these nodes whole."""
        return self.levels_at(product, store, [self.products.leaf])

    def group_levels(self, product: np.ndarray, store: np.ndarray) -> Iterator[Level]:
        """Every level above the product."""
        return self.levels_at(product, store, range(self.products.leaf))

    def lowest_groups(self, product: np.ndarray, store: np.ndarray) -> Nodes:
        """Lowest groups in each store, named by a product and the store, so that `group_levels` can take them."""
        return Nodes.gather(self.products.first_sibling[product], store)

    def name(self, level: Level) -> str:
        return f"{self.products.levels[level.product_depth]} x {self.stores.levels[level.store_depth]}"

    def is_pairs(self, level: Level) -> bool:
        """Whether this is the lowest level, with a node for each product in each store."""
        return (level.product_depth, level.store_depth) == (self.products.leaf, self.stores.leaf)

    def labels(self, level: Level) -> pl.DataFrame:
        """A row that names each of the level's nodes."""
        return pl.select(
            product_level=pl.lit(self.products.levels[level.product_depth]),
            product_node=self.products.nodes[level.product_depth].gather(level.nodes.product),
            store_level=pl.lit(self.stores.levels[level.store_depth]),
            store_node=self.stores.nodes[level.store_depth].gather(level.nodes.store),
        )

    def levels_at(self, product: np.ndarray, store: np.ndarray, depths: Iterable[int]) -> Iterator[Level]:
        """These product depths x each store level."""
        for depth in depths:
            for store_depth, codes in enumerate(self.stores.codes):
                yield Level(depth, store_depth, Nodes.gather(self.products.codes[depth][product], codes[store]))
