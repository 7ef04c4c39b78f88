"""What the years of a band have in common, by a one-way random-effects model. For a node, on each date of the year:

    band[year] = pattern + noise[year],    var(pattern) = correlation * variance
                                           var(noise)   = (1 - correlation) * variance

The correlation is that between any two years (the intraclass correlation). With m years, the pattern's posterior mean
is their mean times  m * correlation / (m * correlation + 1 - correlation).  A period of the history is estimated from
the other years alone, so that what is left in it is as unforeseen as the future will be. With two years or less,
`single_year` may find more of a pattern than that, and then its estimate stands.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.models.demand.season.alignment import Alignment
from shelfcast.models.demand.season.bands import Counts
from shelfcast.models.demand.season.single_year import SeenOnce
from shelfcast.models.numerics.repeats import products_between_years, repeated_part
from shelfcast.models.numerics.windows import ratio


@dataclass(frozen=True, kw_only=True)
class AgreementSettings:
    """Chosen on the benchmark data."""

    fading: float = 0.7  # a year's weight in the mean, over that of the year nearer by one: seasons change

    # A node's correlation is shrunk toward its tier's, and that toward zero. Their weights, in independent periods:
    tier_periods: float = 100.0
    zero_periods: float = 3.0
    confidence: float = 2.0  # standard errors, of the lower bound that holds a node's correlation up
    largest_correlation: float = 0.98
    largest_value: float = 3.0  # in standard deviations, at which a value is cut; twice that for `date_excess`
    date_threshold: float = 3.0  # standard errors, for a tier's nodes to agree more on one date than on others

    # A peak on which the years agree stands by itself from so many standard errors. Where they agree on nothing else it
    # needs `seasonless_margin` more, which fades as the correlation rises to `seasonal_correlation`.
    peak_threshold: float = 2.2
    seasonless_margin: float = 1.0
    seasonal_correlation: float = 0.15


SETTINGS = AgreementSettings()


@dataclass(frozen=True, kw_only=True)
class Agreement:
    variance: np.ndarray  # of each node's band
    correlation: np.ndarray  # each node's, between years
    date_excess: np.ndarray  # for each period, the further share of `variance` that is pattern then, as at Christmas


def agreement_of(
    values: np.ndarray, weights: np.ndarray, variance: np.ndarray, counts: Counts, width: int
) -> Agreement:
    """`values` and `weights` are nodes x years x (periods + horizon), of the band of this `width`."""
    past = np.s_[..., : counts.sold.shape[1]]
    limit = SETTINGS.largest_value * np.sqrt(variance)
    products, squares, pairs = products_between_years(values, weights, limit)[past]
    own = ratio(np.vecdot(products, pairs), np.vecdot(squares, pairs))
    years = np.maximum(weights[past].sum(axis=1), 1)
    independent_periods = (2 * pairs / years).sum(axis=1) / width
    correlation = _shrunk(own, independent_periods, sizes=np.sqrt(counts.sold.sum(axis=1)))

    products, _, pairs = products_between_years(values, weights, 2 * limit)
    pairs_of_date = pairs.sum(axis=0)
    excess = ((products / variance[:, None] - correlation[:, None]) * pairs).sum(axis=0) / (pairs_of_date + 2)
    significant = excess > SETTINGS.date_threshold / np.sqrt(pairs_of_date + 1)
    return Agreement(variance=variance, correlation=correlation, date_excess=excess * significant)


def common_pattern(
    values: np.ndarray, alignment: Alignment, agreement: Agreement, seen_once: SeenOnce | None
) -> np.ndarray:
    """Nodes x (periods + horizon): the posterior mean of the pattern. `values` are the band's, by year."""
    variance = agreement.variance
    correlation = agreement.correlation
    weights = alignment.weights
    years_apart = alignment.analogues.years_apart
    seasonless = np.maximum(1 - correlation / SETTINGS.seasonal_correlation, 0)
    threshold = SETTINGS.peak_threshold / (seen_once.credibility if seen_once else 1)
    from_several = repeated_part(
        values,
        weights,
        year_weight=np.where(years_apart > 0, SETTINGS.fading ** (years_apart - 1.0), 0),
        signal=correlation * variance,
        noise=(1 - correlation) * variance,
        date_excess=agreement.date_excess,
        threshold=threshold + SETTINGS.seasonless_margin * seasonless,
    )

    limit = SETTINGS.largest_value * np.sqrt(variance[:, None])
    mean = ratio((values * weights).sum(axis=1), weights.sum(axis=1))
    from_one = correlation[:, None] * np.clip(mean, -limit, limit)
    if seen_once:
        from_one = _larger(from_one, seen_once.pattern)
        from_several = _larger(from_several, seen_once.borne_out)
    return np.where(np.isnan(from_several), from_one, from_several)


def _larger(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whichever is further from zero. A NaN in `first` stays."""
    return np.where(np.abs(second) > np.abs(first), second, first)


def _shrunk(own: np.ndarray, periods: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each node's correlation, from its `own` over so many independent `periods`. Large nodes lead the tier's.

    A node may be the only seasonal one of its tier. So it keeps at least its own lower confidence bound, by Fisher's z.
    """
    node_weight = periods * sizes
    tier_mean = ratio(node_weight @ own, node_weight.sum())
    tier_periods = ratio(node_weight.sum() ** 2, (node_weight * sizes).sum())  # the effective sample size (Kish)
    of_tier = tier_mean * tier_periods / (tier_periods + SETTINGS.zero_periods)
    pooled = (periods * own + SETTINGS.tier_periods * of_tier) / (periods + SETTINGS.tier_periods)

    standard_error = 1 / np.sqrt(np.maximum(periods - 1, 1e-3))
    lower_bound = np.tanh(np.arctanh(np.clip(own, 0, 0.995)) - SETTINGS.confidence * standard_error)
    return np.clip(np.maximum(pooled, lower_bound), 0, SETTINGS.largest_correlation)
