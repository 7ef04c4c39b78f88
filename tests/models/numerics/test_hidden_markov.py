"""The smoother, against a sum over every path of states."""

from itertools import pairwise, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from shelfcast.models.numerics.hidden_markov import smoothed_probabilities

CHANCES = st.floats(0.001, 0.5)


@given(st.lists(st.floats(-30, 30), min_size=1, max_size=7), CHANCES, CHANCES)
def test_it_equals_the_sum_over_all_paths(log_ratios, entering, leaving):
    moves = np.array([[1 - entering, entering], [leaving, 1 - leaving]])
    paths = np.array(list(product((0, 1), repeat=len(log_ratios))))
    priors = [np.prod([moves[step] for step in pairwise((0, *path))]) for path in paths]
    weights = priors * np.exp(paths @ log_ratios)

    found = smoothed_probabilities(np.array([log_ratios]), entering=entering, leaving=leaving)
    assert found[0] == approx(weights @ paths / weights.sum(), abs=1e-4)
