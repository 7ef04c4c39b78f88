"""How far the years of a node, and of its tier, agree on a band."""

import numpy as np

from shelfcast.models.numerics.repeats import products_between_years
from shelfcast.models.numerics.windows import ratio

# In independent periods: the weight of the tier's agreement in a node's, and of the prior in the tier's
TIER_WEIGHT, PRIOR_WEIGHT = 100.0, 3.0
PROOF = 2.0  # standard errors


def agreement(
    values: np.ndarray,
    weights: np.ndarray,
    variance: np.ndarray,
    sizes: np.ndarray,
    prior: np.ndarray,
    periods: int,
    width: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's correlation between years, shrunk toward the tier's; and how much more nodes depart on each date."""
    products, squares, pairs = products_between_years(values, weights, 3 * np.sqrt(variance))[..., :periods]
    years = np.maximum(weights[..., :periods].sum(axis=1), 1)
    evidence = (2 * pairs / years).sum(axis=1) / width
    own = ratio(np.vecdot(products, pairs), np.vecdot(squares, pairs))
    mass = evidence * sizes
    independent = ratio(mass.sum() ** 2, (mass * sizes).sum())
    tier = (independent * ratio(mass @ own, mass.sum()) + PRIOR_WEIGHT * prior) / (independent + PRIOR_WEIGHT)
    # A node may be the only seasonal one of its tier. This is the least that its own years prove (Fisher's z).
    proven = np.tanh(np.arctanh(np.clip(own, 0, 0.995)) - PROOF / np.sqrt(np.maximum(evidence - 1, 1e-3)))
    share = np.clip(np.maximum((evidence * own + TIER_WEIGHT * tier) / (evidence + TIER_WEIGHT), proven), 0, 0.98)

    products, _, pairs = products_between_years(values, weights, 6 * np.sqrt(variance))
    count = pairs.sum(axis=0)
    excess = ratio(((products / variance[:, None] - share[:, None]) * pairs).sum(axis=0), count + 2)
    return share, np.where(excess > 3 / np.sqrt(count + 1), excess, 0)
