"""The shifts that the partitions found, as the rows of one view."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.models.demand.shifts import ALL, Shifts
from shelfcast.warehouse.alert import Alert, name_some

NEWS_DAYS = 28


def shift_rows(chain: Chain, shifts: Shifts) -> pl.DataFrame:
    """No product stands for all those of the partition."""

    def named(ids: pl.Series, codes: np.ndarray) -> pl.Series:
        return ids.gather(pl.Series(codes).replace(ALL, None))

    return pl.DataFrame(
        {
            "store": named(chain.hierarchy.stores.ids, shifts.store),
            "product": named(chain.hierarchy.products.ids, shifts.product),
            "date": chain.timeline.edges[shifts.period],
            "factor": shifts.factor,
        }
    )


def joined_shifts(partitions: list[Partition], found: list[pl.DataFrame]) -> pl.DataFrame:
    """A store's shift is one row if every partition in the store found it, and otherwise one for each product."""
    pairs = pl.concat(part.series.select("store", "product", part=pl.lit(part.number)) for part in partitions)
    rows = pl.concat(rows.with_columns(part=part.number) for part, rows in zip(partitions, found, strict=True))
    of_stores = (
        rows.filter(pl.col("product").is_null())
        .join(pairs.group_by("store").agg(parts=pl.n_unique("part")), on="store")
        .with_columns(whole=pl.len().over("store") == pl.col("parts"))
        .sort("store", "part")
    )
    whole = of_stores.filter("whole").group_by("store", "product")
    shifts = [
        rows.filter(pl.col("product").is_not_null()),
        whole.agg(pl.col("date").sort().get(pl.len() // 2), pl.col("factor").log().mean().exp()),
        of_stores.filter(~pl.col("whole")).drop("product").join(pairs, on=["store", "part"]),
    ]
    columns = "store", "product", "date", pl.col("factor").round(3)
    return pl.concat(frame.select(columns) for frame in shifts).sort("date", "product", "store")


def shift_alerts(shifts: pl.DataFrame, as_of: date) -> list[Alert]:
    """Of the recent shifts of whole stores and products, the largest first."""
    news = shifts.filter(
        pl.col("store").is_null() | pl.col("product").is_null(), pl.col("date") > as_of - timedelta(NEWS_DAYS)
    ).sort(pl.col("factor").log().abs(), descending=True, maintain_order=True)
    names = [
        f"{f'store {store}' if product is None else f'product {product}'} (x {factor:.2g} since {since})"
        for store, product, since, factor in news.iter_rows()
    ]
    message = f"Sales have moved to a new level, and the forecast starts from it: {name_some(names)}. See level_shifts."
    return [Alert("level_shift", "info", message)] if names else []
