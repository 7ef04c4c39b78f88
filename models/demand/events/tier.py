"""Fits the events' effects in the nodes of one tier."""

from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.demand.events.settings import EventSettings
from shelfcast.models.demand.events.terms import KIND_OF_WEEKDAY, NO_TERM, Layer, kinds_of_periods
from shelfcast.models.demand.tiers import Tier, dispersions, log_ratio
from shelfcast.models.numerics.random_effects import Mixture, Occurrences, fitted_weights, log_likelihoods, posterior
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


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
    """Those of some nodes."""

    rows: np.ndarray  # among all the tier's blocks
    nodes: Nodes
    variant: np.ndarray  # each block's, of the calendar
    sold: np.ndarray  # blocks x periods
    expected: np.ndarray
    dispersion: np.ndarray  # nodes x 1: a period's variance over its mean
    weekday_variance: np.ndarray  # nodes x kinds of day: how far an event's effect may depend on the kind


def fit_tier(
    panel: Panel,
    tier: Tier,
    layers: list[Layer],
    units: np.ndarray,
    expected: np.ndarray,
    week: np.ndarray,
    settings: EventSettings,
) -> TierEffects:
    """`units` and `expected` are series x periods. `week` has the series' log factors from Monday to Sunday."""
    members = Nodes.gather(tier.nodes.of, panel.calendar.design.variant[panel.store])
    block_sold = members.add(units)
    block_expected = members.add(expected)
    node_sold = tier.nodes.add(units)
    dispersion = _ordinary_dispersion(node_sold, tier.nodes.add(expected), layers, settings)
    weekday_variance = _weekday_variance(tier.nodes, week, units.sum(axis=1))

    def blocks_of(nodes: np.ndarray) -> _Blocks:
        rows = np.flatnonzero(np.isin(members.product, nodes))
        return _Blocks(
            rows=rows,
            nodes=Nodes.gather(members.product[rows], np.zeros_like(rows)),
            variant=members.store[rows],
            sold=block_sold[rows],
            expected=block_expected[rows],
            dispersion=dispersion[nodes, None],
            weekday_variance=weekday_variance[nodes],
        )

    effects = TierEffects(
        block_of=members.of,
        past=np.zeros_like(block_sold),
        observed=np.ones_like(block_sold),
        ahead={},
        variance=np.zeros((len(members), panel.horizon), np.float32),
    )
    selling = np.flatnonzero(np.count_nonzero(node_sold, axis=1) >= settings.fewest_sales * panel.periods)
    if len(selling):
        kinds = kinds_of_periods(panel)
        pieces = len(selling) // settings.nodes_at_once + 1
        samples = [selling[piece::pieces] for piece in range(pieces)]
        prior = _fitted_prior(blocks_of(samples[0]), layers, kinds, settings)
        for nodes in samples:
            _estimate(effects, blocks_of(nodes), layers, kinds, prior, settings)
    return effects


def _estimate(
    effects: TierEffects,
    blocks: _Blocks,
    layers: list[Layer],
    kinds: np.ndarray,
    prior: Mixture,
    settings: EventSettings,
) -> None:
    """Fill these blocks' rows of `effects`."""
    periods = blocks.sold.shape[1]
    repeating, one_off_variance = np.zeros((2, *blocks.sold.shape), np.float32)
    eventful = np.zeros(blocks.sold.shape, bool)
    for layer in layers:
        found = posterior(_occurrences(blocks, layer, kinds, prior, settings), prior)
        term_at = layer.term_at[blocks.variant]

        block, period = cells = np.nonzero(term_at[:, :periods] != NO_TERM)
        term = term_at[cells]
        node = blocks.nodes.of[block]
        logs = found.mean[term, node, kinds[period]]
        repeating[cells] += logs
        blocks.expected[cells] *= np.exp(logs)
        eventful[cells] = True
        rare = np.array([own.share <= settings.rare_share for own in layer.terms]) & settings.takes_one_offs
        one_off_variance[cells] += found.one_off_variance[term, node] * rare[term, blocks.variant[block]]

        for number in np.setdiff1d(layer.term_at[:, periods:], NO_TERM):
            block, lead = np.nonzero(term_at[:, periods:] == number)
            estimate = number, blocks.nodes.of[block], kinds[periods + lead]
            ahead = effects.ahead.setdefault(layer.terms[number].event, np.zeros_like(effects.variance))
            ahead[blocks.rows[block], lead] += found.mean[estimate]
            effects.variance[blocks.rows[block], lead] += found.variance[estimate]

    left, noise_variance = _residuals(blocks, eventful, settings)
    left = np.minimum(left, np.log(settings.wildest))  # the rest is a spike, most likely of one product
    effects.observed[blocks.rows] = np.exp(repeating + left)
    effects.past[blocks.rows] = repeating + left * ratio(one_off_variance, one_off_variance + noise_variance)


def _ordinary_dispersion(
    sold: np.ndarray, expected: np.ndarray, layers: list[Layer], settings: EventSettings
) -> np.ndarray:
    """Each node's variance over its mean, without the periods of rare events, whose effects would pass for noise."""
    ordinary = np.ones(sold.shape[1], bool)
    for layer in layers:
        for term in layer.terms:
            ordinary[term.past] &= term.share.max() > settings.rare_share
    if ordinary.mean() < settings.rare_share:
        ordinary[:] = True
    return np.maximum(dispersions(sold[:, ordinary], expected[:, ordinary]), 1e-4 * sold.mean(axis=1))


def _weekday_variance(nodes: Nodes, week: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Nodes x kinds of day. An event may make a day like any other of the week, so this is the mean squared difference
    between that kind's log factor and those of the week's days."""
    logs = ratio(nodes.add(week * sizes[:, None]), nodes.add(sizes)[:, None])
    of_kind = np.stack([logs[:, kind == KIND_OF_WEEKDAY].mean(axis=1) for kind in np.unique(KIND_OF_WEEKDAY)], axis=1)
    return ((of_kind[:, :, None] - logs[:, None, :]) ** 2).mean(axis=2)


def _fitted_prior(blocks: _Blocks, layers: list[Layer], kinds: np.ndarray, settings: EventSettings) -> Mixture:
    """With weights fitted to all terms in all nodes that saw them."""
    prior = settings.prior
    likelihoods = []
    counts = []
    for layer in layers:
        occurrences = _occurrences(blocks, layer, kinds, prior, settings)
        seen = occurrences.precision.max(axis=2) > 0
        count = settings.effects_a_term * seen / np.maximum(seen.sum(axis=1, keepdims=True), settings.effects_a_term)
        likelihoods.append(log_likelihoods(occurrences, prior)[:, seen])
        counts.append(count[seen])
    weight = fitted_weights(np.hstack(likelihoods), np.concatenate(counts), prior, settings.prior_effects)
    return replace(prior, weight=weight)


def _occurrences(
    blocks: _Blocks, layer: Layer, kinds: np.ndarray, prior: Mixture, settings: EventSettings
) -> Occurrences:
    """The normal approximation to the quasi-Poisson likelihood of each node's sales, where each term fell."""
    falls = layer.falls[blocks.variant]

    def by_node(values: np.ndarray) -> np.ndarray:
        """Terms x nodes x occurrences."""
        sums = blocks.nodes.add((values[:, layer.occurrences] * falls).reshape(len(falls), -1))
        return np.ascontiguousarray(sums.reshape(-1, *layer.occurrences.shape).swapaxes(0, 1))

    sold = by_node(blocks.sold)
    expected = by_node(blocks.expected)
    dispersion = blocks.dispersion

    # One wild occurrence must not set the effect, so each is held to a multiple of the median one.
    typical = expected * np.exp(
        _upper_median(log_ratio(sold, expected, dispersion, settings.least_ratio), expected > 0)
    )
    sold = np.minimum(sold, settings.wildest * (typical + 3 * dispersion))

    # The log of a small count is biased, so the occurrences' logs are centred on that of their total.
    total_expected = expected.sum(axis=2, keepdims=True)
    overall = log_ratio(sold.sum(axis=2, keepdims=True), total_expected, dispersion, settings.least_ratio)
    departures = log_ratio(sold, expected * np.exp(overall), dispersion, settings.least_ratio) * (expected > 0)
    departures -= ratio(np.vecdot(departures, expected)[..., None], total_expected)

    return Occurrences(
        observed=overall + departures,
        # The information midway between no effect and the one observed
        precision=expected * np.exp(overall / 2) / dispersion,
        kind=kinds[layer.occurrences],
        # An event that does next to nothing does so on every kind of day.
        kind_variance=np.minimum(blocks.weekday_variance, (2 * prior.common_sd[:, None, None]) ** 2),
    )


def _upper_median(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Over the last axis, which is kept. Of two values it is the larger; of none, zero."""
    ordered = np.sort(np.where(seen, values, np.inf), axis=-1)
    middle = np.take_along_axis(ordered, np.count_nonzero(seen, axis=-1, keepdims=True) // 2, axis=-1)
    return np.where(np.isfinite(middle), middle, 0)


def _residuals(blocks: _Blocks, eventful: np.ndarray, settings: EventSettings) -> tuple[np.ndarray, np.ndarray]:
    """Blocks x periods: the log of what each node sold over what is expected of it, and the variance of its noise."""
    sold = blocks.nodes.add(blocks.sold * eventful)
    expected = blocks.nodes.add(blocks.expected * eventful)
    logs = log_ratio(sold, expected, blocks.dispersion, settings.least_ratio) * (expected > 0)
    variance = ratio(2 * blocks.dispersion, sold + expected, np.inf)
    return logs[blocks.nodes.of] * eventful, variance[blocks.nodes.of]
