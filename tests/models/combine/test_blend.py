"""Blending, on made-up candidates whose best weights are known."""

from dataclasses import replace

import numpy as np
import pytest

from shelfcast.models.combine.blend import blend
from shelfcast.models.combine.folds import Fold, Scales, seasonal_origins
from shelfcast.models.combine.learn_weights import learn_weights
from shelfcast.models.combine.weights import Weights
from shelfcast.models.group.fitting import Fitted
from shelfcast.models.routes.route import PRETRAINED, Candidates, Route, VarianceTerms
from shelfcast.models.structure.hierarchy import Nodes

SERIES, HORIZON = 40, 8
NODES = Nodes.gather(np.arange(SERIES), np.zeros(SERIES, np.int64))
ONES = np.ones((SERIES, HORIZON), np.float32)


def candidates_of(unusual=0, **models):
    fits = {name: Fitted(mean * ONES, [], [], [], {}, None) for name, mean in models.items()}
    return Candidates(
        groups=NODES,
        routes={"groups of one": Route(NODES, fits, ONES)},
        baseline=ONES,
        trading=ONES,
        fixed=np.full(SERIES, np.nan),
        noise=np.ones(SERIES),
        has_history=np.ones(SERIES, bool),
        ended=np.zeros(SERIES, bool),
        variance=replace(VarianceTerms.none(ONES.shape), unusual=unusual * ONES),
    )


def beside_pretrained(ours, theirs, unusual=0):
    found = candidates_of(unusual, ours=ours)
    return replace(found, routes=found.routes | {PRETRAINED: candidates_of(model=theirs).routes["groups of one"]})


def fold_of(origin, found):
    one = np.ones(SERIES)
    return Fold(
        origin=origin,
        candidates=found,
        product=NODES.product,
        store=NODES.store,
        actual=50 * ONES,
        kept=ONES > 0,
        sold_out=ONES < 0,
        revenue=one,
        scales=Scales(series=one, by_route={"groups of one": one}),
    )


@pytest.mark.parametrize(("its_error", "low", "high"), [(3, 0.7, 0.9), (9, 0.45, 0.55), (27, 0.1, 0.3)])
def test_a_models_weight_moves_most_of_the_way_from_equal_to_the_best(its_error, low, high):
    """With independent errors, the best weights are in inverse proportion to their variances: 0.9, 0.5 and 0.1."""
    noises = np.random.default_rng(0).normal(size=(7, 2, *ONES.shape))
    nights = [candidates_of(first=50 + its_error * first, second=50 + 9 * second) for first, second in noises]
    weights = learn_weights([fold_of(*night) for night in enumerate(nights)])
    assert low < blend(candidates_of(first=1, second=0), weights).mean.mean() < high


@pytest.mark.parametrize(("its_error", "best"), [(2, 0.8), (4, 0.5), (40, 0.01)])
def test_a_pretrained_model_earns_about_the_weight_that_its_errors_deserve(its_error, best):
    noises = np.random.default_rng(0).normal(size=(4, 2, *ONES.shape))
    nights = [beside_pretrained(50 + 4 * ours, 50 + its_error * theirs) for ours, theirs in noises]
    weights = learn_weights([fold_of(*night) for night in enumerate(nights)], pretrained=True)
    assert blend(beside_pretrained(0, 1), weights).mean == pytest.approx(best * ONES, rel=0.15, abs=0.02)
    assert not blend(beside_pretrained(0, 1), Weights()).mean.any()


def test_a_pretrained_model_loses_its_weight_only_on_the_series_that_a_peak_moves():
    weights = Weights(pretrained=0.4)
    unusual = np.zeros(ONES.shape)
    unusual[0, :3] = 0.3, 0.6, 2
    found = blend(beside_pretrained(10, 20, unusual), weights).mean
    assert found[0, :4] == pytest.approx([12, 10, 10, 14]) and found[1:] == pytest.approx(14)


def test_a_model_that_runs_away_is_held_near_the_others():
    assert blend(candidates_of(a=10, b=10, c=19), Weights()).mean == pytest.approx(13 * ONES)
    assert blend(candidates_of(a=10, b=10, c=500), Weights()).mean == pytest.approx(40 / 3 * ONES)


@pytest.mark.parametrize(("length", "origins"), [(100, []), (110, [58]), (300, [248, 196])])
def test_tonights_date_is_an_origin_in_years_that_had_a_year_behind_them(length, origins):
    assert seasonal_origins(length, 8, 100, 52, length - 32) == origins
