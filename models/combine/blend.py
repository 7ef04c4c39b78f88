"""Blends the models within each route, and then the routes, into one forecast for each series."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shelfcast.models.combine.weights import Weights
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.route import Candidates

MOST_OVER_MEDIAN = 2.0  # a model's total for a node, over the median of the models' totals


@dataclass(frozen=True, kw_only=True)
class Blend:
    mean: np.ndarray  # series x horizon
    by_route: dict[str, np.ndarray]  # the same of each route alone
    replaced: np.ndarray  # for each series, whether its forecast made no sense, so that `mean` is its plain one
    rejected: np.ndarray  # for each series, the total that it would have had


def blend(candidates: Candidates, weights: Weights) -> Blend:
    """mean[s, t] = sum over routes r of weight[r] * route r's forecast[s, t]

    A series whose mean makes no sense gets its plain forecast, and a constant series its constant.
    """
    trading = candidates.trading
    by_route = route_means(candidates, weights)
    mean = weighted_sum(by_route, weights.of_routes(by_route, candidates))
    rejected = mean.sum(axis=1)
    senseless = np.zeros(len(mean), bool)
    if sense := candidates.sense:
        senseless = sense.senseless(mean, trading)
        mean[senseless] = sense.plain_forecast(trading)[senseless]

    modelled = np.isnan(candidates.fixed)
    mean = np.where(modelled[:, None], mean, candidates.fixed[:, None] * trading)
    return Blend(mean=mean, by_route=by_route, replaced=senseless & modelled, rejected=rejected)


def route_means(candidates: Candidates, weights: Weights) -> dict[str, np.ndarray]:
    """Each route's forecast, as series x horizon."""
    means = {}
    for name, route in candidates.routes.items():
        by_model = _capped({model: fit.mean for model, fit in route.fits.items()})
        of_nodes = weighted_sum(by_model, weights.of_models(name, by_model))
        means[name] = route.split_down(of_nodes, candidates.baseline)
    if candidates.direct is not None:
        means["direct"] = candidates.direct
        means["baseline"] = candidates.baseline
    return means


def weighted_sum(means: dict[str, np.ndarray], weights: Mapping[str, np.ndarray | float]) -> np.ndarray:
    return np.sum([weight * means[name].astype(np.float64) for name, weight in weights.items()], axis=0)


def _capped(means: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Among three models or more, one that runs away with a node is held near the others."""
    if len(means) < 3:
        return means
    totals = np.array([mean.sum(axis=1) for mean in means.values()])
    factors = ratio(np.minimum(totals, MOST_OVER_MEDIAN * np.median(totals, axis=0)), totals, 1)
    return {name: mean * factor[:, None] for (name, mean), factor in zip(means.items(), factors, strict=True)}
