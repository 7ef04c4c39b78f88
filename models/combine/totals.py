"""From the partitions' means to every level's means and quantiles."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from shelfcast.models.combine.own_shape import reshaped, shapes_of
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.spread import Spreads, series_sums, totals_over
from shelfcast.models.numerics.distribution import quantiles
from shelfcast.models.numerics.scales import one_step_scales
from shelfcast.models.structure.hierarchy import Hierarchy, Level

# Means are whole multiples of this, so that floats add up exactly in any order.
GRAIN = 2.0**-20


def on_grain(mean: np.ndarray) -> np.ndarray:
    return np.rint(mean * (1 / GRAIN)) * GRAIN


@dataclass(frozen=True)
class Block:
    """Series, or lowest groups in stores, with all that adds up over them."""

    product: np.ndarray
    store: np.ndarray
    sums: dict[str, np.ndarray]  # those of the spread, fractional and revenue, at least
    scales: list[tuple[np.ndarray, np.ndarray]]
    of_series: bool
    shapes: dict[str, np.ndarray] = field(default_factory=dict)  # of series, as `shapes_of` gives them

    def levels(self, hierarchy: Hierarchy) -> Iterator[tuple[Level, dict[str, np.ndarray]]]:
        """Each level that this block holds whole, with its nodes' sums and scales."""
        levels = (hierarchy.product_levels if self.of_series else hierarchy.group_levels)(self.product, self.store)
        for place, level in enumerate(levels):
            sums = {name: level.nodes.add(values) for name, values in self.sums.items()}
            scales = self.scales[place] if self.of_series else one_step_scales(sums.pop("history"))
            if hierarchy.is_pairs(level):
                sums |= {key: shapes[np.argsort(level.nodes.of)] for key, shapes in self.shapes.items()}
            yield level, sums | dict(zip(("scale", "absolute_scale"), scales, strict=True))


def series_block(part: PartForecast, mean: np.ndarray, **more: np.ndarray) -> Block:
    sums = series_sums(mean, part.noise, part.variance) | {"fractional": ~part.whole, "revenue": part.revenue}
    return Block(part.product, part.store, sums | more, part.scales, True, shapes_of(part.variance))


def lowest_group_block(hierarchy: Hierarchy, block: Block, part: PartForecast) -> Block:
    lowest = hierarchy.lowest_groups(block.product, block.store)
    sums = {name: lowest.add(values) for name, values in block.sums.items()}
    return Block(lowest.product, lowest.store, sums | {"history": part.lowest_group_history}, [], False)


def joined(blocks: list[Block]) -> Block:
    sums = {name: np.concatenate([block.sums[name] for block in blocks]) for name in blocks[0].sums}
    product, store = (np.concatenate([getattr(block, side) for block in blocks]) for side in ("product", "store"))
    return Block(product, store, sums, [], False)


def level_quantiles(name: str, sums: dict[str, np.ndarray], spreads: Spreads, levels: tuple[float, ...]) -> np.ndarray:
    """Levels x horizon x nodes."""
    mean = sums["mean"].T
    whole = sums["fractional"] == 0
    found = quantiles(mean, spreads.variance(name, sums).T, levels, whole).reshape(len(levels), *mean.shape)
    for shape, weight in spreads.shapes.items():
        if shape in sums:
            found = reshaped(found, mean, sums[shape], levels=levels, whole=whole, weight=weight)
    return found


def lead_time_totals(
    name: str,
    sums: dict[str, np.ndarray],
    spreads: Spreads,
    levels: tuple[float, ...],
    lengths: list[int],
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Means as nodes x lengths, and quantiles as levels x lengths x nodes, which rise from the `first` period's."""
    mean = totals_over(sums["mean"], lengths)
    spread = spreads.lead_time_variance(name, lengths, sums)
    found = quantiles(mean.T, spread.T, levels, sums["fractional"] == 0).reshape(len(levels), *mean.T.shape)
    found[:, np.array(lengths) == 1] = first[:, None]
    return mean, np.maximum.accumulate(np.maximum(found, first[:, None]), axis=1)
