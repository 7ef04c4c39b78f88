"""The measures of a backtest. With f the forecast, y the sales, and sums over the scored cells of a level's nodes:

    wrmsse   = mean over nodes, weighted by revenue, of sqrt(mean (f - y)^2 / scale)
    spl      = mean over cells, weighted by revenue, of pinball loss / absolute_scale, and then over the quantiles
    wape     = sum |f - y| / sum y
    bias     = sum f / sum y - 1
    coverage = the share of cells in which y lies between the lowest and the highest quantile

The first two are those of the M5 competition; numerics/scales.py has their scales. Each measure is a ratio of sums, so
partitions are summed one at a time, and divided at the end. sql/scoring does the same for live runs.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.models.combine.own_shape import pinball_loss
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.totals import Block, level_quantiles, on_grain, series_block
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Hierarchy

MEASURES = ("wrmsse", "wape", "bias", "spl", "coverage", "interval")


def scored_block(
    part: PartForecast, alternatives: dict[str, np.ndarray], actual: np.ndarray, kept: np.ndarray
) -> Block:
    """Forecasts beside what was sold, all zero in the cells that are not `kept`. The block's own mean stays whole."""
    mean = on_grain(part.mean)
    forecasts = {model: forecast * kept for model, forecast in {"blend": mean, **alternatives}.items()}
    return replace(series_block(part, mean, actual=actual * kept, kept=kept), forecasts=forecasts)


def pair_scales(hierarchy: Hierarchy, block: Block) -> np.ndarray:
    """Each series' scale, in the block's order."""
    levels = zip(hierarchy.product_levels(block.product, block.store), block.scales, strict=True)
    return next(scale[level.nodes.of] for level, (scale, _) in levels if hierarchy.is_pairs(level))


def error_sums(
    hierarchy: Hierarchy, block: Block, spreads: Spreads, levels: tuple[float, ...]
) -> Iterator[pl.DataFrame]:
    """The sums that `measures` divides, for each level and model. Only the blend has quantiles, at `levels`."""
    for level, sums in block.levels(hierarchy):
        name = hierarchy.name(level)
        for model, forecast in level.nodes.add_each(block.forecasts).items():
            judged = levels if model == "blend" else ()
            bounds = np.empty(0)
            if judged:
                # Where some of a node's cells are left out, its quantiles shrink in step with its mean.
                bounds = ratio(forecast, sums["mean"], 1).T * level_quantiles(name, sums, spreads, judged)
            yield _sums_by_lead(sums, forecast, bounds=bounds, levels=judged).with_columns(
                level=pl.lit(name), model=pl.lit(model), interval=judged[-1] - judged[0] if len(judged) > 1 else np.nan
            )


def _sums_by_lead(
    sums: dict[str, np.ndarray], forecast: np.ndarray, *, bounds: np.ndarray, levels: tuple[float, ...]
) -> pl.DataFrame:
    """A row for each lead, and a last one for all leads. `bounds` are the quantiles, as `levels` x horizon x nodes."""
    actual = sums["actual"]
    scored = sums["kept"] > 0
    # A series that never changed has no scale, and so no weight.
    weight = np.where(sums["scale"] > 0, sums["revenue"], 0)
    scaled_weight = ratio(weight, np.sqrt(sums["scale"]))
    errors = np.abs(forecast - actual)
    root_mean_square = np.sqrt((errors**2).sum(axis=1) / np.maximum(scored.sum(axis=1), 1))

    pinball = covered = np.full(actual.shape[1], np.nan)
    if levels:
        losses = pinball_loss(actual.T, bounds, np.array(levels)[:, None, None]) * scored.T
        pinball = losses.mean(axis=0) @ ratio(weight, sums["absolute_scale"])
    if len(levels) > 1:
        inside = (actual.T - bounds[0] >= -1e-6) & (actual.T - bounds[-1] <= 1e-6)
        covered = (inside & scored.T).sum(axis=1)

    def with_pooled(by_lead: np.ndarray, pooled: float | None = None) -> np.ndarray:
        return np.append(by_lead, by_lead.sum() if pooled is None else pooled).astype(np.float64)

    return pl.DataFrame(
        {
            "lead": [*range(1, actual.shape[1] + 1), None],
            "scaled_error": with_pooled(scaled_weight @ errors, scaled_weight @ root_mean_square),
            "error_weight": with_pooled(weight @ scored, weight[scored.any(axis=1)].sum()),
            "scaled_pinball": with_pooled(pinball),
            "pinball_weight": with_pooled(weight @ scored),
            "absolute_error": with_pooled(errors.sum(axis=0)),
            "forecast": with_pooled(forecast.sum(axis=0)),
            "actual": with_pooled(actual.sum(axis=0)),
            "covered": with_pooled(covered),
            "cells": with_pooled(scored.sum(axis=0)),
        }
    )


def measures(sums: pl.DataFrame) -> pl.DataFrame:
    """By origin, and then as the mean over origins; `overall` is the mean over levels."""

    def quotient(top: str, bottom: str) -> pl.Expr:
        return pl.when(pl.sum(bottom) > 0).then(pl.sum(top) / pl.sum(bottom))

    by_level = (
        sums.group_by("origin", "level", "model", "lead", maintain_order=True)
        .agg(
            wrmsse=quotient("scaled_error", "error_weight"),
            wape=quotient("absolute_error", "actual"),
            bias=quotient("forecast", "actual") - 1,
            spl=quotient("scaled_pinball", "pinball_weight"),
            coverage=quotient("covered", "cells"),
            interval=pl.first("interval"),
            actual=pl.sum("actual"),
        )
        .fill_nan(None)
    )
    overall = by_level.group_by("origin", "model", "lead", maintain_order=True).agg(pl.mean(*MEASURES, "actual"))
    by_origin = pl.concat([by_level, overall.with_columns(level=pl.lit("overall"))], how="diagonal")
    pooled = by_origin.group_by("level", "model", "lead", maintain_order=True).agg(pl.mean(*MEASURES), pl.sum("actual"))
    return pl.concat([by_origin, pooled], how="diagonal")
