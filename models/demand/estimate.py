"""What all routes start from: a partition's demand, as a product of factors.

    E units[s, t] = baseline[s] * exposure[s, t] * lift[s, t] * patterns[s, t] * calendar[group(s), t]

The lift is the effect of prices, promotions and other drivers. The patterns are a series' own weekdays, events, season
and shifts. The calendar is what a regression on its group's total in the store finds beyond those.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from shelfcast.models.demand.availability.gaps import Gaps, find_gaps
from shelfcast.models.demand.availability.lost_sales import weekly_rhythm, with_lost_sales
from shelfcast.models.demand.availability.outlook import Outlook, outlook_of
from shelfcast.models.demand.drivers import effect_of
from shelfcast.models.demand.lift import Lift, Response, fit_response, with_priors
from shelfcast.models.demand.patterns import Patterns, Recurring, fit_recurring, with_changes
from shelfcast.models.demand.spikes import without_gross_errors, without_spikes, without_unexplained_spikes
from shelfcast.models.demand.successors import with_family_sales
from shelfcast.models.demand.totals import node_batch
from shelfcast.models.group.catalogue import calendar_models
from shelfcast.models.group.fitting import Fitted, HyperparametersByModel, calendar_factor, fit_models
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.settings import Method
from shelfcast.models.structure.calendar import driver_of
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel
from shelfcast.models.structure.shelf import EMPTY

LATELY_DAYS = 28  # the last weeks, against which a coming season is unusual; chosen by judgement


@dataclass(frozen=True, kw_only=True)
class Responses:
    first: Response  # from before the patterns were known; gaps and changes are found net of this one
    final: Response


@dataclass(frozen=True, kw_only=True)
class FittedEffects:
    """What a history says of each series before any group model is fitted. It needs no hyperparameters."""

    units: np.ndarray  # series x periods, with spikes cut and lost sales added
    exposure: np.ndarray  # the same shape: the share of each period that those units stand for
    on_shelf: np.ndarray  # the same shape, as in `Panel`
    gap_percent: np.ndarray  # and the probability of a gap, where that is over a half; else zero
    outlook: Outlook
    responses: Responses
    recurring: Recurring
    patterns: Patterns

    @property
    def response(self) -> Response:
        return self.responses.final

    def cleaned(self, plan: Panel) -> Panel:
        """`plan` with the cleaned sales, and with only the regressors that were fitted."""
        drivers = {name: plan.drivers[name] for name in self.response.coefficients}
        return replace(
            plan, units=self.units, exposure=self.exposure, on_shelf=self.on_shelf, sold_out=None, drivers=drivers
        )

    def lift(self, plan: Panel) -> Lift:
        """The lift under `plan`. A regressor that was not fitted has its prior effect, in the horizon only."""
        fitted = self.response.coefficients
        ahead = np.arange(plan.periods + plan.horizon) >= plan.periods
        drivers = {name: values if name in fitted else values * ahead for name, values in plan.drivers.items()}
        lift = Lift.of(drivers, with_priors(fitted, list(drivers), len(plan.units)), self.patterns.factor.shape)
        return replace(lift, coefficients=fitted)


@dataclass(frozen=True, kw_only=True)
class GroupFits:
    """The group models' fits to each group's total in each store, net of its series' lift and patterns."""

    nodes: Nodes
    by_model: dict[str, Fitted]
    calendar: np.ndarray  # groups x (periods + horizon): the factor that the calendar regression found
    totals: np.ndarray  # groups x periods, net of that too; NaN where too little was on show
    planned_lift: np.ndarray  # series x horizon: the lift that the forecasts in `by_model` are for


@dataclass(frozen=True, kw_only=True)
class DemandEstimate:
    """The factors of the equation above, under one plan."""

    panel: Panel  # cleaned
    lift: Lift
    patterns: Patterns
    groups: GroupFits
    expected: np.ndarray  # series x (periods + horizon): lift x patterns x calendar
    levels: np.ndarray  # each series' baseline at the origin, from its own sales alone
    mixes: np.ndarray  # classes of series x half-lives: the weights of which a baseline is made
    in_gap: np.ndarray  # series x periods
    range_factors: dict[str, np.ndarray] = field(default_factory=dict)  # as `Shares.factors`

    @property
    def shifted(self) -> np.ndarray:
        """Whether each series' history is restated at a new level."""
        return np.asarray(self.patterns.shifts.logs.any(axis=1))

    @property
    def unusual(self) -> np.ndarray:
        """Series x horizon: how far the season and the events lie from those of the last weeks, in log units."""
        now = self.panel.periods
        first = max(now - self.panel.span(LATELY_DAYS), 0)
        lately = np.log(self.patterns.season[:, first:now]).mean(axis=1, keepdims=True)
        return np.abs(np.log(self.patterns.season[:, now:]) - lately) + self.patterns.event_size

    def driver_effects(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each driver's log factor, as series x horizon."""
        effects: dict[str, np.ndarray] = {}
        for name, coefficients in self.lift.coefficients.items():
            logs = self.panel.drivers[name][:, self.panel.periods :] * coefficients[:, None]
            effects[effect_of(name)] = effects.get(effect_of(name), 0) + logs
        yield from effects.items()

    def calendar_effects(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each part of the calendar's log factor, as groups x horizon: the group's own, and the mean of its series'."""
        effects = self.regressed_effects()
        groups = self.groups.nodes
        levels = self.levels[:, None]
        for name, logs in self.patterns.ahead.items():
            mean = ratio(groups.add(levels * np.exp(logs)), groups.add(levels), otherwise=1)
            effects[name] = effects.get(name, 0) + np.log(mean)
        yield from effects.items()

    def regressed_effects(self) -> dict[str, np.ndarray]:
        """What the calendar regression adds to the series' own patterns, as groups x horizon."""
        design = self.panel.calendar.design
        matrices = design.matrices[:, self.panel.periods : self.panel.periods + self.panel.horizon]
        ahead = replace(design, matrices=matrices, variant=design.variant[self.groups.nodes.store])
        return {
            name: np.log(calendar_factor(ahead, fit.effects, name))
            for fit in self.groups.by_model.values()
            if fit.effects is not None
            for name in sorted({*map(driver_of, design.names)} - {"trend"})
        }


def fit_effects(
    panel: Panel, *, responses: Responses | None = None, recurring: Recurring | None = None
) -> FittedEffects:
    """Clean the sales, and estimate the lift and the patterns. Each needs the other, so they take turns.

    The `responses` and the `recurring` effects take most of the time, and are not estimated if they are given.
    """
    past = np.s_[:, : panel.periods]
    panel = without_spikes(without_gross_errors(with_family_sales(panel)))
    rhythm = weekly_rhythm(panel).astype(np.float32)
    shape = (len(panel.units), panel.periods + panel.horizon)
    first_response = responses.first if responses else fit_response(panel, rhythm)
    lift = Lift.of(panel.drivers, first_response.coefficients, shape)

    gaps = find_gaps(panel, lift.factor[past] * rhythm)
    in_gap = (gaps.probability > 0.5) & panel.in_range
    panel = _without_gaps(panel, gaps)
    if in_gap.any() or panel.sold_out is not None:
        panel = with_lost_sales(panel, lift.factor[past] * rhythm)

    recurring = recurring or fit_recurring(panel, lift.factor)
    patterns = with_changes(panel, lift.factor, recurring)
    # Deals often fall on holidays and in the season, and must not get the credit for those.
    response = responses.final if responses else fit_response(panel, rhythm * patterns.factor[past])
    lift = Lift.of(panel.drivers, response.coefficients, shape)
    panel = without_unexplained_spikes(panel, lift.factor[past] * patterns.factor[past])
    return FittedEffects(
        units=panel.units,
        exposure=panel.exposure,
        on_shelf=panel.in_range,
        gap_percent=np.rint(100 * gaps.probability * in_gap).astype(np.uint8),
        outlook=outlook_of(panel, in_gap[:, -1]),
        responses=Responses(first=first_response, final=response),
        recurring=recurring,
        patterns=patterns,
    )


def _without_gaps(panel: Panel, gaps: Gaps) -> Panel:
    """A gap says nothing of demand. An empty shelf out of season does: nobody wanted the product then."""
    on_shelf = gaps.probability <= 0.5
    exposure = panel.exposure * on_shelf
    if panel.shelf is not None:
        unwanted = gaps.out_of_season & (panel.shelf == EMPTY)
        exposure = np.where(unwanted, panel.openness[panel.store, : panel.periods], exposure)
    return replace(
        panel,
        exposure=exposure,
        sold_out=None if panel.sold_out is None else panel.sold_out & on_shelf,
        on_shelf=panel.in_range & on_shelf,
        out_of_season=gaps.out_of_season,
    )


def fit_groups(
    panel: Panel,
    lift: Lift,
    patterns: Patterns,
    *,
    method: Method,
    hyperparameters: HyperparametersByModel,
    checked: bool = False,
) -> GroupFits:
    """`panel` is cleaned. Without the route `store_group`, only the models that learn the calendar are fitted."""
    past = np.s_[:, : panel.periods]
    groups = Nodes.gather(panel.group, panel.store)
    expected = lift.factor * patterns.factor
    batch = node_batch(
        panel, groups, expected, lift.passing, patterns.season, over_chain=False, selector=method.selector
    )
    models = method.models if "store_group" in method.routes else calendar_models(method.models)
    fits, calendar = fit_models(batch, models, hyperparameters, checked)
    return GroupFits(
        nodes=groups,
        by_model=fits,
        calendar=calendar.astype(np.float32),
        totals=batch.values / calendar[past],
        planned_lift=lift.passing[:, panel.periods :].copy(),
    )


def expected_factor(lift: Lift, patterns: Patterns, groups: GroupFits) -> np.ndarray:
    """Series x (periods + horizon): all that is known to move sales."""
    return lift.factor * patterns.factor * groups.calendar[groups.nodes.of]
