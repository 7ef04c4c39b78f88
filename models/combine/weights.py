"""The weights with which forecasts are blended: of the models within each route, and of the routes.

A weight depends on the occasion. A model that follows the last days may be best for tomorrow, and another for four
weeks ahead or for Christmas. So each weight has three versions, and a period takes a mix of them.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.route import PRETRAINED, Candidates


@dataclass(frozen=True, kw_only=True)
class OccasionSettings:
    """Both are sizes of the effect of season and events, in log units, and were chosen on the benchmark data."""

    wholly_unusual: float = 0.25  # of the mean series: from here a period takes only the weights for unusual dates
    unforeseen: float = 0.6  # of one series: from here a pretrained model has no weight, being slow to foresee a peak


SETTINGS = OccasionSettings()


@dataclass(frozen=True, kw_only=True)
class Combination:
    """The weights of some forecasts, by name. On each occasion they add up to one."""

    near: dict[str, float] = field(default_factory=dict)  # for the first period of the horizon
    far: dict[str, float] = field(default_factory=dict)  # for its last
    unusual: dict[str, float] = field(default_factory=dict)  # for a date that the season or an event moves far

    @property
    def by_occasion(self) -> tuple[dict[str, float], ...]:
        return self.near, self.far, self.unusual

    def by_period(self, names: Collection[str], candidates: Candidates) -> dict[str, np.ndarray]:
        """Each forecast's weight in each period of the horizon. They are equal unless learnt for just these names."""
        found = {name: np.zeros(candidates.baseline.shape[1]) for name in names}
        for learnt, share in zip(self.by_occasion, occasion_shares(candidates), strict=True):
            for name in names:
                found[name] += share * (learnt[name] if learnt.keys() == set(names) else 1 / len(names))
        return found


@dataclass(frozen=True, kw_only=True)
class RouteWeights:
    """A pretrained model is weighed against the blend of all other routes, so that theirs still hold if it fails."""

    others: Combination = field(default_factory=Combination)
    pretrained: Combination = field(default_factory=Combination)

    def by_period(self, routes: Collection[str], candidates: Candidates) -> dict[str, np.ndarray]:
        """Each route's weight, for each period; with a pretrained model, as series x horizon."""
        others = self.others.by_period([route for route in routes if route != PRETRAINED], candidates)
        if PRETRAINED not in routes:
            return others
        earned = [learnt.get(PRETRAINED, 0) for learnt in self.pretrained.by_occasion] @ occasion_shares(candidates)
        earned = earned * pretrained_reliance(candidates)
        return {route: (1 - earned) * weight for route, weight in others.items()} | {PRETRAINED: earned}


@dataclass(frozen=True, kw_only=True)
class Weights:
    """All that tuning learns about combining forecasts. `Weights()` weighs them equally."""

    models: dict[str, Combination] = field(default_factory=dict)  # by route
    for_series: RouteWeights = field(default_factory=RouteWeights)  # best for one product in one store
    for_groups: RouteWeights = field(default_factory=RouteWeights)  # best for a group's total in a store
    totals: dict[str, float] = field(default_factory=dict)  # by level of stores, that of its own forecast

    def of_models(self, route: str) -> Combination:
        return self.models.get(route, Combination())


def occasion_shares(candidates: Candidates) -> np.ndarray:
    """3 x horizon: how far each period is a near one, a far one and an unusual one. The three add up to one."""
    baseline = candidates.baseline
    mean_effect = ratio(np.vecdot(baseline.T, candidates.variance.unusual.T), baseline.sum(axis=0))
    unusual = np.minimum(mean_effect.astype(np.float64) / SETTINGS.wholly_unusual, 1)
    far = np.linspace(0, 1, baseline.shape[1])
    return np.array([(1 - unusual) * (1 - far), (1 - unusual) * far, unusual])


def pretrained_reliance(candidates: Candidates) -> np.ndarray:
    """Series x horizon: the share of its weight that a pretrained model keeps."""
    return 1 - np.minimum(candidates.variance.unusual / SETTINGS.unforeseen, 1)
