"""The level at which groups are modelled, and the units of work: whole groups across all stores."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.panel.relatives import joined_codes
from shelfcast.models.structure.hierarchy import Hierarchy, Nodes

# A group is worth modelling in a store if it usually has this many products, or sells this much a period.
FEWEST_PRODUCTS, FEWEST_UNITS = 8, 20
USUAL_CELLS = 2_500_000
# Times the most cells: how large a partition may grow within a week before all are cut anew. A judgement.
MOST_OVERGROWN = 1.25
BYTES_A_CELL, BYTES_A_DRIVER = 180, 50


@dataclass(frozen=True)
class Partition:
    number: int
    series: pl.DataFrame  # rows of the catalogue, by product and then store
    suffix: str = ""  # " (2/3)", added to the name of a group that was too large for one partition

    def column(self, name: str) -> np.ndarray:
        values = self.series[name].to_numpy()
        return values.astype(np.int64) if values.dtype.kind in "iu" else values


@dataclass(frozen=True, kw_only=True)
class ProductSizes:
    as_of: date
    cells: pl.DataFrame  # product and cells, which are its series x the periods of the history and the horizon


def numbered_series(partitions: list[Partition]) -> pl.DataFrame:
    """Store, product, part, and the pair's row within its part."""
    return pl.concat(part.series.select("store", "product", "part").with_row_index("row") for part in partitions)


def choose_group_depth(hierarchy: Hierarchy, series: pl.DataFrame, named: str | None) -> int:
    """The lowest product level whose groups are not too thin, unless the config names one."""
    products = hierarchy.products
    if named:
        return products.levels.index(named)
    selling = series.filter(pl.col("recent") > 0)
    for depth in range(products.leaf - 1, 0, -1):
        groups = Nodes.gather(
            products.codes[depth][selling["product_code"].to_numpy()], selling["store_code"].to_numpy()
        )
        thick = (np.bincount(groups.of) >= FEWEST_PRODUCTS) | (groups.add(selling["recent"].to_numpy()) >= FEWEST_UNITS)
        if not len(selling) or thick[groups.of].mean() >= 0.7:
            return depth
    return 0


def steady_partitions(
    series: pl.DataFrame, group_of: np.ndarray, timeline: Timeline, most_cells: float, earlier: ProductSizes | None
) -> tuple[list[Partition], ProductSizes]:
    """The partitions, and the sizes that they were cut by.

    A partition's fit serves a week of nights, as long as it keeps its products. So the `earlier` sizes of that week are
    used while they will do, and a product that came since counts for next to nothing.
    """
    periods = timeline.length + timeline.horizon
    products = series.group_by("product", "product_code").agg(cells=pl.len().cast(pl.Int64) * periods)

    def cut_by(sizes: ProductSizes) -> list[Partition]:
        sized = products.drop("cells").join(sizes.cells, on="product", how="left")
        cells = np.zeros(len(group_of), np.int64)
        cells[sized["product_code"].to_numpy()] = sized["cells"].fill_null(1).to_numpy()
        return make_partitions(series, group_of, cells, most_cells)

    if earlier is not None:
        partitions = cut_by(earlier)
        if max(len(partition.series) for partition in partitions) * periods <= MOST_OVERGROWN * most_cells:
            return partitions, earlier
    sizes = ProductSizes(as_of=timeline.as_of, cells=products.select("product", "cells").sort("product"))
    return cut_by(sizes), sizes


def make_partitions(
    series: pl.DataFrame, group_of: np.ndarray, cells: np.ndarray, most_cells: float
) -> list[Partition]:
    """Small groups are packed together. One too large is cut by product, so that a product's stores stay together.

    A product stays with the one that it replaces or is like, and so does its group. `group_of` and `cells` have a
    value for each product.
    """
    product = series["product_code"].to_numpy()
    links = series.select("product_code", "family", "like_product").unique().to_numpy().T
    first, second = np.tile(links[0], 2), links[1:].ravel()
    relative = joined_codes(len(group_of), first, second)  # which stands for all those that are linked to it
    group_of = joined_codes(int(group_of.max()) + 1, group_of[first], group_of[second])[group_of]
    cells = np.bincount(relative, cells, len(group_of)).astype(np.int64)
    part_of, room = np.zeros(len(group_of), np.int64), 0.0
    suffixes: list[str] = []
    order = np.argsort(group_of, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(group_of[order])) + 1):
        size = int(cells[members].sum())
        if size > most_cells:
            pieces = (cells[members].cumsum() - 1) * int(np.ceil(size / most_cells)) // size
            pieces = np.unique(pieces, return_inverse=True)[1]
            part_of[members], room = len(suffixes) + pieces, 0
            suffixes += [
                f" ({piece + 1}/{pieces.max() + 1})" if pieces.max() else "" for piece in range(pieces.max() + 1)
            ]
            continue
        if size > room:
            suffixes.append("")
            room = min(USUAL_CELLS, most_cells)
        part_of[members], room = len(suffixes) - 1, room - size
    series = series.with_columns(part=part_of[relative[product]])
    frames = series.partition_by("part", as_dict=True, maintain_order=True)
    return [Partition(number, frames[number,], suffix) for number, suffix in enumerate(suffixes)]
