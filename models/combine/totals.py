"""From the partitions' means to every level's means and quantiles."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from shelfcast.models.combine.own_shape import reshaped, shapes_of
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.spread import Spreads, series_sums, totals_over
from shelfcast.models.numerics.distribution import quantiles
from shelfcast.models.numerics.scales import one_step_scales
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Hierarchy, Level

# Means are whole multiples of this, so that floats add up exactly in any order.
GRAIN = 2.0**-20


def on_grain(mean: np.ndarray) -> np.ndarray:
    return np.rint(mean * (1 / GRAIN)) * GRAIN


@dataclass(frozen=True, kw_only=True)
class Block:
    """Rows that add up to the nodes of the hierarchy: a partition's series, or the lowest groups in each store.

    A partition holds its products whole, so its series give the levels of products. The levels above span partitions:
    each partition is summed to its lowest groups, which are few, and those blocks are joined.
    """

    product: np.ndarray  # the codes of each row; a group has that of its first product
    store: np.ndarray
    sums: dict[str, np.ndarray]  # those of `series_sums`, and whatever else the caller needs for each node
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)  # to be scored: by model, rows x horizon
    # Only of series: `one_step_scales` for each level of products, and the pairs' `shapes_of`
    scales: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    shapes: dict[str, np.ndarray] = field(default_factory=dict)
    # Only of groups: for each depth of the stores, what a row adds to its node's variance from unplanned promotions
    unplanned: list[np.ndarray] = field(default_factory=list)

    @property
    def of_series(self) -> bool:
        """Groups carry their history among the sums, in place of scales."""
        return "history" not in self.sums

    def levels(self, hierarchy: Hierarchy) -> Iterator[tuple[Level, dict[str, np.ndarray]]]:
        """Each level that this block holds whole, with its nodes' sums, `scale` and `absolute_scale`."""
        levels = hierarchy.product_levels if self.of_series else hierarchy.group_levels
        for place, level in enumerate(levels(self.product, self.store)):
            sums = level.nodes.add_each(self.sums)
            if self.unplanned:
                sums["unplanned"] = np.sqrt(level.nodes.add(self.unplanned[level.store_depth]))
            scales = self.scales[place] if self.of_series else one_step_scales(sums.pop("history"))
            sums["scale"], sums["absolute_scale"] = scales
            if hierarchy.is_pairs(level):
                sums |= {key: shapes[np.argsort(level.nodes.of)] for key, shapes in self.shapes.items()}
            yield level, sums

    def by_lowest_group(self, hierarchy: Hierarchy, **more: np.ndarray) -> "Block":
        """`more` are further sums, which already have a row for each lowest group in each store."""
        groups = hierarchy.lowest_groups(self.product, self.store)
        # A product's deviations add up over the stores of a node. So each series has a share of the square of their
        # sum, and these shares add up over products.
        deviation = self.sums["unplanned"]
        products = [level.nodes for level in hierarchy.product_levels(self.product, self.store)]
        return Block(
            product=groups.product,
            store=groups.store,
            sums=groups.add_each(self.sums) | more,
            forecasts=groups.add_each(self.forecasts),
            unplanned=[groups.add(deviation * nodes.add(deviation)[nodes.of]) for nodes in products],
        )


def series_block(part: PartForecast, mean: np.ndarray, **more: np.ndarray) -> Block:
    """A partition's series with this mean. `more` are further arrays to add up, with a row for each series."""
    sums = series_sums(mean, part.noise, part.variance) | {"fractional": ~part.whole, "revenue": part.revenue}
    return Block(
        product=part.product, store=part.store, sums=sums | more, scales=part.scales, shapes=shapes_of(part.variance)
    )


def lowest_group_block(hierarchy: Hierarchy, block: Block, part: PartForecast) -> Block:
    """What a partition adds to the levels above products."""
    return block.by_lowest_group(hierarchy, history=part.lowest_group_history)


def joined(blocks: list[Block]) -> Block:
    """The lowest groups of several partitions, as one block."""
    return Block(
        product=np.concatenate([block.product for block in blocks]),
        store=np.concatenate([block.store for block in blocks]),
        sums={name: np.concatenate([block.sums[name] for block in blocks]) for name in blocks[0].sums},
        forecasts={name: np.concatenate([block.forecasts[name] for block in blocks]) for name in blocks[0].forecasts},
        unplanned=[np.concatenate(parts) for parts in zip(*(block.unplanned for block in blocks), strict=True)],
    )


def level_quantiles(name: str, sums: dict[str, np.ndarray], spreads: Spreads, levels: tuple[float, ...]) -> np.ndarray:
    """Quantile `levels` x horizon x nodes, from the `sums` of the level of the hierarchy that is called `name`."""
    mean = sums["mean"].T
    whole = sums["fractional"] == 0
    variance = spreads.variance(name, sums).T
    found = quantiles(mean, variance, levels, whole).reshape(len(levels), *mean.shape)
    for shape, weight in spreads.shapes.items():
        if shape in sums:
            stretch = np.sqrt(ratio(variance, spreads.fitted_variance(name, sums).T, 1))
            found = reshaped(found, mean, sums[shape], levels=levels, whole=whole, weight=weight, stretch=stretch)
    return found


def lead_time_totals(
    name: str,
    sums: dict[str, np.ndarray],
    spreads: Spreads,
    *,
    levels: tuple[float, ...],
    lengths: list[int],
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The totals over the first so many periods: means as nodes x lengths, and quantiles as levels x lengths x nodes.

    `first` has the quantiles of the first period, as levels x nodes. A longer total never has a lower quantile.
    """
    mean = totals_over(sums["mean"], lengths)
    variance = spreads.lead_time_variance(name, lengths, sums)
    found = quantiles(mean.T, variance.T, levels, sums["fractional"] == 0).reshape(len(levels), *mean.T.shape)
    found[:, np.array(lengths) == 1] = first[:, None]
    return mean, np.maximum.accumulate(np.maximum(found, first[:, None]), axis=1)
