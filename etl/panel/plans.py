"""A partition's prices and promotions, from its staged rows."""

import numpy as np
import polars as pl

from shelfcast.models.demand.price_rows import PriceRows, Promotions
from shelfcast.models.numerics.spans import means_over_periods


def price_rows(staged: pl.DataFrame | None) -> PriceRows:
    """A store's own row wins a tie."""
    if staged is None:
        return PriceRows(series=np.zeros(0, np.int64), day=np.zeros(0, np.int64), price=np.zeros(0))
    staged = staged.sort("row", "day", "own", "price")
    series, day, price = (staged[name].to_numpy() for name in ("row", "day", "price"))
    return PriceRows.in_order(series=series, day=day, price=price)


def promotion_spans(staged: pl.DataFrame | None) -> Promotions:
    columns = ["row", "kind", "first", "last"]
    series, kind, first, last = np.zeros((4, 0), np.int64) if staged is None else staged[columns].to_numpy().T
    return Promotions(series=series, kind=kind, first=first, stop=last + 1)


def promotion_covers(
    staged: pl.DataFrame | None, kinds: list[str], *, count: int, edges: np.ndarray
) -> dict[str, np.ndarray]:
    """By kind, the share of each period that it covers, for each of `count` series."""
    covers = {kind: np.zeros((count, len(edges) - 1), np.float32) for kind in kinds}
    for (number,), own in staged.group_by("kind") if staged is not None else []:
        spans = promotion_spans(own)
        covered = means_over_periods(
            np.ones(len(own)), row=spans.series, first=spans.first, stop=spans.stop, rows=count, edges=edges
        )
        covers[kinds[int(str(number))]][:] = np.minimum(covered, 1).round(4)
    return covers
