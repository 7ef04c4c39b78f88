import numpy as np
import polars as pl
import pytest

from shelfcast.models.combine.sold_out import drawn_demand
from tests.projects import forecast_tables, simulated_sales, write_project


@pytest.mark.parametrize("whole", [True, False])
def test_draws_restore_the_tail_that_an_empty_shelf_cut_off(whole):
    random = np.random.default_rng(1)
    demand = random.negative_binomial(20, 0.5, 50_000) * 1.0 if whole else random.gamma(10, 2, 50_000)
    sold = np.minimum(demand, 24 if whole else 24.5)
    cut, completed = demand >= sold.max(), sold.copy()
    completed[cut] = drawn_demand(sold[cut], np.full(cut.sum(), 20.0), np.full(cut.sum(), 40.0))
    assert (completed >= sold).all() and (completed % 1 == 0).all() == whole
    assert (completed.mean(), completed.std()) == pytest.approx((demand.mean(), demand.std()), rel=0.02)


def test_a_sale_far_above_the_forecast_stays_as_it_is():
    assert drawn_demand(np.array([900.0, 3.0]), np.array([1.0, 0.0]), np.array([1.0, 0.0])).tolist() == [900, 3]


def test_stock_outs_do_not_narrow_the_quantiles(tmp_path):
    demand = simulated_sales(stores=6, products=12)
    shelf = pl.col("units").quantile(0.8).over("store", "product", pl.col("date").dt.weekday())
    stock = demand.select("date", "store", "product", on_hand=(shelf - pl.col("units")).clip(0))
    config = '[forecast]\nhorizon = 7\n[models]\nuse = ["sarimax"]\nroutes = ["store_group"]\n'

    def width(name, **tables):
        forecast = forecast_tables(write_project(tmp_path / name, config, **tables)).forecast
        return (forecast["p95"] - forecast["p5"]).mean()

    cut = width("cut", sales=demand.with_columns(units=pl.min_horizontal("units", shelf)), stock=stock)
    assert 0.97 < cut / width("full", sales=demand) < 1.15
