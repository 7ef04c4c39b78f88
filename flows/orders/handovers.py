"""Orders for a product that replaces another. The two share one demand, and the old one's stock sells first.

From its launch, the successor is ordered for that whole demand, less what is left of the old stock. The old product is
ordered only for the days before.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.models.orders.forecast import PairForecast
from shelfcast.models.orders.lines import NEVER


def handed_over(
    chain: Chain, partitions: list[Partition], *, lines: pl.DataFrame, lots: pl.DataFrame, forecast: PairForecast
) -> tuple[pl.DataFrame, pl.DataFrame, PairForecast]:
    """The lines, the lots and the forecast as the order policy is to see them."""
    handovers = _find_handovers(chain, partitions, forecast, lines)
    inherited = _inherited_lots(lots, forecast, handovers)
    return (
        _with_handovers(lines, handovers, inherited),
        pl.concat([lots, inherited]),
        _with_shared_demand(forecast, handovers),
    )


def _find_handovers(
    chain: Chain, partitions: list[Partition], forecast: PairForecast, lines: pl.DataFrame
) -> pl.DataFrame:
    """A row for each successor among the `lines` that is expected to sell, and each product before it in that store.

    It has store, `product`, `old`, and their rows in the forecast, `row` and `old_row`. `launch` and `old_end` are in
    periods from now. `share` is the successor's part of the old product, should several replace it.
    """
    ids = chain.hierarchy.products.ids
    series = pl.concat(partition.series for partition in partitions)
    series = series.filter(pl.col("replaces") != pl.col("product_code"))
    links = series.select("product", old=ids.gather(series["replaces"])).unique()
    rows = forecast.pairs.select(*KEY, "end", expected=forecast.mean.sum(axis=1)).with_row_index("row")
    return (
        series.select(*KEY, launch=(pl.col("start") - chain.timeline.length).clip(0))
        .join(lines, on=KEY, how="semi")
        .join(_forerunners(links), on="product")
        .join(rows.filter(pl.col("expected") > 0), on=KEY)
        .join(rows.select("store", old="product", old_row="row", old_end="end"), on=["store", "old"])
        .with_columns(share=pl.col("expected") / pl.sum("expected").over("old_row", "steps"))
        .sort("row", "old_row")
    )


def _forerunners(links: pl.DataFrame) -> pl.DataFrame:
    """Each `product` with every `old` one that it replaces, in so many `steps`. In a ring, none replaces another."""
    found = latest = links.with_columns(steps=1)
    while len(latest):
        further = latest.join(links.rename({"product": "old", "old": "older"}), on="old")
        latest = further.select("product", old="older", steps=pl.col("steps") + 1)
        latest = latest.join(found, on=["product", "old"], how="anti")
        found = pl.concat([found, latest])
    return found.filter((pl.col("product") != pl.col("old")).all().over("product"))


def _with_shared_demand(forecast: PairForecast, handovers: pl.DataFrame) -> PairForecast:
    """Each meets the demand of its forerunners and successors too, for as long as it is on sale."""
    if handovers.is_empty():
        return forecast
    new, old, launch, old_end, share = (
        handovers[name].to_numpy() for name in ("row", "old_row", "launch", "old_end", "share")
    )
    lead = np.arange(forecast.mean.shape[1])

    def shared(values: np.ndarray) -> np.ndarray:
        both = values.copy()
        np.add.at(both, new, values[old] * share[:, None] * (lead >= launch[:, None]))
        np.add.at(both, old, values[new] * (lead < old_end[:, None]))
        return both

    return replace(
        forecast, mean=shared(forecast.mean), deviations=np.array([shared(part) for part in forecast.deviations])
    )


def _inherited_lots(lots: pl.DataFrame, forecast: PairForecast, handovers: pl.DataFrame) -> pl.DataFrame:
    """The old products' `lots`, as their successors': what is expected to be left at the launch, until the old end."""
    before_launch = np.arange(forecast.mean.shape[1]) < handovers["launch"].to_numpy()[:, None]
    sold_first = (forecast.mean[handovers["old_row"].to_numpy()] * before_launch).sum(axis=1)
    old_lots = (
        handovers.with_columns(sold_first=sold_first)
        .join(lots.rename({"product": "old"}), on=["store", "old"])
        .filter(pl.col("stop").fill_null(NEVER) > 0)
        .sort("row", "old_row", "start", "stop", "units", nulls_last=True)
    )
    left = (pl.col("units").cum_sum().over("row", "old_row") - pl.col("sold_first")).clip(0, pl.col("units"))
    return old_lots.select(
        *KEY,
        units=(left * pl.col("share")).floor(),
        start=pl.max_horizontal("start", "launch").cast(pl.Float64),
        stop=pl.min_horizontal("stop", pl.when(pl.col("old_end") < NEVER / 2).then("old_end")).cast(pl.Float64),
        on_hand=pl.col("on_hand") & (pl.col("launch") == 0),
    ).filter(pl.col("units") > 0, pl.col("stop").fill_null(NEVER) > pl.col("start"))


def _with_handovers(lines: pl.DataFrame, handovers: pl.DataFrame, inherited: pl.DataFrame) -> pl.DataFrame:
    """The `lines` gain `replaced_from`, in periods from now, and the units of their `old_stock`."""
    replaced = handovers.group_by("store", product="old").agg(replaced_from=pl.min("launch"))
    old_stock = inherited.group_by(KEY).agg(old_stock=pl.sum("units"))
    for columns in (replaced, old_stock):
        lines = lines.join(columns, on=KEY, how="left", maintain_order="left")
    return lines.with_columns(pl.col("replaced_from").fill_null(NEVER), pl.col("old_stock").fill_null(0))
