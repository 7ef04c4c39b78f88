"""The compiled loops behind the patterns, against the same sums in NumPy."""

import numpy as np
import pytest

from shelfcast.models.demand.rhythm import _slot_sums
from shelfcast.models.demand.season.bands import PEAKS, STEPS, _jumps
from shelfcast.models.demand.tiers import dispersions
from shelfcast.models.numerics.windows import ramp, ratio


@pytest.fixture(params=range(3))
def sales(request):
    """Sold and due, with gaps, peaks and a row of nothing."""
    random = np.random.default_rng(request.param)
    due = random.gamma(2, 5, (6, 90)) * (random.random((6, 90)) > 0.1) * (np.arange(6) > 0)[:, None]
    sold = random.poisson(due * np.where(random.random(due.shape) < 0.03, 9, 1))
    return sold.astype(np.float32), due.astype(np.float32)


def test_dispersions(sales):
    sold, due = sales
    both = due[:, 1:] + due[:, :-1]
    means = (sold[:, 1:] + sold[:, :-1]) * ratio(due[:, 1:] * due[:, :-1], both**2)
    squares = ratio(sold[:, 1:] * due[:, :-1] - sold[:, :-1] * due[:, 1:], both) ** 2
    rough = ratio(squares.sum(axis=1), means.sum(axis=1))
    capped = np.minimum(squares, 9 * rough[:, None] * means)
    assert dispersions(sold, due) == pytest.approx(ratio(capped.sum(axis=1), means.sum(axis=1)), rel=1e-4)


def test_slot_sums(sales):
    sold, due = sales
    slots = np.tile(np.arange(90) % 7, (6, 1))

    def summed(values):
        return np.stack([values.sum(axis=1, where=slots == slot) for slot in range(7)], axis=1)

    factors, kept = ratio(summed(sold), summed(due), 1), np.ones_like(sold)
    for _ in range(2):
        fitted = due * np.take_along_axis(factors, slots, axis=1)
        squares = (sold - fitted) ** 2
        dispersion = ratio(np.vecdot(squares, kept**2), np.vecdot(fitted, kept**2))[:, None]
        kept = np.minimum(ratio(9 * dispersion * (fitted + dispersion), squares, 1), 1) ** 0.5
        factors = ratio(summed(sold * kept), summed(due * kept), 1)
    found, found_dispersion = _slot_sums(sold, due, slots[0].astype(np.uint8), 7)
    assert (kept < 1).any() and found_dispersion == pytest.approx(dispersion, rel=1e-4)
    wanted = [factors, summed(due * kept), summed(squares * kept**2), summed(due > 0)]
    assert found == pytest.approx(np.array(wanted), rel=1e-3)


def test_jumps(sales):
    sold, due = sales
    plateaus, broad = np.random.default_rng(0).normal(0, 0.4, (2, *sold.shape)).astype(np.float32)
    steps, peaks = np.diff(broad, axis=1, prepend=broad[:, :1]), plateaus - broad
    steps = np.cumsum(steps * ramp(np.abs(steps), *STEPS), axis=1) + broad[:, :1]
    wanted = [steps, sold * np.exp(-peaks * ramp(np.abs(peaks), *PEAKS)), due * np.exp(steps)]
    assert np.array(_jumps(sold, due, plateaus, broad)) == pytest.approx(np.array(wanted), rel=1e-4, abs=1e-5)
