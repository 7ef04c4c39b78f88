"""The smoothed log ratio of sales to their expectation, against the true rate of simulated sales."""

import numpy as np
import pytest

from shelfcast.models.demand.season.bands import Counts
from tests.models.panels import make_panel

DAYS = np.arange(300)


def smoothed_logs(true_logs, width):
    expected = np.full((1, len(DAYS)), 400, np.float32)
    sold = np.random.default_rng(0).poisson(expected * np.exp(true_logs)).astype(np.float32)
    return Counts.of(sold, expected, np.ones((1, 1), np.float32), make_panel(sold[None])).smoothed(width)[0]


def test_a_large_step_stays_sharp():
    step = np.where(DAYS >= 150, 1.0, 0.0)
    assert smoothed_logs(step, width=21) == pytest.approx(step, abs=0.06)


def test_a_short_peak_is_kept_whole_by_a_narrow_window_and_not_smeared_by_a_wide_one():
    peak = np.where(np.abs(DAYS - 150) <= 2, 1.5, 0.0)
    assert smoothed_logs(peak, width=5) == pytest.approx(peak, abs=0.1)
    assert smoothed_logs(peak, width=21) == pytest.approx(np.zeros(len(DAYS)), abs=0.06)


def test_a_gentle_wave_is_followed():
    wave = 0.3 * np.sin(DAYS / 30)
    whole_windows = slice(10, -10)
    assert smoothed_logs(wave, width=21)[whole_windows] == pytest.approx(wave[whole_windows], abs=0.06)
