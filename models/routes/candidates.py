"""Runs a night's routes on one partition."""

import numpy as np

from shelfcast.models.demand.baseline import noise_ratios
from shelfcast.models.demand.estimate import DemandEstimate, FormsFor, Groundwork, estimate_demand, lay_groundwork
from shelfcast.models.demand.life_cycle import constants, stopped_selling, with_cold_starts
from shelfcast.models.demand.own_errors import error_shapes, level_errors
from shelfcast.models.demand.totals import node_batch
from shelfcast.models.group.fitting import fit_models
from shelfcast.models.routes.direct.boosters import Boosters
from shelfcast.models.routes.direct.correction import corrected
from shelfcast.models.routes.paper import forecast_by_paper
from shelfcast.models.routes.pretrained.route import Pretrained, pretrained_route
from shelfcast.models.routes.route import PRETRAINED, Candidates, Doubts, Route
from shelfcast.models.routes.sense import sense_of
from shelfcast.models.routes.shares import shares_within
from shelfcast.models.routes.store_totals import StoreTotals
from shelfcast.models.settings import Method
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel

LARGEST_GIVE_BACK = 4.0


def forecast_routes(
    panel: Panel,
    method: Method,
    forms: FormsFor,
    boosters: Boosters | None,
    *,
    checked: bool = False,
    replaying: bool = False,
    groundwork: Groundwork | None = None,
    pretrained: Pretrained | None = None,
) -> tuple[Candidates, DemandEstimate | None]:
    """`checked` also tests the group models' residuals; `groundwork` is that of `panel`, if it is known.

    The paper's method estimates no demand.
    """
    if method.by_paper:
        return forecast_by_paper(panel, method.paper, panel.group), None
    demand = estimate_demand(groundwork or lay_groundwork(panel), method, forms, checked)
    return _from_demand(demand, method, forms, boosters, pretrained, checked, replaying), demand


def _from_demand(
    demand: DemandEstimate,
    method: Method,
    forms: FormsFor,
    boosters: Boosters | None,
    pretrained: Pretrained | None,
    checked: bool,
    replaying: bool,
) -> Candidates:
    panel, groups, states, expected = demand.panel, demand.groups, demand.states, demand.expected
    now, ahead = panel.periods, np.s_[:, panel.periods :]
    baseline = with_cold_starts(panel, states.mixed(demand.mixes).astype(np.float64), states)
    stopped = stopped_selling(panel, states)
    listed = panel.listed(now, now + panel.horizon) & ~stopped[:, None]
    current = (states.observed > 0) & (panel.end >= now) & ~stopped

    # A group keeps its total: an ended product gives its share back, and a launch takes one.
    before, after = groups.add(baseline * current)[:, None], groups.add(baseline[:, None] * listed)
    give_back = np.divide(before, after, out=np.ones(after.shape), where=(before > 0) & (after > 0))
    trading = listed * panel.openness[ahead][panel.store]
    on_sale = trading * np.clip(give_back, 1 / LARGEST_GIVE_BACK, LARGEST_GIVE_BACK)[groups.of]

    def split(nodes: Nodes, factor: np.ndarray) -> np.ndarray:
        share = shares_within(nodes.of, baseline * current)
        total = nodes.add(baseline * current)[nodes.of]
        share = np.where(total > 0, np.where(current, share, baseline / np.maximum(total, 1e-12)), np.nan)
        return (share[:, None] * factor[ahead] * on_sale).astype(np.float32)

    routes = {}
    if "store_group" in method.routes:
        routes["store_group"] = Route(
            groups, demand.group_fits, split(groups, demand.lift.factor * demand.patterns.factor)
        )
    if "chain_product" in method.routes:
        products = Nodes.gather(panel.product, np.zeros_like(panel.store))
        batch = node_batch(panel, products, expected, demand.lift.factor, demand.patterns.season, True, method.selector)
        fits, _ = fit_models(batch, method.models, forms("chain_product", products), checked)
        routes["chain_product"] = Route(products, fits, split(products, expected))
    uncorrected = (baseline[:, None] * expected[ahead] * on_sale).astype(np.float32)
    foretold = None
    if pretrained:
        routes[PRETRAINED] = asked = pretrained_route(demand, pretrained, split, uncorrected)
        foretold = asked.shapes
    direct = None
    if "direct" in method.routes:
        direct = (
            uncorrected if boosters is None else (corrected(demand, boosters, replaying) * on_sale).astype(np.float32)
        )
        direct = np.where(np.isnan(direct), uncorrected, direct)
    steady = np.where((give_back == 1).all(axis=1)[groups.of] | (baseline == 0), constants(panel), np.nan)
    noise = np.where(np.isnan(steady), noise_ratios(states), 0)
    weight, lifted = panel.exposure * expected[:, :now], np.abs(np.log(demand.lift.factor[ahead]))
    own, shapes = level_errors(panel, weight, demand.mixes, noise), error_shapes(panel, weight)
    doubts = Doubts(own, demand.unusual, lifted, shapes, foretold)
    totals = StoreTotals.of(demand, baseline * current, uncorrected) if method.reconciled else None
    has_history, ended = states.observed > 0, ~listed.any(axis=1)
    return Candidates(
        groups=groups,
        routes=routes,
        direct=direct,
        baseline=uncorrected,
        fixed=steady,
        trading=trading,
        noise=noise,
        has_history=has_history,
        ended=ended,
        doubts=doubts,
        totals=totals,
        on_sale=on_sale,
        sense=sense_of(panel, demand.lift.factor, method.gross_factor),
    )
