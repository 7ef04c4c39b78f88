"""`latest_steps` on simulated sales whose changes are known."""

import numpy as np
import pytest

from shelfcast.models.numerics.steps import Rates, latest_steps

AGE = np.arange(400, 0, -1)


def steps_in(means):
    sold = np.random.default_rng(0).poisson(means)
    return latest_steps(Rates.of(sold, np.ones(sold.shape), np.ones(len(sold))), youngest=7, oldest=120)


def test_a_rise_and_a_fall_are_dated_and_measured():
    steps = steps_in([np.full(len(AGE), 100), np.where(AGE <= 30, 200, 100), np.where(AGE <= 75, 40, 100)])

    assert steps.rows.tolist() == [1, 2]
    assert steps.ages.tolist() == [30, 75]
    assert np.exp(steps.logs) == pytest.approx([2, 0.4], rel=0.06)


@pytest.mark.parametrize(
    "means",
    [
        pytest.param(np.where(AGE <= 30, 110, 100), id="slight"),
        pytest.param(np.where(AGE <= 4, 200, 100), id="too young"),
        pytest.param(np.where((AGE > 15) & (AGE <= 30), 300, 100), id="a burst that is over"),
        pytest.param(np.where(AGE <= 30, 0, 100), id="a fall to nothing"),
    ],
)
def test_what_is_no_step(means):
    assert steps_in([means]).rows.tolist() == []
