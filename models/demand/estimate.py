"""What all routes start from: a partition's demand, as baseline x lift x calendar."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.demand.baseline import States, choose_mixes, states_at
from shelfcast.models.demand.cleaning import weekly_rhythm, with_lost_sales
from shelfcast.models.demand.drivers import effect_of
from shelfcast.models.demand.lift import Lift, fit_lift
from shelfcast.models.demand.patterns import Patterns, fit_patterns
from shelfcast.models.demand.spikes import without_gross_errors, without_spikes, without_unexplained_spikes
from shelfcast.models.demand.totals import node_batch
from shelfcast.models.group.catalogue import calendar_models
from shelfcast.models.group.fitting import Fitted, Forms, calendar_factor, fit_models
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.settings import Method
from shelfcast.models.structure.calendar import driver_of
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

LATELY_DAYS = 28

FormsFor = Callable[[str, Nodes], Forms]
"""The stored forms of a route's nodes."""


@dataclass(frozen=True)
class Groundwork:
    """What the history says before any tuning."""

    panel: Panel  # cleaned
    lift: Lift
    patterns: Patterns


@dataclass(frozen=True)
class DemandEstimate(Groundwork):
    groups: Nodes  # each modelled group in each store
    group_fits: dict[str, Fitted]
    group_totals: np.ndarray  # groups x periods, net of `expected`; NaN where too little was on show
    expected: np.ndarray  # lift x calendar, as series x (periods + horizon)
    states: States  # at the origin
    mixes: np.ndarray  # of half-lives, by class of series

    @property
    def shifted(self) -> np.ndarray:
        """Whether each series' history is restated at a new level."""
        return np.asarray(self.patterns.shifts.logs.any(axis=1))

    @property
    def unusual(self) -> np.ndarray:
        """Series x horizon: how far the season and the events lie from those of the last weeks, in log units."""
        panel, season = self.panel, self.patterns.season
        lately = np.log(season[:, max(panel.periods - panel.span(LATELY_DAYS), 0) : panel.periods]).mean(
            axis=1, keepdims=True
        )
        return np.abs(np.log(season[:, panel.periods :]) - lately) + self.patterns.event_size

    def driver_effects(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each driver's log factor, as series x horizon."""
        effects: dict[str, np.ndarray] = {}
        for name, coefficients in self.lift.coefficients.items():
            logs = self.panel.drivers[name][:, self.panel.periods :] * coefficients[:, None]
            effects[effect_of(name)] = effects.get(effect_of(name), 0) + logs
        yield from effects.items()

    def calendar_effects(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each part of the calendar's log factor, as groups x horizon: the group's own, and the mean of its series'."""
        effects, level = self.regressed_effects(), self.states.mixed(self.mixes)[:, None]
        for name, logs in self.patterns.ahead.items():
            mean = ratio(self.groups.add(level * np.exp(logs)), self.groups.add(level), 1)
            effects[name] = effects.get(name, 0) + np.log(mean)
        yield from effects.items()

    def regressed_effects(self) -> dict[str, np.ndarray]:
        """What the calendar regression adds to the series' own patterns, as groups x horizon."""
        design = self.panel.calendar.design
        matrices, variant = design.matrices[:, self.panel.periods :], design.variant[self.groups.store]
        ahead = replace(design, matrices=matrices, variant=variant)
        return {
            name: np.log(calendar_factor(ahead, effects, name))
            for effects in (fit.effects for fit in self.group_fits.values() if fit.effects is not None)
            for name in sorted({*map(driver_of, design.names)} - {"trend"})
        }


def lay_groundwork(panel: Panel) -> Groundwork:
    panel = without_spikes(without_gross_errors(panel))
    rhythm, past = weekly_rhythm(panel), np.s_[:, : panel.periods]
    lift = fit_lift(panel, rhythm)
    if panel.sold_out is not None:
        panel = with_lost_sales(panel, lift.factor[past] * rhythm)
        lift = fit_lift(panel, rhythm)
    patterns = fit_patterns(panel, lift.factor)
    panel = without_unexplained_spikes(panel, lift.factor[past] * patterns.factor[past])
    return Groundwork(panel, lift, patterns)


def estimate_demand(groundwork: Groundwork, method: Method, forms: FormsFor, checked: bool = False) -> DemandEstimate:
    """The calendar is learnt by the group models of `store_group`, so their fits come with it."""
    panel, lift, patterns = groundwork.panel, groundwork.lift, groundwork.patterns
    past, groups = np.s_[:, : panel.periods], Nodes.gather(panel.group, panel.store)
    models = method.models if "store_group" in method.routes else calendar_models(method.models)
    expected = lift.factor * patterns.factor
    in_totals = expected
    if patterns.shifts.to_launches.any():
        in_totals = expected.copy()
        in_totals[past] *= np.exp(-patterns.shifts.to_launches)
    batch = node_batch(panel, groups, in_totals, lift.factor, patterns.season, False, method.selector)
    fits, calendar = fit_models(batch, models, forms("store_group", groups), checked)
    expected *= calendar.astype(np.float32)[groups.of]

    weight, rows = panel.exposure * expected[past], np.arange(len(expected))
    states = states_at(panel.units, weight, panel.calendar.frequency, rows, np.full(len(rows), panel.periods))
    return DemandEstimate(
        panel,
        lift,
        patterns,
        groups,
        fits,
        batch.values / calendar[past],
        expected,
        states,
        choose_mixes(panel, weight),
    )
