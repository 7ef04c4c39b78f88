from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_score

from shelfcast.models.shapes.changes import filtered_derivative, find_changes, latest_changes
from shelfcast.models.shapes.clusters import cluster_shapes, rank_families, separation, silhouette
from shelfcast.models.shapes.difference import difference_p_value
from shelfcast.models.shapes.families import FAMILIES, mean_shape, medoid_shape
from shelfcast.models.shapes.two_level import two_level_forecast

HOURS = np.arange(24)
MORNING, EVENING = (1 + 0.5 * np.exp(-(((HOURS - peak) / 3) ** 2)) for peak in (9, 18))


@pytest.mark.parametrize("name", FAMILIES)
@settings(derandomize=True, max_examples=20, deadline=None)
@given(segments=arrays(float, (3, 12), elements=st.integers(1, 1000)))
def test_a_segment_is_its_shape_and_parameters(name, segments):
    family = FAMILIES[name]
    assert family.join(*family.split(segments)) == pytest.approx(segments)


@pytest.mark.parametrize(
    ("name", "moved"),
    [
        ("shift", MORNING + 5),
        ("linear", MORNING + 5 - 0.3 * HOURS),
        ("quadratic", MORNING + HOURS**2),
        ("quintic", MORNING + (HOURS / 10) ** 5),
        ("scale", 7 * MORNING),
        ("power", 7 * MORNING**2.5),
    ],
)
def test_a_shape_is_unmoved_by_its_own_family(name, moved):
    shapes, _ = FAMILIES[name].split(np.array([MORNING, moved, EVENING]))
    assert shapes[1] == pytest.approx(shapes[0], abs=1e-9)
    assert np.abs(shapes[2] - shapes[0]).max() > 0.05


def test_medoid_silhouette_and_separation_match_their_definitions():
    shapes, labels = np.random.default_rng(0).normal(size=(21, 5)), np.array([0] * 12 + [1] * 8 + [2])
    apart = squareform(pdist(shapes))
    assert (medoid_shape(shapes) == shapes[(apart**2).sum(axis=1).argmin()]).all()
    assert silhouette(apart, labels) == pytest.approx(silhouette_score(shapes, labels))
    pairs = list(combinations(range(21), 2))
    within = np.mean([apart[pair] for pair in pairs if labels[pair[0]] == labels[pair[1]]])
    between = np.mean([apart[pair] for pair in pairs if labels[pair[0]] != labels[pair[1]]])
    assert separation(shapes, labels) == pytest.approx(between / within)


def test_the_family_that_made_the_segments_ranks_first():
    random = np.random.default_rng(1)
    labels = np.arange(60) % 2
    shapes = np.array([MORNING, EVENING])[labels] + random.normal(0, 0.02, (60, 24))
    sizes = random.uniform(1, 10, (60, 1))
    assert next(iter(rank_families(shapes * sizes, labels))) in ("scale", "power")
    assert next(iter(rank_families(shapes + sizes * HOURS, labels))) == "linear"
    assert not {"scale", "power"} & set(rank_families(shapes - 1.2, labels))


@pytest.mark.parametrize("size", [10, 500])
def test_clusters_are_found_where_planted_and_only_there(size):
    planted = np.repeat([0, 1, 2], [3 * size, 2 * size, size])
    noise = np.random.default_rng(2).normal(0, 0.05, (len(planted), 24))
    assert (cluster_shapes(np.array([MORNING, EVENING, np.ones(24)])[planted] + noise) == planted).all()
    assert not cluster_shapes(MORNING + noise).any()
    assert not cluster_shapes(np.ones((size, 24)), 2).any()


def test_the_permutation_test_matches_scipy():
    shapes = np.random.default_rng(3).normal(size=(11, 4)) + 0.7 * (np.arange(11) < 5)[:, None]
    apart = squareform(pdist(shapes))

    def gap(first, second):
        within = [np.mean([apart[pair] for pair in combinations(group, 2)]) for group in (first, second)]
        return apart[np.ix_(first, second)].mean() - np.mean(within)

    exact = stats.permutation_test((np.arange(5), np.arange(5, 11)), gap, alternative="greater").pvalue
    assert difference_p_value(shapes[:5], shapes[5:], draws=20_000) == pytest.approx(exact, abs=0.01)


def test_the_papers_test_on_a_worked_example():
    # Between: 2, 3, 1, 2, so the mean is 2 and its variance 2 / 16. Within: 1 and 1. D = 1.
    p_value = difference_p_value(np.array([[0.0], [1.0]]), np.array([[2.0], [3.0]]), "paper")
    assert p_value == pytest.approx(stats.norm.sf(1 / np.sqrt(2 / 16)))


def test_the_default_test_holds_its_level():
    random = np.random.default_rng(4)
    p_values = [difference_p_value(*np.split(random.standard_t(3, (25, 7)), [5]), draws=99) for _ in range(600)]
    assert 0.03 < np.mean(np.array(p_values) <= 0.05) < 0.075


@pytest.mark.parametrize("method", ["permutation", "paper"])
def test_identical_or_single_shapes_do_not_differ(method):
    assert difference_p_value(np.ones((4, 7)), np.ones((5, 7)), method) == 1
    assert np.isnan(difference_p_value(np.ones((1, 7)), np.ones((5, 7)), method))


def test_filtered_derivative_is_the_gap_between_window_means():
    shapes = np.random.default_rng(5).normal(size=(20, 3))
    slow = [np.linalg.norm(mean_shape(shapes[t : t + 4]) - mean_shape(shapes[t - 4 : t])) for t in range(4, 17)]
    assert filtered_derivative(shapes, 4) == pytest.approx(slow)


def test_changes_are_found_where_planted():
    noise = np.random.default_rng(6).normal(0, 0.1, (90, 24))
    assert find_changes(np.repeat([MORNING, EVENING, MORNING], [30, 25, 35], axis=0) + noise, 8).starts == [30, 55]
    assert find_changes(MORNING + noise, 8).starts == []
    assert find_changes(np.tile(MORNING, (40, 1)), 8).starts == []


def test_candidates_that_a_lax_threshold_lets_through_are_removed():
    changes = find_changes(np.random.default_rng(7).normal(size=(120, 7)), 5, level=0.99)
    assert len(changes.false_alarms) > 2 * len(changes.starts)


def test_among_hundreds_of_sequences_only_the_changed_are_reported():
    sequences = np.random.default_rng(8).standard_t(5, (400, 52, 7)) * 0.12
    sequences[0, 44:, 6] -= 1
    sequences[1, 26:, 2] += 1
    sequences[2, 40:42, 0] += 3
    latest = latest_changes([*sequences, sequences[0, :5]], 5, smallest=0.2, rate=0.05)
    assert {row: start for row, start in enumerate(latest) if start} == {0: 44, 1: 26}


def test_two_level_forecast_gives_each_kind_its_shape_at_the_latest_level():
    kinds = (np.arange(77) % 7 >= 5).astype(int)
    days = np.array([MORNING, 0.6 * EVENING])[kinds] * np.where(np.arange(77) < 28, 100, 150)[:, None]
    assert two_level_forecast(days[:70], kinds[:70], kinds[70:], FAMILIES["power"]) == pytest.approx(
        days[70:], rel=0.02
    )
