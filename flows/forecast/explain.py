"""The tables that say why a partition's forecast is what it is."""

import json
from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.flows.forecast.kept_fit import KeptFit
from shelfcast.flows.forecast.results import by_period
from shelfcast.models.combine.weights import ByName, Weights
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.routes.route import Candidates, Route
from shelfcast.warehouse.results import empty_result

RESULTS = ("route_forecast", "shares", "group_forecast", "model_fits", "driver_effects", "calendar_effects")
SMALLEST_EFFECT = 0.002


def explain(
    pairs: pl.DataFrame,
    labels: dict[str, pl.DataFrame],
    dates: np.ndarray,
    candidates: Candidates,
    demand: DemandEstimate | None,
    means: dict[str, np.ndarray],
    weights: Weights,
) -> dict[str, pl.DataFrame]:
    """`pairs` names the series, and `labels` each route's nodes."""
    parts = []
    for name, weight in weights.of_routes(means, candidates).items():
        shown = {"mean": means[name].sum(axis=1), "weight": np.resize(weight.mean(axis=1), len(pairs))}
        parts.append(("route_forecast", pairs.with_columns(route=pl.lit(name), **shown)))
    for name, route in candidates.routes.items():
        nodes = labels[name].with_columns(route=pl.lit(name))
        parts.append(
            ("shares", pairs.hstack(nodes[route.nodes.of]).with_columns(share=route.shown_shares(means[name])))
        )
        of_models = weights.of_models(name, route.fits)
        parts += _models(nodes, dates, route, of_models, candidates.baseline)
    if demand:
        parts += [("driver_effects", _effect(pairs, dates, *effect)) for effect in demand.driver_effects()]
        groups = labels["store_group"]
        parts += [("calendar_effects", _effect(groups, dates, *effect)) for effect in demand.calendar_effects()]

    found = {name: [frame for result, frame in parts if result == name] for name in RESULTS}
    return {
        name: pl.concat(frames, how="vertical_relaxed") if frames else empty_result(name)
        for name, frames in found.items()
    }


def effect_fits(groups: pl.DataFrame, fit: KeptFit | None) -> pl.DataFrame:
    """A row for each of the partition's `groups`."""
    if fit is None:
        return empty_result("effect_fits")
    rows = groups.select(pl.col("product_node").unique(maintain_order=True))
    return rows.with_columns(fitted_as_of=fit.as_of, reason=pl.lit(fit.reason))


def _models(
    nodes: pl.DataFrame, dates: np.ndarray, route: Route, weights: ByName, baseline: np.ndarray
) -> Iterator[tuple[str, pl.DataFrame]]:
    rows = by_period(nodes, "date", dates)
    for model, weight in weights.items():
        fit = route.fits[model]
        mean = np.nan_to_num(route.shown_totals(model, baseline).T.ravel())
        yield "group_forecast", rows.with_columns(model=pl.lit(model), mean=mean, weight=pl.lit(weight))
        fits = nodes.with_columns(
            requested=pl.lit(model),
            model=pl.Series(fit.models),
            reason=pl.Series(fit.reasons, dtype=pl.String),
            parameters=pl.Series([json.dumps(choice or {}) for choice in fit.hyperparameters]),
            **fit.checks,
        )
        yield "model_fits", fits


def _effect(labels: pl.DataFrame, dates: np.ndarray, driver: str, logs: np.ndarray) -> pl.DataFrame:
    row, lead = np.nonzero(np.abs(logs) >= SMALLEST_EFFECT)
    factors = np.exp(logs[row, lead].astype(np.float64)).round(4)
    return labels[row].with_columns(date=pl.Series(dates[lead]), driver=pl.lit(driver), factor=pl.Series(factors))
