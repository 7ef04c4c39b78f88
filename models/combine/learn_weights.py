"""Learns the blend's weights from the errors in the folds of a rolling-origin validation."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.combine.blend import route_means, weighted_sum
from shelfcast.models.combine.folds import Fold
from shelfcast.models.combine.weights import ByName, Weights, pretrained_reliance
from shelfcast.models.numerics.weights import weights_by_evidence
from shelfcast.models.routes.route import PRETRAINED

OTHER_ROUTES = "others"


@dataclass(frozen=True, kw_only=True)
class WeightSettings:
    """The prior of the weights. The values were chosen on the benchmark data."""

    # Relative to that of any other model or route. The direct route's errors are least like the others'.
    prior_means: tuple[tuple[str, float], ...] = (("baseline", 0.2), ("direct", 2.0), (PRETRAINED, 0.25))
    model_sd: float = 0.15
    route_sd: float = 0.1
    pretrained_sd: float = 1.0  # from one chain to the next, it deserves anything from no weight to most of it
    least_squared_error: float = 0.1  # over a node's scale; keeps a node that all forecast well from counting too much


SETTINGS = WeightSettings()


def learn_weights(folds: Iterable[Fold], pretrained: bool = False) -> Weights:
    """Find the weights w, non-negative and adding up to one, with the least

        sum over nodes n of revenue[n] * sqrt(mean over periods t of (w @ error[:, n, t]) ** 2 / scale[n])

    which is the weighted RMSSE, with a normal prior on w. This is the combination of Bates and Granger (1969), "The
    combination of forecasts", shrunk toward the prior. The models of each route are weighed first, then the routes,
    and then a `pretrained` model, which only some folds need have. Each of these goes through `folds` anew, so it
    must not be an iterator.
    """
    by_route: dict[str, _Errors] = defaultdict(_Errors)
    for fold in folds:
        _add_errors_of_models(by_route, fold)
    weights = Weights(models={route: errors.best_weights(SETTINGS.model_sd) for route, errors in by_route.items()})

    of_routes = _Errors()
    for fold in folds:
        means = route_means(fold.candidates, weights)
        means.pop(PRETRAINED, None)
        of_routes.add_series(fold, means)
    weights = replace(weights, routes=of_routes.best_weights(SETTINGS.route_sd))
    return replace(weights, pretrained=_weight_of_pretrained(folds, weights)) if pretrained else weights


class _Errors:
    """How some forecasts erred together: by origin, the sums of the products of their errors."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.products: dict[int, np.ndarray] = {}  # forecasts x forecasts

    def add_series(self, fold: Fold, means: dict[str, np.ndarray]) -> None:
        errors = {name: fold.errors(mean) for name, mean in means.items()}
        self.add(fold, errors, revenue=fold.revenue, scale=fold.scales.series)

    def add(self, fold: Fold, errors: dict[str, np.ndarray], *, revenue: np.ndarray, scale: np.ndarray) -> None:
        """Each forecast's errors are nodes x horizon. `scale` is each node's mean squared one-step change."""
        stacked = np.stack(list(errors.values())).astype(np.float64)
        importance = np.divide(revenue, scale, out=np.zeros(len(scale)), where=scale > 0)
        # The root in RMSSE, as a reweighting: a node that every forecast missed by far must not decide the weights.
        squared_error = (stacked**2).mean(axis=(0, 2)) / np.maximum(scale, 1e-12)
        importance /= np.sqrt(SETTINGS.least_squared_error + squared_error)

        scaled = (stacked * np.sqrt(importance)[:, None]).reshape(len(stacked), -1)
        self.products[fold.origin] = self.products.get(fold.origin, 0) + scaled @ scaled.T
        self.names = list(errors)

    def best_weights(self, prior_sd: float) -> ByName:
        if not self.products:
            return {}
        by_origin = np.stack(list(self.products.values()))
        prior = np.array([dict(SETTINGS.prior_means).get(name, 1.0) for name in self.names])
        weights = weights_by_evidence(by_origin, prior / prior.sum(), prior_sd)
        return dict(zip(self.names, weights.tolist(), strict=True))


def _add_errors_of_models(by_route: dict[str, _Errors], fold: Fold) -> None:
    for name, route in fold.candidates.routes.items():
        if name == PRETRAINED:  # it has but one model
            continue
        errors = {
            model: route.nodes.add(fold.errors(route.split_down(fit.mean, fold.candidates.baseline)))
            for model, fit in route.fits.items()
        }
        by_route[name].add(fold, errors, revenue=route.nodes.add(fold.revenue), scale=fold.scales.by_route[name])


def _weight_of_pretrained(folds: Iterable[Fold], weights: Weights) -> float:
    """Against the blend of the other routes. Its forecast is judged only as far as it would be relied on."""
    errors = _Errors()
    for fold in folds:
        if PRETRAINED in fold.candidates.routes:
            means = route_means(fold.candidates, weights)
            pretrained = means.pop(PRETRAINED)
            others = weighted_sum(means, weights.of_routes(means, fold.candidates))
            departure = pretrained_reliance(fold.candidates) * (pretrained - others)
            errors.add_series(fold, {OTHER_ROUTES: others, PRETRAINED: others + departure})
    return errors.best_weights(SETTINGS.pretrained_sd).get(PRETRAINED, 0.0)
