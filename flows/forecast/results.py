"""Lays the forecast out as the rows of its views."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.totals import Block, lead_time_totals, level_quantiles
from shelfcast.models.settings import ForecastSettings
from shelfcast.models.structure.hierarchy import Hierarchy

SMALLEST_DOUBT = 0.1


def by_period(labels: pl.DataFrame, name: str, periods: np.ndarray) -> pl.DataFrame:
    """Every row of `labels` for the first period, then for the second, and so on."""
    repeated = labels[np.tile(np.arange(len(labels)), len(periods))]
    return repeated.with_columns(pl.Series(name, np.repeat(periods, len(labels))))


def result_frames(
    chain: Chain, block: Block, settings: ForecastSettings, spreads: Spreads
) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each result's rows, in order of date, so that scoring reads only the dates it needs."""
    found, dates = defaultdict(list), chain.timeline.edges[chain.timeline.length : -1]
    for name, frame in _frames_by_level(chain.hierarchy, block, settings, spreads, dates):
        found[name].append(frame)
    for name, frames in found.items():
        yield name, pl.concat(frames).sort("date", maintain_order=True) if name == "aggregates" else pl.concat(frames)


def _frames_by_level(
    hierarchy: Hierarchy, block: Block, settings: ForecastSettings, spreads: Spreads, dates: np.ndarray
) -> Iterator[tuple[str, pl.DataFrame]]:
    def numbers(mean: np.ndarray, found: np.ndarray) -> dict[str, pl.Series]:
        columns = zip(("mean", *settings.quantile_columns), (mean.T, *found), strict=True)
        return {name: pl.Series(values.ravel()) for name, values in columns}

    lengths = settings.lead_time_lengths
    for level, sums in block.levels(hierarchy):
        name, labels, pairs = hierarchy.name(level), hierarchy.labels(level), hierarchy.is_pairs(level)
        facts = {column: pl.Series(sums[column], dtype=pl.Float64) for column in ("revenue", "scale", "absolute_scale")}
        bounds = level_quantiles(name, sums, spreads, settings.quantiles)
        forecast = numbers(sums["mean"], bounds)
        if pairs:
            labels = labels.select(store="store_node", product="product_node")
            rows = by_period(labels, "date", dates).select("date", "store", "product")
            yield "forecast", rows.with_columns(**forecast, model_mean=sums["model_mean"].T.ravel())
            yield "series", labels.with_columns(**facts)
            noise = sums["noise"].sum(axis=1) / np.maximum(sums["mean"].sum(axis=1), 1e-12)
            own = sums["own"].sum(axis=1) / np.maximum((sums["mean"] ** 2).sum(axis=1), 1e-24)
            guess = (sums["guess"].sum(axis=1) / np.maximum(sums["mean"].sum(axis=1), 1e-12)) ** 2
            yield "series_noise", labels.with_columns(noise=noise, own=own, guess=guess, whole=sums["fractional"] == 0)
            row, lead = np.nonzero(sums["unusual"] + sums["lifted"] > SMALLEST_DOUBT * sums["mean"])
            doubts = {key: sums[key][row, lead] for key in ("unusual", "lifted")}
            yield "doubts", labels[row].with_columns(date=dates[lead], **doubts)
        else:
            yield "aggregates", by_period(labels, "date", dates).with_columns(**forecast)
            yield "aggregate_series", labels.with_columns(**facts)
        if block.of_series:
            totals = numbers(
                *lead_time_totals(name, sums, spreads, levels=settings.quantiles, lengths=lengths, first=bounds[:, 0])
            )
            labels = (
                labels if pairs else labels.select(pl.col("product_node").alias("product"), "store_level", "store_node")
            )
            rows = by_period(labels, "periods", np.array(lengths, np.int32)).with_columns(**totals)
            yield "lead_time_demand" if pairs else "lead_time_aggregates", rows
