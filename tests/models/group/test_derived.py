import numpy as np
import pytest

from shelfcast.models.group import derived
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.numerics.superpositions import Superpositions, pareto_front


def test_pareto_front_is_what_nothing_dominates():
    random = np.random.default_rng(0)
    complexity = np.sort(random.integers(1, 9, 60))
    errors = random.random(60) + 1 / complexity
    undominated = [
        place for place in range(60) if not ((errors < errors[place]) & (complexity <= complexity[place])).any()
    ]
    assert len(undominated) > 2
    assert pareto_front(errors, complexity).tolist() == undominated


def test_search_finds_a_planted_superposition():
    random = np.random.default_rng(1)
    series = {name: random.uniform(1, 2, 200) for name in ("a", "b", "c", "d", "e", "week")}
    actual = 0.7 * np.maximum(series["b"], series["d"]) * series["week"] + 0.3 * series["e"]
    space = Superpositions(("a", "b", "c", "d", "e"), ("week",))
    front, errors = space.search(np.array([term.evaluate(series, True) - actual for term in space.terms]), 130)
    found = {space.terms[term].formula for term in (space.first[front[-1]], space.second[front[-1]])}
    assert found == {"max(b, d) with week", "e"}
    assert errors[-1] == pytest.approx(0, abs=1e-9)
    assert (np.diff(errors) < 0).all()
    assert (np.diff(space.complexity[front]) > 0).all()


def test_a_stored_front_is_evaluated_as_written():
    front = [{"terms": ["average_1"], "share": 0.25}, {"terms": ["min(average_3, average_12)"], "share": 0.75}]
    result = derived.forecast(GroupBatch(np.arange(1.0, 21)[None], 2), [{"seasonal": False, "front": front}])
    np.testing.assert_allclose(result.mean, 0.25 * 20 + 0.75 * 14.5)


def test_a_trend_and_a_changed_season_are_taken_up():
    before, after = np.array([1, 1, 1, 1, 1, 2, 1.0]), np.array([1, 2, 1, 1, 1, 1, 1.0])
    values = np.array([100 + np.arange(350.0), 50 * np.concatenate([np.tile(before, 30), np.tile(after, 20)])])
    rising, changed = derived.forecast(GroupBatch(values, 7, season=7, year=365.25)).mean
    np.testing.assert_allclose(rising, 450 + np.arange(7), rtol=0.01)
    np.testing.assert_allclose(changed, 50 * after, rtol=0.1)
