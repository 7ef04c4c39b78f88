"""Learns the blend's weights from the errors in the folds of a rolling-origin validation."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.combine.blend import route_means, weighted_mean
from shelfcast.models.combine.folds import Fold
from shelfcast.models.combine.weights import Combination, RouteWeights, Weights, occasion_shares, pretrained_reliance
from shelfcast.models.numerics.weights import weights_by_evidence
from shelfcast.models.routes.route import PRETRAINED

OTHER_ROUTES = "others"


@dataclass(frozen=True, kw_only=True)
class WeightSettings:
    """The prior of the weights. The values were chosen on the benchmark data."""

    # Relative to that of any other model or route. The direct route holds the baseline, and errs least like the rest.
    prior_means: tuple[tuple[str, float], ...] = (("baseline", 0.2), ("direct", 2.0), (PRETRAINED, 0.25))
    model_sd: float = 0.15
    route_sd: float = 0.1
    pretrained_sd: float = 1.0  # from one chain to the next, it deserves anything from no weight to most of it
    occasion_sd: float = 0.05  # of one occasion's weight about that for all occasions
    least_squared_error: float = 0.1  # over a node's scale; keeps a node that all forecast well from counting too much


SETTINGS = WeightSettings()


def learn_weights(folds: Iterable[Fold], pretrained: bool = False) -> Weights:
    """Find the weights w, non-negative and adding up to one, with the least

        sum over nodes n of revenue[n] * sqrt(mean over periods t of (w @ error[:, n, t]) ** 2 / scale[n])

    which is the weighted RMSSE, with a normal prior on w. This is the combination of Bates and Granger (1969), "The
    combination of forecasts", shrunk toward the prior. The models of each route are weighed first, then the routes,
    and then a `pretrained` model, which only some folds need have. Each of these goes through `folds` once.
    """
    by_route: dict[str, _Errors] = defaultdict(_Errors)
    for fold in folds:
        _add_errors_of_models(by_route, fold)
    weights = Weights(models={route: errors.best_weights(SETTINGS.model_sd) for route, errors in by_route.items()})

    of_series = _Errors()
    of_groups = _Errors()
    for fold in folds:
        means = route_means(fold.candidates, weights)
        means.pop(PRETRAINED, None)
        of_series.add_series(fold, means)
        of_groups.add_groups(fold, means)
    weights = replace(
        weights,
        for_series=RouteWeights(others=of_series.best_weights(SETTINGS.route_sd)),
        for_groups=RouteWeights(others=of_groups.best_weights(SETTINGS.route_sd)),
    )
    return _with_pretrained(folds, weights) if pretrained else weights


class _Errors:
    """How some forecasts erred together: by origin, the sums of the products of their errors."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.products: dict[int, np.ndarray] = {}  # occasions x forecasts x forecasts

    def add_series(self, fold: Fold, means: dict[str, np.ndarray]) -> None:
        errors = {name: fold.errors(mean) for name, mean in means.items()}
        self.add(fold, errors, revenue=fold.revenue, scale=fold.scales.series)

    def add_groups(self, fold: Fold, means: dict[str, np.ndarray]) -> None:
        groups = fold.candidates.groups
        errors = {name: groups.add(fold.errors(mean)) for name, mean in means.items()}
        self.add(fold, errors, revenue=groups.add(fold.revenue), scale=fold.scales.groups)

    def add(self, fold: Fold, errors: dict[str, np.ndarray], *, revenue: np.ndarray, scale: np.ndarray) -> None:
        """Each forecast's errors are nodes x horizon. `scale` is each node's mean squared one-step change."""
        stacked = np.stack(list(errors.values())).astype(np.float64)
        importance = np.divide(revenue, scale, out=np.zeros(len(scale)), where=scale > 0)
        # The root in RMSSE, as a reweighting: a node that every forecast missed by far must not decide the weights.
        squared_error = (stacked**2).mean(axis=(0, 2)) / np.maximum(scale, 1e-12)
        importance /= np.sqrt(SETTINGS.least_squared_error + squared_error)

        scaled = (stacked * np.sqrt(importance)[:, None]).transpose(2, 0, 1)
        by_period = scaled @ scaled.transpose(0, 2, 1)
        by_occasion = np.tensordot(occasion_shares(fold.candidates), by_period, 1)
        self.products[fold.origin] = self.products.get(fold.origin, 0) + by_occasion
        self.names = list(errors)

    def best_weights(self, prior_sd: float) -> Combination:
        """The weights for all occasions together are the prior of each occasion's."""
        if not self.products:
            return Combination()
        by_origin = np.stack(list(self.products.values()))
        prior = np.array([dict(SETTINGS.prior_means).get(name, 1.0) for name in self.names])
        overall = weights_by_evidence(by_origin.sum(axis=1), prior / prior.sum(), prior_sd)
        near, far, unusual = (
            dict(zip(self.names, weights_by_evidence(own, overall, SETTINGS.occasion_sd).tolist(), strict=True))
            for own in by_origin.swapaxes(0, 1)
        )
        return Combination(near=near, far=far, unusual=unusual)


def _add_errors_of_models(by_route: dict[str, _Errors], fold: Fold) -> None:
    for name, route in fold.candidates.routes.items():
        if name == PRETRAINED:  # it has but one model
            continue
        errors = {
            model: route.nodes.add(fold.errors(route.split_down(fit.mean, fold.candidates.baseline)))
            for model, fit in route.fits.items()
        }
        by_route[name].add(fold, errors, revenue=route.nodes.add(fold.revenue), scale=fold.scales.by_route[name])


def _with_pretrained(folds: Iterable[Fold], weights: Weights) -> Weights:
    of_series = _Errors()
    of_groups = _Errors()
    for fold in folds:
        if PRETRAINED in fold.candidates.routes:
            means = route_means(fold.candidates, weights)
            of_series.add_series(fold, _pretrained_and_others(fold, means, weights.for_series))
            of_groups.add_groups(fold, _pretrained_and_others(fold, means, weights.for_groups))
    return replace(
        weights,
        for_series=replace(weights.for_series, pretrained=of_series.best_weights(SETTINGS.pretrained_sd)),
        for_groups=replace(weights.for_groups, pretrained=of_groups.best_weights(SETTINGS.pretrained_sd)),
    )


def _pretrained_and_others(fold: Fold, means: dict[str, np.ndarray], weights: RouteWeights) -> dict[str, np.ndarray]:
    """The blend of the other routes; and the pretrained model's forecast, as far as it would be relied on."""
    others = {route: mean for route, mean in means.items() if route != PRETRAINED}
    blended = weighted_mean(others, weights, fold.candidates)
    departure = pretrained_reliance(fold.candidates) * (means[PRETRAINED] - blended)
    return {OTHER_ROUTES: blended, PRETRAINED: blended + departure}
