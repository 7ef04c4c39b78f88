"""Fits the events' effects in the nodes of one tier."""

from dataclasses import dataclass, replace

import numpy as np

from models.demand.events.settings import EventSettings
from models.demand.events.terms import KIND_OF_WEEKDAY, Term, kinds_of_periods
from models.demand.season.bands import log_ratio
from models.demand.tiers import Tier, dispersions
from models.numerics.random_effects import Mixture, Occurrences, fitted_weights, log_likelihoods, posterior
from models.numerics.windows import ratio
from models.structure.hierarchy import Nodes
from models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class TierEffects:
    """A row for each block: those series of one node that the same events reach."""

    block_of: np.ndarray  # each series' row
    past: np.ndarray  # x periods: log factors, with the one-off parts
    observed: np.ndarray  # x periods: sold over expected in events' periods, and 1 in the others
    ahead: dict[str, np.ndarray]  # by event, x horizon: log factors
    variance: np.ndarray  # x horizon: of their sum


@dataclass(frozen=True, kw_only=True)
class _Blocks:
    node: np.ndarray  # of each block
    variant: np.ndarray  # of the calendar
    sold: np.ndarray  # blocks x periods
    expected: np.ndarray
    dispersion: np.ndarray  # nodes x 1: a period's variance over its mean
    weekday_variance: np.ndarray  # nodes x kinds of day: how far an event's effect may depend on the kind

    def reached_by(self, term: Term, among: np.ndarray) -> tuple[np.ndarray, Nodes]:
        """Those of these blocks in which the term has fallen or will fall, and their nodes."""
        rows = among[term.falls.any(axis=1)[self.variant[among]]]
        return rows, Nodes.gather(self.node[rows], np.zeros_like(rows))


def fit_tier(
    panel: Panel,
    tier: Tier,
    terms: list[Term],
    units: np.ndarray,
    expected: np.ndarray,
    week: np.ndarray,
    settings: EventSettings,
) -> TierEffects:
    """`units` and `expected` are series x periods. `week` has the series' log factors from Monday to Sunday."""
    members = Nodes.gather(tier.nodes.of, panel.calendar.design.variant[panel.store])
    node_sold = tier.nodes.add(units)
    blocks = _Blocks(
        node=members.product,
        variant=members.store,
        sold=members.add(units),
        expected=members.add(expected),
        dispersion=np.maximum(dispersions(node_sold, tier.nodes.add(expected)), 1e-4 * node_sold.mean(axis=1))[:, None],
        weekday_variance=_weekday_variance(tier.nodes, week, units.sum(axis=1)),
    )
    selling = np.count_nonzero(node_sold, axis=1) >= settings.fewest_sales * panel.periods
    fitted = np.flatnonzero(selling[blocks.node])
    kinds = kinds_of_periods(panel)
    prior = _fitted_prior(blocks, fitted, terms, kinds, settings)

    past = np.zeros_like(blocks.sold)
    one_off_variance = np.zeros_like(blocks.sold)
    eventful = np.zeros(past.shape, bool)
    ahead: dict[str, np.ndarray] = {}
    variance = np.zeros((len(members), panel.horizon), np.float32)
    for term in terms:
        rows, nodes = blocks.reached_by(term, fitted)
        found = posterior(_occurrences(blocks, rows, nodes, term, kinds, prior), prior)

        cells = np.ix_(rows, term.past)
        falls = term.falls[:, term.past][blocks.variant[rows]]
        logs = found.mean[:, kinds[term.past]].astype(np.float32)[nodes.of] * falls
        past[cells] += logs
        blocks.expected[cells] *= np.exp(logs)
        eventful[cells] |= falls
        rare = term.share[blocks.variant[rows]] <= settings.rare_share
        one_off_variance[cells] += (found.one_off_variance[nodes.of] * rare)[:, None] * falls

        if len(term.coming):
            cells = np.ix_(rows, term.coming - panel.periods)
            falls = term.falls[:, term.coming][blocks.variant[rows]]
            logs = ahead.setdefault(term.event, np.zeros_like(variance))
            logs[cells] += found.mean[:, kinds[term.coming]][nodes.of] * falls
            variance[cells] += found.variance[:, kinds[term.coming]][nodes.of] * falls

    left, noise_variance = _residuals(blocks, eventful)
    observed = np.exp(past + left)
    past += left * ratio(one_off_variance, one_off_variance + noise_variance)
    return TierEffects(block_of=members.of, past=past, observed=observed, ahead=ahead, variance=variance)


def _weekday_variance(nodes: Nodes, week: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Nodes x kinds of day. An event may make a day like any other of the week, so this is the mean squared difference
    between that kind's log factor and those of the week's days."""
    logs = ratio(nodes.add(week * sizes[:, None]), nodes.add(sizes)[:, None])
    of_kind = np.stack([logs[:, kind == KIND_OF_WEEKDAY].mean(axis=1) for kind in np.unique(KIND_OF_WEEKDAY)], axis=1)
    return ((of_kind[:, :, None] - logs[:, None, :]) ** 2).mean(axis=2)


def _fitted_prior(
    blocks: _Blocks, fitted: np.ndarray, terms: list[Term], kinds: np.ndarray, settings: EventSettings
) -> Mixture:
    """With weights fitted to all terms, in an even sample of the nodes."""
    prior = settings.prior
    candidates = np.unique(blocks.node[fitted])
    sample = candidates[:: len(candidates) // settings.sampled_nodes + 1]
    sampled = fitted[np.isin(blocks.node[fitted], sample)]
    likelihoods, counts = [], []
    for term in terms:
        rows, nodes = blocks.reached_by(term, sampled)
        likelihoods.append(log_likelihoods(_occurrences(blocks, rows, nodes, term, kinds, prior), prior))
        counts.append(np.full(len(nodes), min(settings.effects_a_term / max(len(nodes), 1), 1)))
    weight = fitted_weights(np.hstack(likelihoods), np.concatenate(counts), prior, settings.prior_effects)
    return replace(prior, weight=weight)


def _occurrences(
    blocks: _Blocks, rows: np.ndarray, nodes: Nodes, term: Term, kinds: np.ndarray, prior: Mixture
) -> Occurrences:
    """The normal approximation to the quasi-Poisson likelihood of each node's sales, where the term fell."""
    cells = np.ix_(rows, term.past)
    falls = term.falls[:, term.past][blocks.variant[rows]]
    sold = nodes.add(blocks.sold[cells] * falls)
    expected = nodes.add(blocks.expected[cells] * falls)
    dispersion = blocks.dispersion[nodes.product]

    # The log of a small count is biased, so the occurrences' logs are centred on that of their total.
    total_expected = expected.sum(axis=1, keepdims=True)
    overall = log_ratio(sold.sum(axis=1, keepdims=True), total_expected, dispersion)
    departures = log_ratio(sold, expected * np.exp(overall), dispersion) * (expected > 0)
    departures -= ratio(np.vecdot(departures, expected)[:, None], total_expected)

    return Occurrences(
        observed=overall + departures,
        # The information midway between no effect and the one observed
        precision=expected * np.exp(overall / 2) / dispersion,
        kind=kinds[term.past],
        kind_variance=np.minimum(blocks.weekday_variance[nodes.product], 4 * prior.common_sd[:, None, None] ** 2),
    )


def _residuals(blocks: _Blocks, eventful: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Blocks x periods: the log of what each node sold over what is expected of it, and the variance of its noise."""
    periods = np.flatnonzero(eventful.any(axis=0))
    eventful = eventful[:, periods]
    nodes = Nodes.gather(blocks.node, np.zeros_like(blocks.node))
    sold = nodes.add(blocks.sold[:, periods] * eventful)
    expected = nodes.add(blocks.expected[:, periods] * eventful)
    logs, variance = np.zeros((2, *blocks.sold.shape), np.float32)
    logs[:, periods] = (log_ratio(sold, expected, blocks.dispersion) * (expected > 0))[nodes.of] * eventful
    variance[:, periods] = ratio(2 * blocks.dispersion, sold + expected, np.inf)[nodes.of]
    return logs, variance
