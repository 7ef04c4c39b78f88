import numpy as np
import pytest

from shelfcast.models.numerics.weights import simplex_weights, weights_by_evidence


def test_weights_favour_the_better_and_shrink_toward_equal():
    products = np.diag([1.0, 3.0, 1e4])
    assert simplex_weights(products, 0) == pytest.approx([0.75, 0.25, 0], abs=1e-3)
    assert simplex_weights(products, 1e6) == pytest.approx([1 / 3] * 3, abs=1e-3)
    assert simplex_weights(np.array([[1.0, 2.0], [2.0, 4.0]]), 0).tolist() == [1, 0]


def test_trials_move_the_weights_only_as_far_as_they_agree():
    first_wins, second_wins, equal = np.diag([1.0, 4.0]), np.diag([4.0, 1.0]), np.array([0.5, 0.5])

    def first(*trials):
        return weights_by_evidence(np.array(trials), equal, 0.15)[0]

    assert 0.7 < first(*[first_wins] * 8) < 0.8
    assert 0.5 < first(first_wins) < first(*[first_wins] * 3)
    # The same errors in all, but the trials pull both ways.
    assert first(first_wins, first_wins, second_wins) < first(*[(2 * first_wins + second_wins) / 3] * 3) - 0.03
