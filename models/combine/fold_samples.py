"""Which products a fold of the validation forecasts.

The folds set a few dozen weights, which all series share. They need many origins far more than many series. So a large
chain's folds each forecast a sample of its products, in all their stores. The best sellers make most of a total's
error, and are in every sample.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.structure.panel import Panel


@dataclass(frozen=True, kw_only=True)
class SampleSettings:
    """Chosen on the benchmark data."""

    least_share: float = 0.25  # of the products
    fewest_cells: int = 500_000  # series x periods, in the chain's sample
    fewest_products: int = 50  # in a partition's
    recent_days: int = 91  # before the origin, over which a product's sales are counted
    added_size: float = 0.5  # of the mean product's sales; so that slow, silent and new products are drawn too


SETTINGS = SampleSettings()


def sampled_share(cells: int) -> float:
    """Of the products of a chain with so many series x periods."""
    return min(max(SETTINGS.fewest_cells / max(cells, 1), SETTINGS.least_share), 1)


def sample_rows(panel: Panel, family: np.ndarray, *, origin: int, share: float) -> np.ndarray:
    """The series of a `share` of the products, drawn by their sales before the origin. A `family` counts as one.

        chance[p] = min(1, c * size[p]),    with c such that the chances add up to the number wanted

    This is systematic sampling with probability proportional to size (Madow, 1949).
    """
    _, product = np.unique(family, return_inverse=True)
    recent = panel.units[:, max(origin - panel.span(SETTINGS.recent_days), 0) : origin]
    sold = np.bincount(product, recent.sum(axis=1))
    wanted = max(round(share * len(sold)), SETTINGS.fewest_products)
    if wanted >= len(sold):
        return np.arange(len(product))

    largest_first = np.argsort(-sold, kind="stable")
    size = sold[largest_first] + SETTINGS.added_size * (sold.mean() or 1)
    # For each number of products that are certain, what c the others would need. The right one needs the most.
    c = np.max((wanted - np.arange(len(size))) / np.cumsum(size[::-1])[::-1])
    points = np.random.default_rng(origin).random() + np.arange(wanted)
    drawn = np.searchsorted(np.cumsum(np.minimum(c * size, 1))[:-1], points)
    return np.flatnonzero(np.isin(product, largest_first[drawn]))
