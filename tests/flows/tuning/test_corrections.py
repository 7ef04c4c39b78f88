"""The live correction of intervals: the counts of misses, the feedback, and whole nights."""

import shutil

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.models.combine.live_correction import SETTINGS, LiveScores, correction
from shelfcast.models.combine.sold_out import drawn_demand
from shelfcast.models.numerics.distribution import quantiles
from shelfcast.warehouse.interval_misses import implied_variance, tails
from tests.projects import CONFIG, day, simulated_sales, write_project

LEVELS = (0.05, 0.5, 0.95)


def share_missed(bounds, demand):
    found = list(tails(LEVELS, bounds, demand))
    return sum(tail.missed @ tail.judged for tail in found) / sum(tail.judged.sum() for tail in found)


@pytest.mark.parametrize("largest_mean", [1, 5, 50])
@pytest.mark.parametrize("shelf_level", [None, 0.7])
def test_a_right_forecast_misses_as_promised_for_slow_sellers_and_on_empty_shelves(largest_mean, shelf_level):
    mean = np.geomspace(0.02, largest_mean, 100_000)
    demand = np.random.default_rng(0).negative_binomial(mean / 0.5, 1 / 1.5).astype(float)
    bounds = quantiles(mean, 1.5 * mean, LEVELS, np.array(True))
    if shelf_level:
        shelf = quantiles(mean, 1.5 * mean, (shelf_level,), np.array(True))[0] + 1
        cut = demand >= shelf
        demand[cut] = drawn_demand(shelf[cut], mean[cut], implied_variance(LEVELS, bounds[:, cut], mean[cut]))
    assert share_missed(bounds, demand) == pytest.approx(0.05, abs=0.012)


def simulated_nights(error_sizes, horizon=14, nodes=30):
    """Each night's factor, and the share of its intervals that held. The errors have heavy tails and a shared part."""
    random = np.random.default_rng(0)
    nights = len(error_sizes)
    errors = random.standard_t(5, (nights, nodes)) + 0.5 * random.normal(size=(nights, 1))
    errors = np.abs(errors) / np.quantile(np.abs(errors), 0.9) * error_sizes[:, None]
    factors, log_factor, missed = [1.0], [], []
    for night in range(1, nights):
        in_force = np.array(factors[-horizon:])
        log_factor.append(np.log(in_force).mean())
        missed.append((errors[night] > in_force[:, None]).mean() / 2)
        factors.append(correction(scores_of(missed, log_factor=np.array(log_factor)), "day").factor)
    return np.array(factors), 1 - 2 * np.array(missed)


def scores_of(missed, **others):
    nothing = np.zeros(len(missed))
    usual = {"log_factor": nothing, "promised": nothing + 0.05, "sold_out": nothing}
    return LiveScores(age=np.arange(len(missed), 0, -1), missed=np.array(missed), **usual | others)


def test_coverage_returns_after_the_errors_double_and_the_factor_after_they_fall_back():
    factors, held = simulated_nights(np.repeat([1.0, 2.0, 1.0], [100, 150, 150]))
    assert factors[:100] == pytest.approx(1, abs=0.1)
    assert held[100:107].mean() < 0.7
    assert held[128:170].mean() > 0.85
    assert held[170:249].mean() == pytest.approx(0.9, abs=0.02)
    assert factors.max() < 2.2
    assert factors[-1] == pytest.approx(1, abs=0.1)


def test_the_factor_is_bounded_and_one_bad_day_or_old_scores_move_it_little():
    assert correction(scores_of([0.5] * 60), "day").factor == SETTINGS.largest_factor
    assert correction(scores_of([0.0] * 60), "day").factor == SETTINGS.least_factor
    assert 1 < correction(scores_of([0.5]), "day").factor < 1.2
    long_ago = LiveScores(**vars(scores_of([0.5] * 60)) | {"age": np.arange(200, 260)})
    assert correction(long_ago, "day").factor == pytest.approx(1, abs=0.02)


def test_sold_out_shelves_narrow_nothing_but_may_widen():
    sold_out = np.full(60, 0.1)
    assert correction(scores_of([0.01] * 60, sold_out=sold_out), "day").factor == 1
    assert correction(scores_of([0.1] * 60, sold_out=sold_out), "day").factor > 1.2


def night(root, after):
    shelfcast.run(root, direct=True, as_of=day(after))
    return corrections(root)


def corrections(root):
    query = "SELECT * EXCLUDE run_id FROM interval_corrections SEMI JOIN publication USING (run_id) ORDER BY level"
    return shelfcast.sql(query, root)


def widths(root):
    query = """
        SELECT (SELECT sum(p95 - p5) FROM forecast), (SELECT sum(p95 - p5) FROM lead_time_demand),
            (SELECT sum(p95 - p5) FROM forecast_levels WHERE product_level = 'all' AND store_level = 'all')
    """
    return np.array(shelfcast.sql(query, root).row(0))


@pytest.fixture(scope="module")
def upset(tmp_path_factory):
    """Two nights of one tuning. Between them, sales were by turns a third and five thirds of the usual."""
    swing = pl.when(pl.col("date") > day(-6)).then(1 / 3 + 4 / 3 * (pl.col("date").dt.day() % 2)).otherwise(1)
    sales = simulated_sales().with_columns((3 * swing * pl.col("units")).round().alias("units"))
    config = CONFIG + '[models]\nuse = ["moving_average"]'
    root = write_project(tmp_path_factory.mktemp("upset") / "project", config, sales=sales)
    assert night(root, -6).is_empty()
    night(root, 0)
    return root


def test_missed_intervals_widen_those_of_the_next_night_and_no_scores_mean_no_correction(upset, tmp_path):
    found = corrections(upset)
    assert len(found) == 9 and found["factor"].min() > 1.3
    assert found["promised"].to_numpy() == pytest.approx(0.05)
    anew = tmp_path / "anew"
    shutil.copytree(upset, anew, ignore=shutil.ignore_patterns("runs", "*.duckdb"))
    assert night(anew, 0).is_empty()
    factors = dict(found.select("level", "factor").rows())
    expected = [factors[level] for level in ("product x store", "product x store", "all x all")]
    assert widths(upset) / widths(anew) == pytest.approx(expected, rel=0.1)


def test_a_rerun_counts_nothing_twice_and_a_replay_sees_nothing_later(upset, tmp_path):
    root = shutil.copytree(upset, tmp_path / "copy")
    assert_frame_equal(night(root, 0), corrections(upset))
    assert (widths(root) == widths(upset)).all()
    assert night(root, -4)["periods"].to_numpy() == pytest.approx(1 + 0.5 ** (1 / 14))


def test_a_run_that_was_rolled_back_corrects_nothing(make_project, known_forecast):
    root = make_project()
    night(root, -6)
    before = night(root, -3)
    assert not night(root, 0).equals(before)
    shelfcast.rollback(root)
    assert_frame_equal(corrections(root), before)
    shelfcast.rollback(root)
    night(root, 0)
    other = make_project("other")
    night(other, -6)
    assert_frame_equal(corrections(root), night(other, 0))


@pytest.mark.parametrize("told_by", ["stock", "inventory"])
def test_a_night_takes_sold_out_sales_as_the_least_that_demand_was(make_project, known_forecast, told_by):
    """Each pair's forecast is 10, within 1 and 19. On the last day, all products but one are out and sell nothing."""
    sales = simulated_sales().select("store", "product").unique()
    sales = sales.join(pl.DataFrame({"date": [*map(day, range(-60, 1))]}), how="cross")
    out = (pl.col("date") == day(0)) & (pl.col("product") != "P1")
    empty_shelves = sales.filter(out).with_columns(on_hand=0)
    root = make_project(sales=sales.with_columns(units=pl.when(out).then(0).otherwise(10)), **{told_by: empty_shelves})
    night(root, -1)
    shelfcast.run(root, direct=True, force=True)
    found = corrections(root)
    assert found["sold_out"].to_numpy() == pytest.approx(5 / 6)
    assert found.filter(level="all x all")["missed"].item() == 0
    assert found["factor"].min() == 1
