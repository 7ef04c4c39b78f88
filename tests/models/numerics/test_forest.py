import lightgbm
import numpy as np
import pytest

from shelfcast.models.numerics.forest import MOST_LEAVES, Forest


def awkward_rows(random, count):
    """A number, one with gaps, a category, a flag, a constant, and one whose only news is whether it is missing."""
    rows = random.normal(size=(count, 6)).astype(np.float32)
    rows[random.random(count) < 0.2, 1] = np.nan
    rows[:, 2], rows[:, 3], rows[:, 4] = random.integers(0, 70, count), rows[:, 3] > 1, 5
    rows[:, 5] = np.where(rows[:, 5] > 0, 1, np.nan)
    return rows


@pytest.mark.parametrize(("leaves", "fewest"), [(MOST_LEAVES, 5), (3, 5), (8, 10_000)])
@pytest.mark.parametrize("block", [1, 10])
def test_it_answers_as_lightgbm_does(leaves, fewest, block):
    random = np.random.default_rng(0)
    rows = awkward_rows(random, 4000)
    outcome = np.sin(3 * rows[:, 0]) + np.nan_to_num(rows[:, 1], nan=2) + rows[:, 2] % 3 + rows[:, 3]
    settings = {"num_leaves": leaves, "min_data_in_leaf": fewest, "min_data_per_group": 5, "verbose": -1}
    data = lightgbm.Dataset(rows, outcome + np.isnan(rows[:, 5]), categorical_feature=[2])
    booster = lightgbm.train(settings | {"num_threads": 1}, data, 20)

    asked = awkward_rows(random, 2000)
    asked[:1000, [0, 2]] = np.repeat(asked[:100, [0, 2]], 10, axis=0)
    asked[1000:1100, 0], asked[1100:1200, 2], asked[1200:1300, 2] = np.nan, 200, np.nan
    asked[1300:1400, :2] = random.choice([0, np.inf, -np.inf], (100, 2))
    found = Forest.of(booster.model_to_string()).sums(asked.T.reshape(6, -1, block))
    assert found.ravel() == pytest.approx(booster.predict(asked, raw_score=True, num_threads=1), abs=1e-12)


@pytest.mark.parametrize("width", [5, 7])
def test_the_wrong_number_of_features_is_refused(width):
    rows = awkward_rows(np.random.default_rng(0), 200)
    booster = lightgbm.train({"verbose": -1, "num_threads": 1}, lightgbm.Dataset(rows, rows[:, 0].copy()), 2)
    with pytest.raises(ValueError, match=f"6 features, not {width}"):
        Forest.of(booster.model_to_string()).sums(np.zeros((width, 1, 1)))
