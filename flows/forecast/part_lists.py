"""Lays the parts of a forecast out as lists over the horizon: those of each pair, and their sums for the monitor."""

import numpy as np
import polars as pl

from shelfcast.flows.forecast.job import Job
from shelfcast.warehouse.results import empty_result


def part_tables(job: Job, parts: dict[str, np.ndarray]) -> dict[str, pl.DataFrame]:
    """Each of the `parts` is series x horizon. A lowest group is named by its first product."""
    hierarchy = job.chain.hierarchy
    groups = hierarchy.lowest_groups(job.partition.column("product_code"), job.partition.column("store_code"))
    names = {
        "store": hierarchy.stores.ids.gather(groups.store),
        "product": hierarchy.products.ids.gather(groups.product),
    }
    return {
        "part_lists": _lists(job.partition.series.select("store", "product"), parts),
        "group_part_lists": _lists(pl.DataFrame(names), groups.add_each(parts)),
    }


def _lists(labels: pl.DataFrame, parts: dict[str, np.ndarray]) -> pl.DataFrame:
    """A row for each of the `labels` and each part that it has. Periods at either end where none has it are cut."""
    frames = [empty_result("part_lists")]
    for name, units in parts.items():
        if len(rows := np.flatnonzero(units.any(axis=1))):
            first, last = np.flatnonzero(units.any(axis=0))[[0, -1]]
            lists = pl.Series(units[rows, first : last + 1]).arr.to_list()
            frames.append(labels[rows].with_columns(part=pl.lit(name), skipped=pl.lit(first, pl.Int32), units=lists))
    return pl.concat(frames)
