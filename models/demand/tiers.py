"""The tiers at which a pattern is looked for, and the estimates that every search for a pattern starts from.

A tier sums the series into nodes, such as groups or stores. Patterns are learnt from the widest tier down, each from
what those before it left. So a node with no evidence of its own follows its parent.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.models.numerics import TINY
from shelfcast.models.numerics.compiled import vectorised
from shelfcast.models.structure.hierarchy import Nodes
from shelfcast.models.structure.panel import Panel


class DispersionSettings(NamedTuple):
    """A NamedTuple, since compiled code cannot read a dataclass."""

    largest_square: float = 9.0  # in variances: by the usual rule, an error counts as three standard deviations at most


SETTINGS = DispersionSettings()


@dataclass(frozen=True, kw_only=True)
class Tier:
    nodes: Nodes
    of_products: bool  # whether each node holds a single product
    of_stores: bool  # whether each node lies in a single store
    # For each series, whether it is in its node's second half: every other store, or within a store every other
    # product. The halves give two estimates of the node's pattern, which can be checked against each other.
    half: np.ndarray


def tier_of(panel: Panel, products: np.ndarray | None, by_store: bool) -> Tier:
    """`products` has each series' code on the product side, such as `panel.group`; None puts all products together."""
    together = np.zeros_like(panel.store)
    nodes = Nodes.gather(together if products is None else products, panel.store if by_store else together)
    in_one_store = by_store or not np.ptp(panel.store)
    members = Nodes.gather(nodes.of, panel.product if in_one_store else panel.store)
    return Tier(nodes=nodes, of_products=products is panel.product, of_stores=by_store, half=members.of % 2 == 1)


def tiers_of(panel: Panel) -> Iterator[Tier]:
    """The partition, groups, lowest groups, products, stores, groups in stores, and products in stores.

    A tier is left out if it has the same nodes as an earlier one.
    """
    over_chain = [(products, False) for products in (None, panel.group, panel.lowest_group, panel.product)]
    in_stores = [(products, True) for products in (None, panel.group, panel.product)]
    earlier: list[Nodes] = []
    for products, by_store in over_chain + in_stores:
        tier = tier_of(panel, products, by_store)
        if not any(len(nodes) == len(tier.nodes) == len(Nodes.gather(nodes.of, tier.nodes.of)) for nodes in earlier):
            earlier.append(tier.nodes)
            yield tier


def at_own_rates(units: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The expected units at each series' mean rate: weight * sum of units / sum of weight. All are series x periods."""
    total_units = np.einsum("st->s", units)  # quicker than sum
    total_weight = np.einsum("st->s", weight)
    rate = total_units / np.maximum(total_weight, TINY)
    return weight * rate.astype(np.float32)[:, None]


def log_ratio(sold: np.ndarray, expected: np.ndarray, dispersion: np.ndarray, least: float = 0.01) -> np.ndarray:
    """log((sold + k) / (expected + k)), where k keeps a count of zero finite and a small one nearly unbiased.

    k is half the dispersion, as in Anscombe's log(count + 1/2). It also holds `least` times `expected`, so that
    however much was expected, the ratio is no less than about `least`.
    """
    added = np.minimum(dispersion, expected) / 2 + least * expected + 1e-9
    return np.log((sold + added) / (expected + added))


def dispersions(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Each row's variance over its mean, which is 1 for Poisson sales. Both arguments are rows x periods.

    It compares neighbouring periods, so a level that drifts does not inflate it. Of the n units that two neighbours
    sold, the later should have the share p that it has of `expected`, with the binomial variance:

        dispersion = sum of (sold[t + 1] - n p)^2 / sum of n p (1 - p)

    A second pass caps each square at `largest_square` times its variance, so that a few wild periods count for little.
    """
    return _dispersions(np.ascontiguousarray(sold, np.float32), np.ascontiguousarray(expected, np.float32))


@vectorised
def _dispersions(sold: np.ndarray, expected: np.ndarray) -> np.ndarray:
    pairs = max(sold.shape[1] - 1, 0)
    found = np.zeros(len(sold), np.float32)
    variances = np.zeros(pairs, np.float32)
    squares = np.zeros(pairs, np.float32)
    for row in range(len(sold)):
        total_variance = total_squares = capped_squares = np.float32(0)
        for t in range(pairs):
            per_expected = np.float32(1) / max(expected[row, t] + expected[row, t + 1], np.float32(TINY))
            earlier_share = expected[row, t] * per_expected
            later_share = expected[row, t + 1] * per_expected
            variances[t] = (sold[row, t] + sold[row, t + 1]) * earlier_share * later_share
            error = sold[row, t + 1] * earlier_share - sold[row, t] * later_share
            squares[t] = error * error
            total_variance += variances[t]
            total_squares += squares[t]
        total_variance = max(total_variance, np.float32(TINY))
        cap = np.float32(SETTINGS.largest_square) * total_squares / total_variance
        for t in range(pairs):
            capped_squares += min(squares[t], cap * variances[t])
        found[row] = capped_squares / total_variance
    return found
