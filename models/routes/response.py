"""The routes' answer to another plan, without fitting anything again.

Every fit reads only the history. So while that stays the same, a plan moves the routes only through the lift ahead:
by its ratio, by what a group's regression makes of it, and by what the direct route's trees make of the new features.
"""

import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shelfcast.models.demand.drivers import driver_behind
from shelfcast.models.demand.estimate import DemandEstimate
from shelfcast.models.demand.lift import Lift, lift_of
from shelfcast.models.group.fitting import DRIVER_EFFECTS
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.direct.correction import corrected
from shelfcast.models.routes.direct.features import Known
from shelfcast.models.routes.route import Candidates
from shelfcast.models.routes.store_totals import by_store
from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True)
class Response:
    """What a night learnt of one partition, less all that its panel gives again."""

    candidates: Candidates
    history: int  # a checksum of the regressors' past
    ahead: dict[str, np.ndarray]  # the regressors, as series x horizon
    coefficients: dict[str, np.ndarray]
    group_effects: np.ndarray  # of each group's log lift, beyond that of its series
    calendar: np.ndarray  # series x (periods + horizon): all that is expected but the lift
    mixes: np.ndarray
    shifted: np.ndarray
    cleaned: tuple[np.ndarray, np.ndarray, np.ndarray]  # the cells that cleaning changed, their units and exposure

    @classmethod
    def of(cls, panel: Panel, candidates: Candidates, demand: DemandEstimate) -> Self:
        """`panel` is the one that `demand` was estimated from."""
        clean, lift = demand.panel, demand.lift
        cells = np.flatnonzero((clean.units != panel.units) | (clean.exposure != panel.exposure))
        effects = [
            fit.effects[:, -1] for fit in demand.group_fits.values() if fit.effects is not None and panel.drivers
        ]
        return cls(
            candidates,
            _checksum(panel, lift.coefficients),
            {name: values[:, panel.periods :].copy() for name, values in panel.drivers.items()},
            lift.coefficients,
            effects[0] if effects else np.zeros(len(demand.groups)),
            demand.expected / lift.factor,
            demand.mixes,
            demand.shifted,
            (cells, clean.units.flat[cells], clean.exposure.flat[cells]),
        )

    def holds_for(self, panel: Panel) -> bool:
        """Whether the plan of `panel` leaves the history as it was."""
        return _checksum(panel, self.coefficients) == self.history

    def to(self, panel: Panel, boosters: Boosters | None) -> Candidates:
        """The candidates under the plan of `panel`. A regressor that the night did not have gets its prior effect."""
        old, groups, ahead = self.candidates, self.candidates.groups, np.s_[:, panel.periods :]
        planned, shape = {name: values[ahead] for name, values in panel.drivers.items()}, old.baseline.shape
        priors = {name: np.full(shape[0], driver_behind(name).prior[0], np.float32) for name in planned}
        before, after = (
            lift_of(self.ahead, self.coefficients, shape),
            lift_of(planned, priors | self.coefficients, shape),
        )
        level = old.baseline / (before * self.calendar[ahead])
        index = np.log(ratio(groups.add(level * after), groups.add(level * before), 1))
        together = np.exp(index * np.clip(self.group_effects, *DRIVER_EFFECTS)[:, None])
        change = after / before * together[groups.of]

        routes = dict(old.routes)
        for name, route in old.routes.items():
            if name == "store_group":
                own = np.exp(index * self.group_effects[:, None])
                fits = {
                    model: replace(fit, mean=fit.mean * (together if fit.effects is None else own))
                    for model, fit in route.fits.items()
                }
                routes[name] = replace(route, fits=fits, split=route.split * (after / before))
            else:
                routes[name] = replace(route, split=route.split * change)
        baseline, direct, totals = old.baseline * change, None, old.totals
        if old.direct is not None:
            direct = old.direct * change
            moved = np.any([planned[name] != was for name, was in self.ahead.items()], axis=0)
            if boosters and moved.any():
                rows = np.flatnonzero(moved.any(axis=1))
                known = self._known(panel, together[groups.of])
                # The trees know only the night's regressors, so the effect of any other comes on top.
                beyond = after[rows] / known.lift.factor[ahead][rows]
                means = corrected(known, boosters, False, rows) * old.on_sale[rows] * beyond
                direct[rows] = np.where(np.isnan(means), baseline[rows], means)
        if totals:
            totals = replace(totals, ahead=by_store(panel.store, len(panel.openness)).add(baseline))
        sense = old.sense and replace(old.sense, lift=after)
        return replace(old, routes=routes, direct=direct, baseline=baseline, totals=totals, sense=sense)

    def _known(self, panel: Panel, together: np.ndarray) -> Known:
        cells, units, exposure = self.cleaned[0], panel.units.copy(), panel.exposure.copy()
        units.flat[cells], exposure.flat[cells] = self.cleaned[1:]
        drivers = {name: panel.drivers[name] for name in self.coefficients}
        lift = Lift(self.coefficients, lift_of(drivers, self.coefficients, self.calendar.shape))
        expected = self.calendar * lift.factor
        expected[:, panel.periods :] *= together
        clean = replace(panel, units=units, exposure=exposure, drivers=drivers)
        return Known(clean, lift, expected, self.mixes, self.shifted)


def _checksum(panel: Panel, regressors: Collection[str]) -> int:
    total = 0
    for name in regressors:
        total = zlib.crc32(np.ascontiguousarray(panel.drivers[name][:, : panel.periods]).data, total)
    return total
