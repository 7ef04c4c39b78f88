"""What the contract promises of any forecast."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast.warehouse.errors import InputError
from tests.projects import CONFIG, day, forecast_tables, means, series, simulated_sales, write_project

QUANTILES = ["p5", "p25", "p50", "p75", "p95"]
FLAT = "[forecast]\nhorizon = 7\n"


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return forecast_tables(write_project(tmp_path_factory.mktemp("usual")))


def test_it_finds_the_simulated_rates_and_their_week(usual):
    week = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])
    assert means(usual) == pytest.approx(54 * 4.5 * week, rel=0.07)
    assert means(usual, store="S3", product="P6") == pytest.approx(28 * week, rel=0.12)


def test_means_add_up_exactly_at_every_pair_of_levels(usual):
    totals = usual.aggregates.group_by("product_level", "store_level", "date").agg(pl.sum("mean")).sort("date")
    assert len(totals) == 8 * 7
    assert totals["mean"].to_list() == np.repeat(means(usual), 8).tolist()


def test_quantiles_are_whole_ordered_and_an_aggregates_own(usual):
    for table in (usual.forecast, usual.aggregates, usual.lead_time_demand, usual.lead_time_aggregates):
        values = table.select(QUANTILES).to_numpy()
        assert (np.diff(values) >= 0).all() and (values % 1 == 0).all()
    chain = usual.aggregates.filter(product_level="all", store_level="all")
    assert chain["mean"].sum() < chain["p95"].sum() < 0.85 * usual.forecast["p95"].sum()


def test_shares_and_weights_sum_to_one(usual):
    shares = usual.shares.group_by("route", "product_node", "store_node").agg(pl.sum("share"))
    weights = usual.group_forecast.group_by("route", "product_node", "store_node", "date").agg(pl.sum("weight"))
    assert np.allclose(shares["share"], 1) and np.allclose(weights["weight"], 1)
    assert set(usual.model_fits["model"]) == {"moving_average", "exponential", "quantile", "sarimax"}


def test_the_total_of_ten_poisson_days_has_its_own_quantile(make_project):
    units = np.random.default_rng(0).poisson(1, (60, 300))
    sales = pl.concat(series(f"P{place}", row) for place, row in enumerate(units))
    config = '[forecast]\nhorizon = 10\n[models]\nroutes = ["store_group"]'
    totals = forecast_tables(make_project(sales=sales, config=config)).lead_time_demand
    assert totals.filter(periods=10)["p95"].median() in (15, 16)
    assert totals.filter(periods=1)["p95"].median() == 3


def test_explicit_zeros_change_nothing(make_project):
    units = np.random.default_rng(0).poisson(0.7, (12, 90))
    dense = pl.concat(series(f"P{place}", row) for place, row in enumerate(units))
    full, sparse = (
        forecast_tables(make_project(name, sales=sales)).forecast
        for name, sales in (("full", dense), ("sparse", dense.filter(pl.col("units") > 0)))
    )
    assert full.equals(sparse)


def test_nothing_after_as_of_reaches_a_forecast(make_project):
    sales = simulated_sales()
    past = pl.col("date") <= day(-10)
    clean = forecast_tables(make_project("clean", sales=sales.filter(past)))
    later = pl.concat([sales.with_columns(units=pl.when(past).then("units").otherwise(500)), series("new", [9] * 5)])
    stock = sales.filter(~past).select("date", "store", "product", availability=0.5)
    root = make_project("later", sales=later, stock=stock)
    for name in ("products.csv", "stores.csv"):
        (root / "data" / name).write_bytes((root.parent / "clean" / "data" / name).read_bytes())
    forecast_tables(root)  # stores weights that have seen the future
    assert forecast_tables(root, day(-10)).forecast.equals(clean.forecast)


def test_bad_series_get_a_sane_forecast_and_a_reason(make_project):
    odd = [series("one", [4]), series("none", [0] * 140), series("single", [3] + [0] * 70), series("same", [7] * 140)]
    groups = {"one": "a", "none": "b", "single": "c", "same": "d"} | {f"P{number}": "e" for number in range(1, 7)}
    products = pl.DataFrame({"product": list(groups), "category": list(groups.values())})
    flat_price = pl.DataFrame({"date": [day(-200)], "product": "P1", "price": 2.0})
    twins = pl.DataFrame({"date": [day(-30), day(-30)], "event": ["fair", "same fair"], "store": "S2"})
    sales = pl.concat([simulated_sales(), *odd])
    found = forecast_tables(make_project(sales=sales, products=products, prices=flat_price, events=twins))
    assert means(found, product="same").tolist() == [7] * 7
    assert means(found, product="none").tolist() == [0] * 7
    assert (means(found, product="single") < 0.2).all()
    assert means(found, product="one").mean() == pytest.approx(4, rel=0.5)
    assert found.shares["share"].is_finite().all()
    fits = found.model_fits.filter(route="chain_product", requested="sarimax")
    reasons = dict(fits.select("product_node", "reason").rows())
    assert [reasons[name] for name in ("one", "none", "same")] == ["one observation", "no sales", "a constant"]


@pytest.mark.parametrize("units", [[5], [0, 0], [2, 0, 3], [1] * 5 + [4] * 4])
def test_a_tiny_project_is_forecast(make_project, units):
    found = means(forecast_tables(make_project(sales=series("P", units), config=FLAT)))
    assert len(found) == 7 and (found >= min(units)).all() and (found <= 1.5 * max(units)).all()


def test_the_papers_method_by_arithmetic(make_project):
    sales = pl.concat(
        [series("A", [9, 1, 3]), series("B", [9, 2, 2]), series("A", [9, 5, 7], "S2"), series("B", [1, 0, 0], "S2")]
    )
    config = FLAT + '[models]\nmethod = "paper"\n[models.paper]\nshare_window = 2\naverage_window = 3\n'
    found = forecast_tables(make_project(sales=sales, config=config))
    # A has 16 of the chain's last 20 units; S1 sold 26 in three days, and S2 22.
    assert means(found, store="S1", product="A") == pytest.approx(26 / 3 * 0.8)
    assert means(found, store="S2", product="B") == pytest.approx(22 / 3 * 0.2)


def test_the_papers_method_for_groups_inside_a_parent(make_project):
    sales = pl.concat([series("A", [1, 3]), series("B", [2, 2]), series("A", [6, 6], "S2")])
    config = CONFIG + '[models]\nmethod = "paper"\n[models.paper]\nparent = "all"\n'
    # B's group has 4 of the chain's 20 units, and S1 sells 4 a day.
    assert means(forecast_tables(make_project(sales=sales, config=config)), product="B") == pytest.approx(0.8)


def test_weekly_rows_keep_their_weekday(make_project):
    sales = series("P", [10, 12] * 15, last_day=date(2024, 6, 27), step=7)
    found = forecast_tables(make_project(sales=sales, config='[forecast]\nfrequency = "week"\nhorizon = 2'))
    assert found.forecast["date"].to_list() == [date(2024, 7, 4), date(2024, 7, 11)]


@pytest.mark.parametrize(
    ("frequency", "first", "total"), [("week", date(2024, 7, 1), 70), ("month", date(2024, 7, 1), 303)]
)
def test_a_part_period_and_a_stray_date_do_not_move_the_origin(make_project, frequency, first, total):
    sales = pl.concat([series("P", [10] * 400, last_day=day(3)), series("P", [1], last_day=date(2099, 1, 1))])
    found = forecast_tables(make_project(sales=sales, config=f'[forecast]\nfrequency = "{frequency}"\nhorizon = 1'))
    assert found.forecast["date"].to_list() == [first]
    assert means(found) == pytest.approx(total, rel=0.04)
    assert "2099-01-01" in found.alerts[0].message


def test_weekly_rows_are_refused_for_a_daily_forecast(make_project):
    with pytest.raises(InputError, match='frequency = "week"'):
        forecast_tables(make_project(sales=series("P", [1] * 20, step=7)))


def test_a_group_too_large_for_a_partition_is_split_and_still_adds_up(make_project, monkeypatch, usual):
    monkeypatch.setattr("shelfcast.flows.forecast.plan.BYTES_A_CELL", 10**6)
    found = forecast_tables(make_project())
    assert "food (1/2)" in found.model_fits["product_node"]
    assert means(found) == pytest.approx(means(usual), rel=0.03)
    assert found.aggregates.filter(product_level="all", store_level="all")["mean"].to_list() == means(found).tolist()
