import numpy as np
import pytest

from shelfcast.models.combine.folds import relevance
from shelfcast.models.combine.group_spread import INTERVAL, fit_group_spread
from shelfcast.models.combine.spread import period_terms
from shelfcast.models.numerics.distribution import quantiles

NODES, HORIZON, MEAN = 10, 7, 10_000.0


def terms_of(unusual=0.0):
    mean = np.full((NODES, HORIZON), MEAN)
    sums = {"mean": mean, "noise": mean, "own": 0 * mean, "unusual": unusual * mean, "lifted": 0 * mean}
    return period_terms(sums).reshape(-1, NODES * HORIZON)


def sales(random, *, shared, own, shape=()):
    """Of one origin, or of a `shape` of them: all of an origin's cells are off by one `shared` error."""
    logs = shared * random.normal(size=(*shape, 1)) + own * random.normal(size=(*shape, NODES * HORIZON))
    return MEAN * np.exp(logs)


def fitted(folds, terms=None):
    """The folds' sales, the latest first."""
    origins = list(range(len(folds)))
    return fit_group_spread(
        mean=np.full(np.size(folds), MEAN),
        actual=np.ravel(folds),
        terms=np.hstack(terms or [terms_of()] * len(folds)),
        origin=np.repeat(origins, NODES * HORIZON),
        relevance=relevance(origins, []),
        whole=True,
    )


def deviation(weights, unusual=0.0):
    return np.sqrt(weights @ terms_of(unusual)).mean() / MEAN


@pytest.mark.parametrize("folds", [3, 7])
def test_intervals_hold_on_later_origins_though_few_folds_share_their_errors(folds):
    random = np.random.default_rng(0)
    held = []
    for _ in range(40):
        weights = fitted(sales(random, shared=0.08, own=0.04, shape=(folds,)))
        low, high = quantiles(np.full(NODES * HORIZON, MEAN), weights @ terms_of(), INTERVAL, np.array(True))
        later = sales(random, shared=0.08, own=0.04, shape=(200,))
        held.append(np.mean((later >= low) & (later <= high)))
    assert np.mean(held) == pytest.approx(0.89, abs=0.04)


def test_a_recent_rise_in_the_errors_counts_for_more_than_an_old_one():
    random = np.random.default_rng(0)
    folds = [sales(random, shared=0, own=own) for own in [0.2] * 2 + [0.05] * 5]
    assert deviation(fitted(folds)) > 1.7 * deviation(fitted(folds[::-1]))


def test_one_fold_with_a_feast_widens_the_next_feast_and_not_ordinary_days():
    random = np.random.default_rng(0)
    folds = [sales(random, shared=0, own=own) for own in [0.05] * 6 + [0.25]]
    weights = fitted(folds, [terms_of()] * 6 + [terms_of(unusual=0.5)])
    assert deviation(weights) == pytest.approx(0.05, rel=0.25)
    assert deviation(weights, unusual=0.5) > 0.15


def test_a_single_fold_with_no_error_or_with_returns_gives_finite_weights():
    for actual in (MEAN, -5.0):
        weights = np.array(fitted([np.full(NODES * HORIZON, actual)]))
        assert np.isfinite(weights).all() and (weights > 0).all()
