"""The fitted model of one partition. A night, a fold of the validation and a what-if all forecast through it:

    model = DemandModel.fit(panel, method, hyperparameters)              # once a week: estimates all from the history
    model = DemandModel.update(weekly, panel, method, hyperparameters)   # any other night: takes its `weekly` as given
    candidates, demand = model.predict(plan)                             # reads the prices and promotions ahead

A plan is a panel with the history that the model was fitted to. The night's own plan is the panel itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shelfcast.models.demand.availability.chances import chances_of_sale
from shelfcast.models.demand.baseline import choose_mixes, noise_ratios, states_at
from shelfcast.models.demand.estimate import (
    DemandEstimate,
    FittedEffects,
    GroupFits,
    expected_factor,
    fit_effects,
    fit_groups,
)
from shelfcast.models.demand.life_cycle import constants, level_guesses, with_cold_starts
from shelfcast.models.demand.own_errors import error_shapes, level_errors
from shelfcast.models.demand.totals import node_batch
from shelfcast.models.group.fitting import Fitted, HyperparametersByModel, fit_models
from shelfcast.models.numerics import TINY
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.direct.correction import corrected
from shelfcast.models.routes.paper import PaperModel
from shelfcast.models.routes.pretrained.route import Pretrained, ask_pretrained
from shelfcast.models.routes.route import PRETRAINED, Candidates, Route, VarianceTerms
from shelfcast.models.routes.sense import Sense, sense_of
from shelfcast.models.routes.shares import Shares
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.routes.weekly import WeeklyFit
from shelfcast.models.settings import Method
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

HyperparametersByRoute = Mapping[str, HyperparametersByModel]
"""By route and group model, those of each node, such as an ARIMA's orders. A model chooses any that are missing."""


@dataclass(frozen=True, kw_only=True)
class SeriesState:
    """Where each series stands at the origin, found by filtering its history net of the fitted effects."""

    levels: np.ndarray  # the baseline, from its own sales alone
    baseline: np.ndarray  # the same, with a young series drawn toward its peers
    guess: np.ndarray  # as `VarianceTerms.guess`
    dispersion: np.ndarray  # variance over mean
    error_shapes: np.ndarray  # as `VarianceTerms.shapes`
    has_history: np.ndarray
    chance: np.ndarray  # series x horizon: the share of its demand that is to be forecast; see availability/chances.py
    sense: Sense


@dataclass(frozen=True, kw_only=True)
class DemandModel:
    """All that was learnt from one partition's history, as arrays and plain values.

    The direct route's trees, the blend's weights and the variance's weights are learnt over all partitions, from the
    predictions of such models. So they are not held here.
    """

    method: Method
    hyperparameters: HyperparametersByRoute
    effects: FittedEffects
    mixes: np.ndarray  # as in DemandEstimate
    state: SeriesState
    groups: GroupFits
    products: dict[str, Fitted]  # by group model, its fit to each product over the chain; none without that route

    @property
    def weekly(self) -> WeeklyFit:
        """The part that changes slowly."""
        effects = self.effects
        return WeeklyFit(
            periods=effects.units.shape[1], responses=effects.responses, recurring=effects.recurring, mixes=self.mixes
        )

    @classmethod
    def fit(
        cls, panel: Panel, method: Method, hyperparameters: HyperparametersByRoute, *, checked: bool = False
    ) -> Self:
        """`checked` also tests the group models' residuals."""
        return cls._given(panel, method, hyperparameters, effects=fit_effects(panel), mixes=None, checked=checked)

    @classmethod
    def update(
        cls,
        weekly: WeeklyFit,
        panel: Panel,
        method: Method,
        hyperparameters: HyperparametersByRoute,
        *,
        checked: bool = False,
    ) -> Self:
        """Find the levels and states at a later origin. `weekly` has the rows and the periods of `panel`.

        The responses are estimated anew if the new periods speak against them. On the panel that `weekly` was fitted
        to, this gives the very model that `fit` gave.
        """
        responses = weekly.responses if weekly.responses_hold(panel) else None
        effects = fit_effects(panel, responses=responses, recurring=weekly.recurring)
        return cls._given(panel, method, hyperparameters, effects=effects, mixes=weekly.mixes, checked=checked)

    @classmethod
    def _given(
        cls,
        panel: Panel,
        method: Method,
        hyperparameters: HyperparametersByRoute,
        *,
        effects: FittedEffects,
        mixes: np.ndarray | None,
        checked: bool,
    ) -> Self:
        panel = effects.cleaned(panel)
        lift = effects.lift(panel)
        patterns = effects.patterns
        of_groups = hyperparameters.get("store_group", {})
        groups = fit_groups(panel, lift, patterns, method=method, hyperparameters=of_groups, checked=checked)
        expected = expected_factor(lift, patterns, groups)

        products: dict[str, Fitted] = {}
        if "chain_product" in method.routes:
            nodes = route_nodes("chain_product", panel.product, panel.group, panel.store)
            batch = node_batch(
                panel, nodes, expected, lift.factor, patterns.season, over_chain=True, selector=method.selector
            )
            products, _ = fit_models(batch, method.models, hyperparameters.get("chain_product", {}), checked)

        if mixes is None:
            mixes = choose_mixes(panel, panel.exposure * expected[:, : panel.periods])
        return cls(
            method=method,
            hyperparameters=hyperparameters,
            effects=effects,
            mixes=mixes,
            state=_filter(panel, effects, expected, mixes, sense_of(panel, lift.factor, method.gross_factor)),
            groups=groups,
            products=products,
        )

    def estimate(self, plan: Panel) -> DemandEstimate:
        """The factors of demand under `plan`."""
        panel = self.effects.cleaned(plan)
        lift = self.effects.lift(plan)
        patterns = self.effects.patterns
        groups = self.groups
        # A group model fits and forecasts in one call, with the lift as a regressor. So another lift needs another.
        if not np.array_equal(lift.passing[:, plan.periods :], groups.planned_lift):
            hyperparameters = self.hyperparameters.get("store_group", {})
            groups = fit_groups(panel, lift, patterns, method=self.method, hyperparameters=hyperparameters)
        return DemandEstimate(
            panel=panel,
            lift=lift,
            patterns=patterns,
            groups=groups,
            expected=expected_factor(lift, patterns, groups),
            levels=self.state.levels,
            mixes=self.mixes,
            in_gap=self.effects.gap_percent > 0,
        )

    def predict(
        self,
        plan: Panel,
        *,
        boosters: Boosters | None = None,
        pretrained: Pretrained | None = None,
        in_fold: bool = False,
    ) -> tuple[Candidates, DemandEstimate]:
        """Each route's forecast under `plan`, and the factors that explain them. For a series s of a node n:

            baseline        baseline[s] * expected[s, t]
            direct          the same, times the correction of the `boosters`
            store_group     total[n, t] * share[s] * lift[s, t] * patterns[s, t]
            chain_product   total[n, t] * share[s] * expected[s, t]

        A total is a group model's forecast. Each is also multiplied by the part of the period that the series is on
        sale. `in_fold` asks only the trees that were not trained on the horizon's sales.
        """
        demand = self.estimate(plan)
        state = self.state
        groups = demand.groups.nodes
        ahead = np.s_[:, plan.periods :]
        lift = demand.lift.factor[ahead].copy()  # a view would keep the whole history in memory
        expected = demand.expected[ahead]
        shares = Shares.of(
            plan,
            groups,
            baseline=state.baseline,
            current=demand.panel.current,
            transfer=demand.patterns.transfer,
            chance=state.chance,
        )
        baseline = (state.baseline[:, None] * expected * shares.on_sale).astype(np.float32)

        routes = {}
        if "store_group" in self.method.routes:
            split = shares.split(groups, lift * demand.patterns.factor[ahead])
            routes["store_group"] = Route(nodes=groups, fits=demand.groups.by_model, split=split)
        if "chain_product" in self.method.routes:
            products = route_nodes("chain_product", plan.product, plan.group, plan.store)
            routes["chain_product"] = Route(nodes=products, fits=self.products, split=shares.split(products, expected))
        asked = pretrained and ask_pretrained(demand, pretrained, shares, baseline)
        if asked:
            routes[PRETRAINED] = asked.route
        direct = baseline if "direct" in self.method.routes else None
        if direct is not None and boosters:
            by_trees = (corrected(demand, boosters, in_fold) * shares.on_sale_for_trees).astype(np.float32)
            direct = np.where(np.isnan(by_trees), baseline, by_trees)

        # A family's constant would be forecast once for each member.
        alone = np.bincount(plan.family)[plan.family] == 1
        fixed = np.where(alone, constants(replace(demand.panel, drivers=plan.drivers)), np.nan)
        noise = np.where(np.isnan(fixed), state.dispersion, 0)
        weight = demand.panel.exposure * demand.expected[:, : plan.periods]
        variance = VarianceTerms(
            own=level_errors(demand.panel, weight, self.mixes, noise),
            guess=state.guess,
            unusual=demand.unusual,
            lifted=np.abs(np.log(lift)),
            shapes=state.error_shapes,
            pretrained_shapes=asked.shapes if asked else None,
        )
        candidates = Candidates(
            groups=groups,
            routes=routes,
            direct=direct,
            baseline=baseline,
            fixed=fixed,
            trading=shares.trading,
            noise=noise,
            has_history=state.has_history,
            ended=shares.ended,
            variance=variance,
            totals=StoreTotals.of(demand, shares.current_baseline, baseline) if self.method.reconciled else None,
            sense=replace(state.sense, lift=lift * np.maximum(shares.factor, TINY)),
            answers=asked.answers if asked else {},
        )
        return candidates, replace(demand, range_factors=shares.factors)


Model = DemandModel | PaperModel


def fit_model(panel: Panel, method: Method, hyperparameters: HyperparametersByRoute) -> Model:
    """The model that `method` asks for."""
    return PaperModel(method.paper) if method.by_paper else DemandModel.fit(panel, method, hyperparameters)


def route_nodes(route: str, product: np.ndarray, group: np.ndarray, store: np.ndarray) -> Nodes:
    """The nodes whose totals a route's group models forecast, from the codes of each series."""
    return Nodes.gather(group, store) if route == "store_group" else Nodes.gather(product, np.zeros_like(store))


def _filter(panel: Panel, effects: FittedEffects, expected: np.ndarray, mixes: np.ndarray, sense: Sense) -> SeriesState:
    """`expected` is series x (periods + horizon): all that is known to move sales."""
    weight = panel.exposure * expected[:, : panel.periods]
    rows = np.arange(len(weight))
    states = states_at(panel.units, weight, panel.calendar.frequency, rows, origins=np.full_like(rows, panel.periods))
    levels = states.mixed(mixes)
    dispersion = noise_ratios(states)
    season_ahead = effects.patterns.season[:, panel.periods :].mean(axis=1)
    return SeriesState(
        levels=levels,
        baseline=with_cold_starts(panel, levels.astype(np.float64), states, season_ahead),
        guess=level_guesses(panel, dispersion),
        dispersion=dispersion,
        error_shapes=error_shapes(panel, weight),
        has_history=states.observed > 0,
        chance=chances_of_sale(panel, effects.outlook, expected=expected, mixes=mixes),
        sense=sense,
    )
