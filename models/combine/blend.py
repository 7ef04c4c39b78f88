"""Blends models within a route, and then routes, with weights by the lead and by how unusual the date is."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.route import PRETRAINED, Candidates, Route

PAIRS, GROUPS, REST = "pairs", "groups", "rest"
OCCASIONS = ("near", "far", "unusual")
# A date is wholly unusual when season and holidays move the mean series this far, in log units.
UNUSUAL = 0.25
# A pretrained model is slow to foresee a peak: it has no say where they move its series this far.
UNFORESEEN = 0.6
WILDEST = 2.0

Weights = dict[str, dict[str, float]]
"""By route, its models' weights; under PAIRS and GROUPS, the routes' weights for series and for their totals.

Under `with_pretrained` of those two, the weight of a pretrained model against all the REST. So without it, the
other weights still hold. Each key is followed by " / " and one of OCCASIONS.
"""


def occasions(candidates: Candidates) -> np.ndarray:
    """OCCASIONS x horizon: how far each period is each of them. The three add up to one."""
    baseline = candidates.baseline
    moved = ratio(np.vecdot(baseline.T, candidates.doubts.unusual.T), baseline.sum(axis=0))
    unusual, far = np.minimum(moved.astype(np.float64) / UNUSUAL, 1), np.linspace(0, 1, baseline.shape[1])
    return np.array([(1 - unusual) * (1 - far), (1 - unusual) * far, unusual])


def pretrained_say(candidates: Candidates) -> np.ndarray:
    """Series x horizon: the share of its weight that a pretrained model keeps."""
    return 1 - np.minimum(candidates.doubts.unusual / UNFORESEEN, 1)


def with_pretrained(key: str) -> str:
    return f"{key} with {PRETRAINED}"


def weights_of(weights: Weights, key: str, names: Iterable[str], candidates: Candidates) -> dict[str, np.ndarray]:
    """For each name, its weight in each period: as learnt, or equal where none were.

    PRETRAINED must earn its own, and with it the weights are series x horizon.
    """
    names = list(names)
    if key in (PAIRS, GROUPS) and PRETRAINED in names:
        keys = (f"{with_pretrained(key)} / {occasion}" for occasion in OCCASIONS)
        earned = [weights.get(own, {}).get(PRETRAINED, 0) for own in keys] @ occasions(candidates)
        earned = earned * pretrained_say(candidates)
        rest = weights_of(weights, key, (name for name in names if name != PRETRAINED), candidates)
        return {name: (1 - earned) * weight for name, weight in rest.items()} | {PRETRAINED: earned}
    found = {name: np.zeros(candidates.baseline.shape[1]) for name in names}
    for occasion, share in zip(OCCASIONS, occasions(candidates), strict=True):
        learnt = weights.get(f"{key} / {occasion}", {})
        for name in names:
            found[name] += share * (learnt[name] if learnt.keys() == set(names) else 1 / len(names))
    return found


def route_means(candidates: Candidates, weights: Weights) -> dict[str, np.ndarray]:
    def split_down(name: str, route: Route) -> np.ndarray:
        totals = mix(_tamed({model: fit.mean for model, fit in route.fits.items()}), weights, name, candidates)
        return route.split_down(totals, candidates.baseline)

    means = {name: split_down(name, route) for name, route in candidates.routes.items()}
    if candidates.direct is None:
        return means
    return means | {"direct": candidates.direct, "baseline": candidates.baseline}


@dataclass(frozen=True, kw_only=True)
class Blend:
    mean: np.ndarray  # series x horizon
    by_route: dict[str, np.ndarray]  # the same of each route alone
    replaced: np.ndarray  # for each series, whether its forecast made no sense, so that `mean` is its plain one
    rejected: np.ndarray  # for each series, the total that it would have had


def blend(candidates: Candidates, weights: Weights) -> Blend:
    """The routes that are best for series set the shares, and those that are best for groups the totals.

    A series that makes no sense gets its plain forecast, and has no part in its group's total.
    """
    means = route_means(candidates, weights)
    groups, trading, sense = candidates.groups, candidates.trading, candidates.sense
    for_series = mix(means, weights, PAIRS, candidates)
    for_groups = mix(means, weights, GROUPS, candidates)
    senseless = np.zeros(len(trading), bool)
    if sense:
        senseless = sense.senseless(for_series, trading) | sense.senseless(for_groups, trading)

    wanted, found = (groups.add(np.where(senseless[:, None], 0, part)) for part in (for_groups, for_series))
    scaling = np.divide(wanted, found, out=np.ones(found.shape), where=found > 1e-9)
    mean = for_series * scaling[groups.of]
    rejected = mean.sum(axis=1)
    if sense:
        senseless |= sense.senseless(mean, trading)
        mean[senseless] = sense.plain_forecast(trading)[senseless]

    modelled = np.isnan(candidates.fixed)
    mean = np.where(modelled[:, None], mean, candidates.fixed[:, None] * trading)
    return Blend(mean=mean, by_route=means, replaced=senseless & modelled, rejected=rejected)


def _tamed(means: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Among three models or more, one that runs away with a node is held to WILDEST times the median."""
    if len(means) < 3:
        return means
    totals = np.array([mean.sum(axis=1) for mean in means.values()])
    factors = ratio(np.minimum(totals, WILDEST * np.median(totals, axis=0)), totals, 1)
    return {name: mean * factor[:, None] for (name, mean), factor in zip(means.items(), factors, strict=True)}


def mix(means: dict[str, np.ndarray], weights: Weights, key: str, candidates: Candidates) -> np.ndarray:
    return np.sum([weight * means[name] for name, weight in weights_of(weights, key, means, candidates).items()], 0)
