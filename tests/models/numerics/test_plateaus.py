"""Edges, stretches and running medians, against slow versions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.models.numerics.plateaus import find_edges, stretch_sums
from shelfcast.models.numerics.windows import centred_medians, centred_sums, running_totals


def edges_of(rate, rows=20):
    sold = np.random.default_rng(0).poisson(rate, (rows, len(rate))).astype(np.float32)
    return find_edges(sold, np.ones_like(sold), np.ones(rows, np.float32))


@pytest.mark.parametrize("length", [1, 5, 60])
def test_both_ends_of_a_peak_are_found_and_nothing_else(length):
    rate = np.full(300, 50.0)
    rate[100 : 100 + length] *= 4
    assert np.flatnonzero(edges_of(rate).mean(axis=0) > 0.1).tolist() == [0, 100, 100 + length]


@pytest.mark.parametrize("rate", [0.1, 3, 500])
def test_noise_has_hardly_any_edges(rate):
    assert edges_of(np.full(700, rate), rows=100)[:, 1:].sum() < 10


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(0, 10_000), st.integers(1, 30), st.sampled_from([1, 3, 9, 63]))
def test_sums_and_medians_are_the_obvious_ones(seed, length, width):
    random = np.random.default_rng(seed)
    values, edges = random.integers(5, size=(3, length)).astype(np.float32), random.random((3, length)) < 0.3
    edges[:, 0] = True
    stretch = edges.cumsum(axis=1)
    sums = [[row[own == number].sum() for number in own] for row, own in zip(values, stretch, strict=True)]
    assert np.array_equal(stretch_sums(values, edges), sums)
    padded = np.pad(values, ((0, 0), (width // 2, width // 2)), "symmetric")
    medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, width, axis=1), axis=2)
    assert np.array_equal(centred_medians(values, width), medians)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, ((0, 0), (width // 2, width // 2))), width, 1)
    assert np.array_equal(centred_sums(values, width), windows.sum(axis=2))
    assert np.array_equal(running_totals(values), np.pad(values.cumsum(axis=1), ((0, 0), (1, 0))))
