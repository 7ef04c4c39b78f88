from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from shelfcast.flows.forecast.profiles import write_profiles
from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings

MONDAY = date(2023, 1, 2)
SUBURB, OFFICE = np.array([0.7, 0.7, 0.8, 0.9, 1.1, 1.5, 1.3]), np.array([1.3, 1.3, 1.3, 1.2, 1.1, 0.5, 0.3])


def profile(folder, units, dates=None, **settings):
    """`units` maps each store to its periods: zero is closed, and NaN absent."""
    periods = len(next(iter(units.values())))
    dates = dates or [MONDAY + timedelta(day) for day in range(periods)]
    status = pl.when(pl.col("units").is_nan()).then(pl.lit("absent")).when(units=0).then(pl.lit("closed"))
    history = pl.concat(
        pl.DataFrame({"date": pl.Series(dates, dtype=pl.Date), "units": np.array(sold, float)}).with_columns(
            store=pl.lit(store), status=status.otherwise(pl.lit("open"))
        )
        for store, sold in units.items()
    )
    for name, frame in (
        ("store_periods", history),
        ("store_nodes", pl.DataFrame({"store": list(units), "name": list(units)})),
    ):
        (folder / name).mkdir(exist_ok=True)
        frame.write_parquet(folder / name / "0.parquet")
    alerts = write_profiles(Project(folder, Settings(**settings)), folder)
    return pl.read_parquet(folder / "profiles"), pl.read_parquet(folder / "store_clusters"), alerts


def chain(weeks, suburbs=6, offices=4):
    random = np.random.default_rng(0)
    shapes = [SUBURB] * suburbs + [OFFICE] * offices
    return {
        f"{number:03}": random.poisson(100 * (1 + number % 9) * np.tile(shape, weeks)).astype(float)
        for number, shape in enumerate(shapes)
    }


def test_stores_cluster_by_shape_not_by_size(tmp_path):
    units = chain(30) | {"new": np.r_[np.full(200, np.nan), np.ones(10)]}
    units["000"][100] = 0
    profiles, clusters, alerts = profile(tmp_path, units)
    assert clusters["cluster"].to_list() == [1] * 6 + [2] * 4 + [None]
    assert clusters["cycles"].to_list() == [29] + [30] * 9 + [0]
    assert "2 whole weeks" in clusters["reason"][-1]
    assert profiles.filter(store="009")["cluster_profile"].to_numpy() == pytest.approx(OFFICE, abs=0.02)
    assert alerts == []


def test_the_week_starts_where_the_calendar_says(tmp_path):
    profiles, _, _ = profile(tmp_path, chain(30, 1, 0), calendar={"week_start": "sunday"})
    assert profiles["label"].to_list()[:2] == ["Sun", "Mon"]
    assert profiles["profile"].to_numpy() == pytest.approx(np.roll(SUBURB, 1), abs=0.06)


@pytest.mark.parametrize(("weeks_ago", "alerted"), [(7, True), (20, False)])
def test_a_store_that_closes_on_sundays_is_alerted_for_a_while(tmp_path, weeks_ago, alerted):
    units = chain(60, 200, 100)
    units["007"][(60 - weeks_ago) * 7 + 6 :: 7] = 0
    for sold in units.values():
        sold[52 * 7 : 53 * 7] *= [1, 1, 3, 4, 0.2, 1, 1]  # a holiday week everywhere is no change
    profiles, clusters, alerts = profile(tmp_path, units)
    since = MONDAY + timedelta(weeks=60 - weeks_ago)
    [(store, changed_on)] = clusters.drop_nulls("changed_on").select("store", "changed_on").rows()
    assert store == "007"
    assert abs(changed_on - since) <= timedelta(7)
    sunday = profiles.filter(store="007", label="Sun").row(0, named=True)
    assert (sunday["profile"], sunday["earlier_profile"]) == pytest.approx((0, 1.3), abs=0.15)
    assert [alert.kind for alert in alerts] == ["shape_change"] * alerted
    assert all(f"007 (Sun down since the week of {changed_on})" in alert.message for alert in alerts)


@pytest.mark.parametrize(("frequency", "every", "peak"), [("week", "1w", "W51"), ("month", "1mo", "Dec")])
def test_weeks_and_months_have_a_yearly_profile(tmp_path, frequency, every, peak):
    dates = pl.date_range(date(2019, 4, 1), date(2022, 5, 1), every, eager=True)
    high = (dates.dt.week() == 51 if frequency == "week" else dates.dt.month() == 12).to_numpy()
    units = {"old": 100.0 + 100 * high, "new": np.where(np.arange(len(high)) < len(high) - 5, np.nan, 1)}
    profiles, clusters, _ = profile(tmp_path, units, dates.to_list(), forecast={"frequency": frequency})
    assert profiles.filter(pl.col("profile") > 1)["label"].to_list() == [peak]
    assert clusters.select("store", "cycles").rows() == [("new", 0), ("old", 3)]


@pytest.mark.parametrize("sold", [[], [5.0, 6.0]])
def test_both_folders_are_written_without_any_profile(tmp_path, sold):
    profiles, clusters, _ = profile(tmp_path, {"a": sold})
    assert (profiles.shape, clusters.shape) == ((0, 7), (1, 6))
