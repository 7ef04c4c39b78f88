"""Config keys, each seen to change a whole run on simulated sales."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.projects import day, series, simulated_sales

WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])
CHAIN = 54 * 4.5
SARIMAX = '[models]\nuse = ["sarimax"]\nroutes = ["store_group"]\n'
AVERAGE = '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'


@pytest.fixture
def run(make_project):
    """Runs a night, and gives a function that queries its result."""

    def night(config, name="project", **tables):
        root = make_project(name, config=config, **tables)
        shelfcast.run(root, direct=True)
        return lambda query: shelfcast.sql(query, root)

    return night


def totals(query):
    return query("SELECT sum(mean) AS mean FROM forecast GROUP BY date ORDER BY date")["mean"].to_numpy()


def doubled_on(sales, days):
    return sales.with_columns(units=pl.col("units") * (1 + days))


def test_a_countrys_moving_holiday_is_learnt(run):
    ascensions = [date(2020, 5, 21), date(2021, 5, 13), date(2022, 5, 26), date(2023, 5, 18)]
    sales = doubled_on(simulated_sales(days=1500, last_day=date(2024, 5, 5)), pl.col("date").is_in(ascensions))
    config = "[forecast]\nhorizon = 7\n" + SARIMAX
    american, french = (
        totals(run(f'{config}[calendar]\ncountry = "{code}"', code, sales=sales)) for code in ("US", "FR")
    )
    assert french == pytest.approx(CHAIN * WEEK * [1, 1, 1, 2, 1, 1, 1], rel=0.15)
    assert american[3] < 0.8 * french[3]


def test_paydays_are_learnt(run):
    sales = doubled_on(simulated_sales(days=300), pl.col("date").dt.day() == 3)
    config = "[forecast]\nhorizon = 7\n" + SARIMAX
    paid = totals(run(config + "[calendar]\npaydays = [3]", sales=sales))
    assert paid == pytest.approx(CHAIN * WEEK * [1, 1, 2, 1, 1, 1, 1], rel=0.15)


@pytest.mark.parametrize(("week_start", "first"), [("monday", day(1)), ("thursday", day(-3))])
def test_days_are_summed_into_weeks_from_week_start(run, week_start, first):
    config = f'[forecast]\nfrequency = "week"\nhorizon = 2\n[calendar]\nweek_start = "{week_start}"\n' + AVERAGE
    forecast = run(config, sales=series("P", [10] * 143))("FROM forecast ORDER BY date")
    assert forecast["date"].to_list() == [first, first + timedelta(7)]
    assert forecast["mean"].to_list() == pytest.approx([70, 70], rel=0.02)


@pytest.mark.parametrize(("level", "nodes"), [("all", {"all"}), ("product", {f"P{n}" for n in range(1, 7)})])
def test_group_level_says_which_nodes_are_modelled(run, level, nodes):
    query = run(f'[forecast]\nhorizon = 7\n[hierarchy]\nproduct = ["category"]\n{AVERAGE}group_level = "{level}"')
    assert set(query("FROM model_fits WHERE route = 'store_group'")["product_node"]) == nodes
    assert totals(query).sum() == pytest.approx(7 * CHAIN, rel=0.06)


def test_lead_times_are_the_totals_asked_for(run):
    query = run("[forecast]\nhorizon = 20\nlead_times = [17, 3]\n" + AVERAGE)
    found = query("SELECT periods, sum(mean) AS mean FROM lead_time_demand GROUP BY periods ORDER BY periods")
    assert found["periods"].to_list() == [3, 17]
    assert found["mean"].to_list() == pytest.approx(totals(query).cumsum()[[2, 16]])
    assert set(query("FROM lead_time_levels")["periods"]) == {3, 17}


def test_sales_before_history_years_reach_no_forecast(run):
    sales = simulated_sales(days=400)
    changed = doubled_on(sales, (pl.col("date") < day(-190)) & (pl.col("date").dt.weekday() == 1))

    def mondays(years, name, rows):
        config = f"[forecast]\nhorizon = 7\nhistory_years = {years}\n" + SARIMAX
        return totals(run(config, name, sales=rows))[0]

    assert mondays(0.5, "short", sales) == mondays(0.5, "short, changed", changed)
    assert mondays(0.5, "short", sales) != mondays(2, "long, changed", changed)


def test_sales_years_cuts_the_published_sales_and_not_the_forecast(run):
    config, sales = "[forecast]\nhorizon = 7\n" + AVERAGE, simulated_sales(days=800)
    whole, cut = run(config, "whole", sales=sales), run(config + "[warehouse]\nsales_years = 1", "cut", sales=sales)
    assert whole("FROM sales")["units"].sum() == sales["units"].sum()
    first = cut("FROM sales")["date"].min()
    assert day(-367) < first <= day(-364)
    assert cut("FROM sales")["units"].sum() == sales.filter(pl.col("date") >= first)["units"].sum()
    assert totals(cut).tolist() == totals(whole).tolist()


@pytest.mark.parametrize("model", ["kernel", "derived", "regression", "shape"])
def test_each_of_the_papers_models_can_forecast_alone(run, model):
    query = run(f'[forecast]\nhorizon = 7\n[models]\nuse = ["{model}"]\nroutes = ["store_group"]')
    assert set(query("SELECT requested, model FROM model_fits").rows()) == {(model, model)}
    assert set(query("FROM group_forecast WHERE weight > 0")["model"]) == {model}
    assert totals(query) == pytest.approx(CHAIN * WEEK, rel=0.15)
