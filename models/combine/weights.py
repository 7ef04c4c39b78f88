"""The weights with which forecasts are blended: of the models within each route, and of the routes."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from shelfcast.models.routes.route import PRETRAINED, Candidates

# A pretrained model is slow to foresee a peak. So it loses its weight as season and events move a series, and has none
# from this effect on, in log units. Chosen on the benchmark data.
UNFORESEEN = 0.6

ByName = dict[str, float]
"""The weights of some forecasts. They add up to one."""


@dataclass(frozen=True, kw_only=True)
class Weights:
    """All that tuning learns about combining forecasts. `Weights()` weighs them equally."""

    models: dict[str, ByName] = field(default_factory=dict)  # by route
    routes: ByName = field(default_factory=dict)  # all but the pretrained one
    pretrained: float = 0.0  # against the blend of the other routes, so that their weights still hold if it fails
    totals: dict[str, float] = field(default_factory=dict)  # by level of stores, that of its own forecast

    def of_models(self, route: str, models: Collection[str]) -> ByName:
        return _learnt_or_equal(self.models.get(route, {}), models)

    def of_routes(self, routes: Collection[str], candidates: Candidates) -> dict[str, np.ndarray]:
        """Each route's weight: 1 x 1 or, beside a pretrained model, series x horizon."""
        others = _learnt_or_equal(self.routes, [route for route in routes if route != PRETRAINED])
        if PRETRAINED not in routes:
            return {route: np.full((1, 1), weight) for route, weight in others.items()}
        earned = self.pretrained * pretrained_reliance(candidates).astype(np.float64)
        return {route: (1 - earned) * weight for route, weight in others.items()} | {PRETRAINED: earned}


def pretrained_reliance(candidates: Candidates) -> np.ndarray:
    """Series x horizon: the share of its weight that a pretrained model keeps."""
    return 1 - np.minimum(candidates.variance.unusual / UNFORESEEN, 1)


def _learnt_or_equal(learnt: ByName, names: Collection[str]) -> ByName:
    """Weights that were learnt for other names than these are of no use."""
    return {name: learnt[name] if learnt.keys() == set(names) else 1 / len(names) for name in names}
