"""Reads a stored run back as arrays: a column for each pair, and then for each node above the pairs."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from shelfcast.warehouse.errors import ShelfcastError

PAIR, NODE = ["store", "product"], ["product_level", "product_node", "store_level", "store_node"]
FACTS = ("revenue", "scale", "absolute_scale")
CELLS_AT_ONCE = 250_000


class DamagedRun(ShelfcastError):
    """A file of a stored run is gone, or cannot be read."""


class Layout:
    """Which pairs add up to which nodes. `trees` are the rows of product_nodes and store_nodes."""

    def __init__(self, pairs: pl.DataFrame, nodes: pl.DataFrame, *trees: pl.DataFrame) -> None:
        self.pairs, self.nodes, self.trees = pairs, nodes, trees
        products, stores = (_ancestors(pairs, tree) for tree in trees)
        self._store_names, self._store_of = stores["store"]
        by_level = nodes.with_row_index("place").group_by(NODE[::2], maintain_order=True)
        places = {
            f"{product_level} x {store_level}": _places(level, products[product_level], stores[store_level])
            for (product_level, store_level), level in by_level
        }
        self.levels = ["product x store", *places]
        self._level_of = np.zeros(len(nodes), np.int64)
        for number, (_, own) in enumerate(places.values(), 1):
            self._level_of[own] = number
        above = np.stack([of for of, _ in places.values()], axis=1)
        starts = np.arange(0, above.size + 1, len(places))
        self._members = csc_array((np.ones(above.size), above.ravel(), starts), (len(nodes), len(pairs)))

    def is_of(self, *frames: pl.DataFrame) -> bool:
        """Whether it was made from the same pairs, nodes and trees."""
        return all(own.equals(other) for own, other in zip((self.pairs, self.nodes, *self.trees), frames, strict=True))

    def in_stores(self, stores: list[str]) -> np.ndarray:
        """For each pair, whether its store is one of these."""
        return self._store_names.is_in(stores).to_numpy()[self._store_of]

    def node_sums(self, values: np.ndarray) -> np.ndarray:
        """Measures x nodes, from measures x pairs."""
        return (self._members @ values.T).T

    def level_sums(self, values: np.ndarray) -> np.ndarray:
        """Of the pairs' and the nodes' values."""
        pairs = len(self.pairs)
        sums = np.bincount(self._level_of, values[pairs:], len(self.levels))
        sums[0] = values[:pairs].sum()
        return sums


class StoredForecast:
    def __init__(self, folder: Path, known: Layout | None) -> None:
        """`known` is another run's layout, which is used again if the range has not changed in between."""
        self.folder = folder
        series, aggregates = self._read("series", [*PAIR, *FACTS]), self._read("aggregate_series", [*NODE, *FACTS])
        self.pairs, self.nodes = series.select(PAIR), aggregates.select(NODE)
        self.revenue, self.scale, self.absolute_scale = (
            np.concatenate([series[name].to_numpy(), aggregates[name].to_numpy()]) for name in FACTS
        )
        trees = (self._read(f"{side}_nodes", [side, "level", "node"]) for side in ("product", "store"))
        frames = (self.pairs, self.nodes, *trees)
        try:
            self.layout = known if known and known.is_of(*frames) else Layout(*frames)
        except (pl.exceptions.InvalidOperationError, LookupError) as error:
            raise DamagedRun(f"The files in {folder} do not list the same series.") from error

    def interval_factors(self) -> np.ndarray:
        """For each of the layout's levels, what the live scores had widened its intervals by."""
        factors = {}
        if (self.folder / "interval_corrections").is_dir():  # an earlier release made none
            factors = dict(self._read("interval_corrections", ["level", "factor"]).iter_rows())
        return np.array([factors.get(level, 1.0) for level in self.layout.levels])

    def periods(self, result: str, dates: Sequence[date], columns: Sequence[str]) -> Iterator[np.ndarray]:
        """For each of the rising dates, columns x pairs of `forecast`, or columns x nodes of `aggregates`."""
        keys, step = self.pairs if result == "forecast" else self.nodes, max(CELLS_AT_ONCE // len(self.pairs), 1)
        for first in range(0, len(dates), step):
            some = dates[first : first + step]
            rows = self._read(result, ["date", *keys.columns, *columns], pl.col("date").is_between(some[0], some[-1]))
            for day in some:
                own = rows.filter(date=day)
                if not own.select(keys.columns).equals(keys):
                    own = keys.join(own, keys.columns, "left", maintain_order="left")
                yield np.stack([own[column].to_numpy() for column in columns])

    def _read(self, result: str, columns: Sequence[str], wanted: pl.Expr | bool = True) -> pl.DataFrame:
        try:
            files = sorted((self.folder / result).glob("*.parquet"))
            return pl.scan_parquet(files, glob=False, hive_partitioning=False).filter(wanted).select(columns).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise DamagedRun(f"{self.folder / result} cannot be read: {str(error).splitlines()[0]}") from error


def _ancestors(pairs: pl.DataFrame, tree: pl.DataFrame) -> dict[str, tuple[pl.Series, np.ndarray]]:
    """By level: the names of its nodes, and each pair's place among them."""
    side = tree.columns[0]
    leaves = tree[side].unique(maintain_order=True)
    leaf_of, found = _among(pairs[side], leaves), {}
    for (level,), rows in tree.with_columns(leaf=_among(tree[side], leaves)).group_by("level"):
        names, node_of = rows["node"].unique(maintain_order=True), np.zeros(len(leaves), np.int64)
        node_of[rows["leaf"].to_numpy()] = _among(rows["node"], names)
        found[level] = names, node_of[leaf_of]
    return found


def _among(names: pl.Series, known: pl.Series) -> np.ndarray:
    return names.cast(pl.Enum(known)).to_physical().to_numpy().astype(np.int64)


def _places(
    level: pl.DataFrame, products: tuple[pl.Series, np.ndarray], stores: tuple[pl.Series, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Among all nodes: the place of each pair's node at this level, and those of all the level's nodes."""
    (product_names, product_of), (store_names, store_of) = products, stores
    keys = _among(level["product_node"], product_names) * len(store_names) + _among(level["store_node"], store_names)
    order, places = np.argsort(keys), level["place"].to_numpy()
    wanted = product_of * len(store_names) + store_of
    found = order[np.searchsorted(keys[order], wanted)]
    if (keys[found] != wanted).any():
        raise LookupError("a pair has no node")
    return places[found], places
