"""The drivers table and a crowded calendar, on simulated sales whose demand is known."""

import numpy as np
import polars as pl
import pytest

from tests.projects import CONFIG, day, forecast_tables, means, said, simulated_sales

DAYS = 300
QUICK = CONFIG + '[models]\nuse = ["exponential", "sarimax"]\nroutes = ["store_group", "chain_product"]\n'
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])


def weather(*ahead):
    """Degrees for each day of the history, then as given."""
    heat = [*np.random.default_rng(2).uniform(5, 32, DAYS).round(1), *ahead]
    return pl.DataFrame({"date": [day(after - DAYS + 1) for after in range(len(heat))], "heat": heat})


def with_ice_cream(drivers):
    """P6 gains a tenth for each degree over 20."""
    gain = ((pl.col("heat") - 20).clip(0) * 0.1 * (pl.col("product") == "P6")).exp()
    sales = simulated_sales(days=DAYS).join(drivers, on="date")
    return sales.with_columns(units=(pl.col("units") * gain).round()).drop("heat")


def test_an_effect_bends_stays_with_its_product_and_ends_at_the_range_seen(make_project):
    drivers = weather(8, 15, 30, 32, 90, 12, 12)
    found = forecast_tables(make_project(sales=with_ice_cream(drivers), drivers=drivers, config=QUICK))
    usual = 4.5 * 14 * WEEK
    assert means(found, product="P6") / usual == pytest.approx(np.exp([0, 0, 1, 1.2, 1.2, 0, 0]), rel=0.2)
    assert means(found, product="P5") == pytest.approx(4.5 * 12 * WEEK, rel=0.12)
    effects = found.driver_effects.filter(product="P6", store="S1", driver="driver: heat").sort("date")["factor"]
    assert effects[2] / effects[0] == pytest.approx(np.e, rel=0.2)
    assert not said(found, "missing_drivers")


def test_days_with_no_row_take_the_usual_value_with_one_alert(make_project):
    drivers = weather(30)
    found = forecast_tables(make_project(sales=with_ice_cream(drivers), drivers=drivers, config=QUICK))
    over_cold = means(found, product="P6") / (4.5 * 14 * WEEK)
    lately = np.exp((drivers["heat"][DAYS - 14 : DAYS] - 20).clip(0).mean() * 0.1)
    assert over_cold[0] > 2.2 and over_cold[1:] == pytest.approx(lately, rel=0.12)
    assert [alert.kind for alert in found.alerts].count("missing_drivers") == 1
    assert f"heat from {day(2)}" in said(found, "missing_drivers")


def test_a_useless_driver_changes_next_to_nothing(make_project):
    sales, drivers = simulated_sales(days=DAYS), weather(5, 32, 5, 32, 5, 32, 18)
    plain = forecast_tables(make_project("plain", sales=sales, config=QUICK)).forecast["mean"].to_numpy()
    driven = forecast_tables(make_project(sales=sales, drivers=drivers, config=QUICK)).forecast["mean"].to_numpy()
    # What that adds to a root mean squared error of Poisson noise
    assert np.sqrt(1 + np.mean((driven - plain) ** 2 / plain)) < 1.005
