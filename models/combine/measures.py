"""The measures of a backtest; docs/method.md defines them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.totals import Block, level_quantiles, on_grain, series_block
from shelfcast.models.structure.hierarchy import Hierarchy

FORECAST = "forecast: "
MEASURES = ("wrmsse", "wape", "bias", "spl", "coverage", "interval")


def scored_block(
    part: PartForecast, alternatives: dict[str, np.ndarray], actual: np.ndarray, kept: np.ndarray
) -> Block:
    """Forecasts beside what was sold, all zero in the cells that are not `kept`. The block's own mean stays whole."""
    mean = on_grain(part.mean)
    forecasts = {FORECAST + name: other * kept for name, other in {"blend": mean, **alternatives}.items()}
    return series_block(part, mean, actual=actual * kept, kept=kept, **forecasts)


def pair_scales(hierarchy: Hierarchy, block: Block) -> np.ndarray:
    """Each series' scale, in the block's order."""
    levels = zip(hierarchy.product_levels(block.product, block.store), block.scales, strict=True)
    return next(scale[level.nodes.of] for level, (scale, _) in levels if hierarchy.is_pairs(level))


def error_sums(
    hierarchy: Hierarchy, block: Block, spreads: Spreads, levels: tuple[float, ...]
) -> Iterator[pl.DataFrame]:
    """Sums by level, model and lead, for `measures` to make scores of. sql/scoring is its twin for live runs."""

    def with_pooled(by_lead: np.ndarray, pooled: float | None = None) -> np.ndarray:
        return np.append(by_lead, by_lead.sum() if pooled is None else pooled).astype(np.float64)

    for level, sums in block.levels(hierarchy):
        name, actual, scored = hierarchy.name(level), sums["actual"], sums["kept"] > 0
        # A series that never changed has no scale, and so no weight.
        weight = np.where(sums["scale"] > 0, sums["revenue"], 0)
        by_scale, by_absolute = (
            np.divide(weight, scale, out=np.zeros(len(scale)), where=scale > 0)
            for scale in (np.sqrt(sums["scale"]), sums["absolute_scale"])
        )
        for model, mean in ((key.removeprefix(FORECAST), sums[key]) for key in sums if key.startswith(FORECAST)):
            errors, ranged = np.abs(mean - actual), model == "blend" and len(levels) > 1
            pinball = covered = np.full(actual.shape[1], np.nan)
            if model == "blend" and levels:
                # Where some of a node's cells are left out, its quantiles shrink in step with its mean.
                share = np.divide(mean, sums["mean"], out=np.ones(mean.shape), where=sums["mean"] > 0)
                misses = (actual.T - share.T * level_quantiles(name, sums, spreads, levels)) * scored.T
                losses = np.array(levels)[:, None, None] * misses - np.minimum(misses, 0)
                pinball = losses.mean(axis=0) @ by_absolute
                if ranged:
                    covered = ((misses[0] >= -1e-6) & (misses[-1] <= 1e-6) & scored.T).sum(axis=1)
            root_mean_square = np.sqrt((errors**2).sum(axis=1) / np.maximum(scored.sum(axis=1), 1))
            yield pl.DataFrame(
                {
                    "lead": [*range(1, actual.shape[1] + 1), None],
                    "scaled_error": with_pooled(by_scale @ errors, by_scale @ root_mean_square),
                    "error_weight": with_pooled(weight @ scored, weight[scored.any(axis=1)].sum()),
                    "scaled_pinball": with_pooled(pinball),
                    "pinball_weight": with_pooled(weight @ scored),
                    "absolute_error": with_pooled(errors.sum(axis=0)),
                    "forecast": with_pooled(mean.sum(axis=0)),
                    "actual": with_pooled(actual.sum(axis=0)),
                    "covered": with_pooled(covered),
                    "cells": with_pooled(scored.sum(axis=0)),
                }
            ).with_columns(
                level=pl.lit(name), model=pl.lit(model), interval=levels[-1] - levels[0] if ranged else np.nan
            )


def measures(sums: pl.DataFrame) -> pl.DataFrame:
    """By origin, and then as the mean over origins; `overall` is the mean over levels."""

    def ratio(top: str, bottom: str) -> pl.Expr:
        return pl.when(pl.sum(bottom) > 0).then(pl.sum(top) / pl.sum(bottom))

    by_level = (
        sums.group_by("origin", "level", "model", "lead", maintain_order=True)
        .agg(
            wrmsse=ratio("scaled_error", "error_weight"),
            wape=ratio("absolute_error", "actual"),
            bias=ratio("forecast", "actual") - 1,
            spl=ratio("scaled_pinball", "pinball_weight"),
            coverage=ratio("covered", "cells"),
            interval=pl.first("interval"),
            actual=pl.sum("actual"),
        )
        .fill_nan(None)
    )
    overall = by_level.group_by("origin", "model", "lead", maintain_order=True).agg(pl.mean(*MEASURES, "actual"))
    by_origin = pl.concat([by_level, overall.with_columns(level=pl.lit("overall"))], how="diagonal")
    pooled = by_origin.group_by("level", "model", "lead", maintain_order=True).agg(pl.mean(*MEASURES), pl.sum("actual"))
    return pl.concat([by_origin, pooled], how="diagonal")
