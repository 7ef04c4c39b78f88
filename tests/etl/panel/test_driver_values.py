"""Drivers' values that cannot be right, and drivers that vanish, on simulated data."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shelfcast
from shelfcast.config import load_project
from shelfcast.etl.panel.driver_ranges import believed_range
from shelfcast.flows.delivery.publish import exclusive_database
from tests.projects import CONFIG, day, forecast_tables, planned, said, simulated_sales

DAYS = 200
QUICK = CONFIG + '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'
RANDOM = np.random.default_rng(0)
HEAT = RANDOM.normal(15, 6, DAYS).round(1)
ORDINARY = {
    "heat": HEAT,
    "rain": (RANDOM.gamma(0.6, 6, DAYS) * (RANDOM.random(DAYS) < 0.4)).round(1),
    "pressure": RANDOM.normal(1013, 8, DAYS).round(),
    "flag": (RANDOM.random(DAYS) < 0.02) * 1.0,
    "advertising": RANDOM.uniform(950, 1050, DAYS).round() * (RANDOM.random(DAYS) < 0.3),
    "a few budgets": np.repeat([0.0, 500, 5000], [180, 15, 5]),
}


def doubted(values):
    distinct, rows = np.unique(values, return_counts=True)
    lowest, highest = believed_range(distinct, rows, np.zeros(len(distinct), bool))
    return set(distinct[(distinct < lowest) | (distinct > highest)])


@pytest.mark.parametrize("name", ORDINARY)
@pytest.mark.parametrize("wrong", [[], [-9999] * 2, [-9999] * 120, [-999_999, 999_999]])
def test_codes_for_missing_are_doubted_and_nothing_else(name, wrong):
    values = np.concatenate([ORDINARY[name], np.array(wrong) * (100 if name == "a few budgets" else 1)])
    assert doubted(values) == set(values[DAYS:])


@pytest.mark.parametrize(("name", "wrong"), [("heat", 215), ("heat", -99), ("rain", 999), ("pressure", 0)])
def test_a_slip_is_doubted(name, wrong):
    assert doubted(np.append(ORDINARY[name], wrong)) == {wrong}


@given(st.sets(st.integers(-(10**6), 10**6), min_size=2))
def test_at_least_half_of_any_values_are_believed(values):
    assert len(doubted(np.array(sorted(values), float))) <= len(values) / 2


def weather(changes, ahead=(25, 5, 15, 15, 15, 15, 15)):
    leads = range(1 - DAYS, len(ahead) + 1)
    heat = [float(changes.get(lead, usual)) for lead, usual in zip(leads, [*HEAT, *ahead], strict=True)]
    return pl.DataFrame({"date": [day(lead) for lead in leads], "heat": heat})


def test_codes_in_the_past_are_reported_and_leave_the_effect_whole(make_project):
    sales = simulated_sales(days=DAYS).join(weather({}), on="date")
    sales = sales.with_columns(units=(pl.col("units") * (0.05 * (pl.col("heat") - 15)).exp()).round()).drop("heat")
    drivers = weather({-50: -9999, -90: -9999, 3: 215})
    found = forecast_tables(make_project(sales=sales, drivers=drivers, config=QUICK))
    warm, cold, mistyped = found.driver_effects.filter(product="P6", store="S3").sort("date")["factor"][:3]
    assert warm / cold == pytest.approx(np.exp(0.05 * (25 - 5)), rel=0.1)
    assert mistyped / cold == pytest.approx(np.exp(0.05 * (HEAT.max() - 5)), rel=0.15)
    warnings = said(found, "far_driver_values")
    assert f"but for -9999 on {day(-90)}, -9999 on {day(-50)}." in warnings
    assert f'"heat" has run from {HEAT.min():g} to {HEAT.max():g}, but is given as 215 on {day(3)}.' in warnings


def test_a_record_ahead_and_a_store_of_another_size_are_no_fault(make_project):
    footfall = [
        weather({3: HEAT.max() + 5}).with_columns(pl.col("heat") + level, store=pl.lit(store))
        for store, level in (("S1", 100), ("S2", 100), ("S3", 5000))
    ]
    assert not said(planned(make_project(drivers=pl.concat(footfall))), "far_driver_values")


def test_a_store_that_gives_only_a_code_is_reported(make_project):
    drivers = [weather({}).with_columns(store=pl.lit("S1")), weather({}).with_columns(heat=-999.0, store=pl.lit("S2"))]
    plan = planned(make_project(drivers=pl.concat(drivers, how="diagonal")))
    assert "but for -999 on" in said(plan, "far_driver_values")


def test_a_driver_that_is_gone_raises_a_warning_for_a_week(make_project, known_forecast):
    drivers = weather({}).with_columns(wind=pl.int_range(pl.len()) % 5)
    root = make_project(drivers=drivers)
    assert not said(shelfcast.run(root, direct=True), "vanished_drivers")
    drivers.drop("heat").write_csv(root / "data" / "drivers.csv")
    assert "made without them: heat." in said(shelfcast.run(root, direct=True), "vanished_drivers")
    assert "made without them: heat." in said(shelfcast.run(root, direct=True), "vanished_drivers")
    with exclusive_database(load_project(root)) as database:
        database.connection.execute("UPDATE runs SET started_at = started_at - INTERVAL 8 DAYS")
    assert not said(shelfcast.run(root, direct=True), "vanished_drivers")
