"""A partition's staged stock rows and counts, as what they say of each shelf in each period."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.models.demand.availability.records import shelf_from_counts, shelf_from_table
from shelfcast.models.structure.periods import Step
from shelfcast.models.structure.shelf import UNKNOWN


@dataclass(frozen=True, kw_only=True)
class Stock:
    """Series x periods."""

    shelf: np.ndarray  # as in `Panel`
    in_stock: np.ndarray  # the share of each period, by the table `stock`; one where that does not track the series
    availability: np.ndarray | None  # as in `Panel`


def read_stock(
    sold: np.ndarray,
    *,
    table: pl.DataFrame | None,
    counts: pl.DataFrame | None,
    period_of: np.ndarray,
    rows_in_period: np.ndarray,
    step: Step,
) -> Stock:
    """`sold` is series x periods, and `period_of` is by day. Where the `table` stock has a row, it outranks a count."""
    shelf = np.full(sold.shape, UNKNOWN, np.int8)
    if counts is not None:
        counts = counts.with_columns(period=period_of[counts["day"].to_numpy()])
        late = _late(counts, period_of, sold.shape)
        shelf = shelf_from_counts(sold, counts=_on_hand(counts, sold.shape), late=late, step=step)
    if table is None:
        return Stock(shelf=shelf, in_stock=np.ones((1, 1), np.float32), availability=None)

    cells = table["row"].to_numpy().astype(np.int64) * sold.shape[1] + period_of[table["day"].to_numpy()]

    def summed(values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(cells, values, sold.size).reshape(sold.shape).astype(np.float32)

    availability = np.clip(1 - summed(table["missing"].to_numpy()) / rows_in_period.astype(np.float32), 0, 1)
    availability[summed(table["sold_out"].to_numpy()) > 0] = 0
    stated = summed() > 0
    of_table, in_stock = shelf_from_table(sold, availability=availability, stated=stated)
    return Stock(shelf=np.where(stated, of_table, shelf), in_stock=in_stock, availability=availability)


def _on_hand(counts: pl.DataFrame, shape: tuple[int, ...]) -> np.ndarray:
    """Each period's last count, or NaN. A week in which any count found an empty shelf has sold out."""
    on_hand = pl.col("on_hand")
    last = (
        counts.drop_nulls("on_hand")
        .group_by("row", "period")
        .agg(pl.when(on_hand.min() > 0).then(on_hand.sort_by("day").last()).otherwise(0).alias("on_hand"))
    )
    found = np.full(shape, np.nan, np.float32)
    found[last["row"].to_numpy(), last["period"].to_numpy()] = last["on_hand"].to_numpy()
    return found


def _late(counts: pl.DataFrame, period_of: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Whether a delivery was late in each period: from the day that it was `due` until it was last seen missing."""
    late = counts.drop_nulls("due")
    changes = np.zeros((shape[0], shape[1] + 1), np.int16)
    np.add.at(changes, (late["row"].to_numpy(), period_of[late["due"].to_numpy()]), 1)
    np.add.at(changes, (late["row"].to_numpy(), late["period"].to_numpy() + 1), -1)
    return changes.cumsum(axis=1, dtype=np.int16)[:, :-1] > 0
