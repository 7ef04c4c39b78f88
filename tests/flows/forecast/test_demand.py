"""Drivers, stock-outs, closures, life cycles and overrides, on simulated sales whose demand is known."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.projects import day, forecast_tables, means, said, series, simulated_sales

WEEK = 54 * 4.5 * 7
WITHOUT_DIRECT = '[models]\nroutes = ["store_group", "chain_product"]\n'


def promoted_project(make_project, future_price):
    """P1 sells three times as much for a week in every four, and the last of those weeks ends two days ahead."""
    spans = pl.DataFrame({"start": [day(-4 - 28 * back) for back in range(5)], "product": "P1", "kind": "leaflet"})
    spans = spans.with_columns(end=pl.col("start") + pl.duration(days=6))
    on = pl.any_horizontal(pl.col("date").is_between(*span) for span in spans.select("start", "end").rows())
    sales = simulated_sales().with_columns(units=pl.col("units") * (1 + 2 * (on & (pl.col("product") == "P1"))))
    cuts = spans.select(date="start", product="product", price=1.0)
    rises = spans.select(date=pl.col("end") + pl.duration(days=1), product="product", price=2.0)
    prices = pl.concat([cuts, rises, rises.head(1).with_columns(date=day(-200))])
    prices = prices if future_price else prices.filter(pl.col("date") <= day(0))
    return forecast_tables(make_project(sales=sales, promotions=spans, prices=prices))


@pytest.mark.parametrize("future_price", [True, False])
def test_a_promotion_lifts_its_days_and_its_price_ends_with_it(make_project, future_price):
    found = promoted_project(make_project, future_price)
    expected = 18 * np.array([2.4, 2.4, 0.9, 1.0, 1.2, 1.5, 0.8])
    assert means(found, product="P1") == pytest.approx(expected, rel=0.2)
    effects = found.driver_effects.filter(product="P1", store="S1", date=day(1))
    assert {"price", "promotion: leaflet"} <= set(effects["driver"])
    assert effects["factor"].product() == pytest.approx(3, rel=0.15)


def test_a_price_far_outside_those_seen_has_no_wild_effect(make_project):
    prices = pl.DataFrame({"date": [day(-200), day(-50), day(1)], "product": "P1", "price": [2.0, 1.9, 0.001]})
    assert means(forecast_tables(make_project(prices=prices)), product="P1").sum() < 1.5 * 18 * 7


def test_an_event_lifts_only_its_region(make_project):
    days = [day(3 - 20 * back) for back in range(7)]
    fair = pl.col("date").is_in(days) & (pl.col("store") == "S2")
    sales = simulated_sales().with_columns(units=pl.col("units") * (1 + fair))
    found = forecast_tables(
        make_project(sales=sales, events=pl.DataFrame({"date": days, "event": "fair", "region": "south"}))
    )
    assert means(found, store="S2")[2] == pytest.approx(2 * 81 * 0.9, rel=0.15)
    assert means(found, store="S1")[2] == pytest.approx(54 * 0.9, rel=0.15)


@pytest.mark.parametrize(("target", "share"), [("demand", 1), ("sales", 0.8)])
def test_simulated_stock_outs_on_a_fifth_of_days(make_project, target, share):
    sales = simulated_sales(stores=9, products=12)
    hidden = pl.Series(np.random.default_rng(1).random(len(sales)) < 0.2)
    stock = sales.filter(hidden).select("date", "store", "product", availability=0)
    config = f'[forecast]\nhorizon = 7\ntarget = "{target}"\n'
    found = forecast_tables(make_project(sales=sales.filter(~hidden), stock=stock, config=config))
    assert means(found).sum() == pytest.approx(6 * WEEK * share, rel=0.03)


def test_simulated_stock_outs_in_real_sales_leave_no_bias(shared, tmp_path):
    source, totals = shared / "data" / "pasta", []
    sales = pl.read_parquet(source / "data" / "sales.parquet").filter(pl.col("date") >= date(2018, 1, 1))
    for share in (0, 0.2):
        data = tmp_path / str(share) / "data"
        data.mkdir(parents=True)
        hidden = pl.Series(np.random.default_rng(0).random(len(sales)) < share)
        sales.filter(~hidden).write_parquet(data / "sales.parquet")
        sales.filter(hidden).select("date", "store", "product", availability=0).write_parquet(data / "stock.parquet")
        shutil.copyfile(source / "data" / "promotions.parquet", data / "promotions.parquet")
        (data.parent / "shelfcast.toml").write_text(WITHOUT_DIRECT)
        totals.append(sum(means(forecast_tables(data.parent, date(2018, month, 1))).sum() for month in (8, 11)))
    assert totals[1] == pytest.approx(totals[0], rel=0.03)


def test_sales_that_stop_at_an_empty_shelf_are_a_lower_bound(make_project):
    demand = np.random.default_rng(0).poisson(10, (20, 120))
    sales = pl.concat(series(f"P{place}", np.minimum(row, 11)) for place, row in enumerate(demand))
    stock = sales.select("date", "store", "product", on_hand=11 - pl.col("units"))
    found = forecast_tables(make_project(sales=sales, stock=stock, config=WITHOUT_DIRECT))
    assert sales["units"].mean() < 9.25
    assert found.forecast["mean"].mean() == pytest.approx(10, rel=0.04)


def test_stock_that_is_always_nil_and_yet_sells_is_passed_over(make_project):
    stock = simulated_sales().select("date", "store", "product", on_hand=0)
    assert means(forecast_tables(make_project(stock=stock))).sum() == pytest.approx(WEEK, rel=0.05)


def test_closed_days_are_zero_and_teach_nothing_and_a_late_store_keeps_its_forecast(make_project):
    store, when = pl.col("store"), pl.col("date")
    gone = ((store == "S1") & (when.dt.weekday() == 7)) | ((store == "S2") & when.is_between(day(-12), day(-2)))
    gone |= (store == "S3") & (when > day(-4))
    closures = pl.DataFrame({"date": [day(2)], "store": "S2"})
    found = forecast_tables(make_project(sales=simulated_sales(products=12).filter(~gone), closures=closures))
    week = 108 * np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])
    assert means(found, store="S1") == pytest.approx(week * [1, 1, 1, 1, 1, 1, 0], rel=0.08)
    assert means(found, store="S2") == pytest.approx(1.5 * week * [1, 0, 1, 1, 1, 1, 1], rel=0.08)
    assert means(found, store="S3") == pytest.approx(2 * week, rel=0.08)
    assert found.store_periods.filter(date=day(0)).sort("store")["status"].to_list() == ["closed", "open", "late"]


def test_a_spike_a_return_and_an_empty_cell_do_not_bend_the_level(make_project):
    sales = simulated_sales().filter((pl.col("product") != "P3") | (pl.col("date") < day(-5)))
    odd = [series("P1", [900, 0]), series("P2", [-500, 0]), *(series("P3", [None] * 6, f"S{n}") for n in (1, 2, 3))]
    found = forecast_tables(make_project(sales=pl.concat([sales, *odd])))
    for product, rate in (("P1", 4), ("P2", 6), ("P3", 8)):
        assert means(found, store="S1", product=product).mean() == pytest.approx(rate, rel=0.15)


def test_life_cycles(make_project):
    products = """product,category,launch,end,replaces
        P1,food,,2024-07-02,\nP2,home,,,\nP3,food,,,\nP4,home,,,\nP5,food,,,\nP6,home,,2024-06-30,
        heir,home,2024-07-01,,P6\nfresh,food,2024-07-06,,"""
    stores = "store,region,opened,closed\nS1,north,,\nS2,south,,2024-07-03\nS3,north,,\nS4,north,2024-07-02,\n"
    found = forecast_tables(make_project(products=products, stores=stores))
    assert (means(found, product="P1") > 0).tolist() == [True] * 2 + [False] * 5
    assert (means(found, product="fresh") > 0).tolist() == [False] * 5 + [True] * 2
    assert (means(found, store="S2") > 0).tolist() == [True] * 3 + [False] * 4
    assert means(found, product="heir", store="S3").mean() == pytest.approx(28, rel=0.15)
    assert means(found, store="S1").sum() == pytest.approx(54 * 7, rel=0.06)  # shares are given back
    assert means(found, store="S4")[0] == 0
    assert 54 < means(found, store="S4")[3] < 108
    assert found.series.filter(store="S1", product="P6")["status"].item() == "ended"


def test_launches_and_ends_from_the_sales_alone_and_from_the_assortment(make_project):
    extra = [series("young", [20, 22, 19, 21] * 5), series("gone", [9, 11] * 30, last_day=day(-70))]
    assortment = pl.DataFrame(
        {"store": ["S2", "S1"], "product": ["young", "P1"], "start": [day(3), None], "end": [None, day(0)]}
    )
    found = forecast_tables(make_project(sales=pl.concat([simulated_sales(), *extra]), assortment=assortment))
    assert means(found, product="young", store="S1").mean() == pytest.approx(20, rel=0.2)
    assert (means(found, product="young", store="S2") > 0).tolist() == [False] * 2 + [True] * 5
    assert means(found, product="gone").sum() == means(found, product="P1", store="S1").sum() == 0


def test_overrides_come_last_and_are_spread_by_shares(make_project):
    overrides = """start,end,product,category,store,units,factor,reason
        2024-07-01,2024-07-02,,food,,1000,,fair\n2024-07-03,2024-07-09,P2,,S1,,2,display\n2024-07-01,2024-07-01,P9,,,,0,typo"""
    found = forecast_tables(make_project(overrides=overrides))
    rows = found.forecast.with_columns(ratio=pl.col("mean") / pl.col("model_mean"))
    food = rows.filter(pl.col("product").is_in(["P1", "P3", "P5"]), pl.col("date") <= day(2))
    assert food["mean"].sum() == pytest.approx(1000)
    assert (
        food["ratio"].std() < 1e-4 and (food["p95"] > food["mean"]).all() and (food["p25"] > food["model_mean"]).all()
    )
    assert rows.filter(product="P2", store="S1")["ratio"].to_list() == pytest.approx([1, 1, 2, 2, 2, 2, 2])
    assert found.aggregates.filter(product_level="all", store_level="all")["mean"].to_list() == means(found).tolist()
    assert "P9" in found.alerts[-1].message


def test_a_level_shift_is_followed_listed_and_told(make_project):
    tripled = (pl.col("product") == "P3") & (pl.col("date") > day(-14))
    found = forecast_tables(make_project(sales=simulated_sales().with_columns(pl.col("units") * (1 + 2 * tripled))))
    assert found.level_shifts.rows() == [(None, "P3", day(-13), pytest.approx(3, rel=0.15))]
    assert means(found, product="P3").sum() == pytest.approx(3 * 8 * 4.5 * 7, rel=0.1)
    assert means(found, product="P5").sum() == pytest.approx(12 * 4.5 * 7, rel=0.06)
    assert "product P3" in said(found, "level_shift")
