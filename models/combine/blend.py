"""Blends the models within each route, and then the routes, into one forecast for each series."""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.combine.weights import Combination, RouteWeights, Weights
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
    """The routes that are best for series set the shares, and those that are best for groups the totals.

        mean[s, t] = a[s, t] * sum(b[group(s), t]) / sum(a[group(s), t])

    where a and b are the weighted means of the routes, with the weights for series and for groups. A series that makes
    no sense gets its plain forecast, and has no part in its group's total.
    """
    groups = candidates.groups
    trading = candidates.trading
    sense = candidates.sense
    by_route = route_means(candidates, weights)
    for_series = weighted_mean(by_route, weights.for_series, candidates)
    for_groups = weighted_mean(by_route, weights.for_groups, candidates)
    senseless = np.zeros(len(trading), bool)
    if sense:
        senseless = sense.senseless(for_series, trading) | sense.senseless(for_groups, trading)

    wanted = groups.add(np.where(senseless[:, None], 0, for_groups))
    found = groups.add(np.where(senseless[:, None], 0, for_series))
    scaling = np.divide(wanted, found, out=np.ones(found.shape), where=found > 1e-9)
    mean = for_series * scaling[groups.of]
    rejected = mean.sum(axis=1)
    if sense:
        senseless |= sense.senseless(mean, trading)
        mean[senseless] = sense.plain_forecast(trading)[senseless]

    modelled = np.isnan(candidates.fixed)
    mean = np.where(modelled[:, None], mean, candidates.fixed[:, None] * trading)
    return Blend(mean=mean, by_route=by_route, replaced=senseless & modelled, rejected=rejected)


def route_means(candidates: Candidates, weights: Weights) -> dict[str, np.ndarray]:
    """Each route's forecast, as series x horizon."""
    means = {}
    for name, route in candidates.routes.items():
        by_model = _capped({model: fit.mean for model, fit in route.fits.items()})
        of_nodes = weighted_mean(by_model, weights.of_models(name), candidates)
        means[name] = route.split_down(of_nodes, candidates.baseline)
    if candidates.direct is not None:
        means["direct"] = candidates.direct
        means["baseline"] = candidates.baseline
    return means


def weighted_mean(
    means: dict[str, np.ndarray], weights: Combination | RouteWeights, candidates: Candidates
) -> np.ndarray:
    by_period = weights.by_period(means, candidates)
    return np.sum([weight * means[name] for name, weight in by_period.items()], axis=0)


def _capped(means: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Among three models or more, one that runs away with a node is held near the others."""
    if len(means) < 3:
        return means
    totals = np.array([mean.sum(axis=1) for mean in means.values()])
    factors = ratio(np.minimum(totals, MOST_OVER_MEDIAN * np.median(totals, axis=0)), totals, 1)
    return {name: mean * factor[:, None] for (name, mean), factor in zip(means.items(), factors, strict=True)}
