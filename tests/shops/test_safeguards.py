"""Mistakes in the sales, and models that run away, must not reach the published forecast."""

from uuid import uuid4

import numpy as np
import polars as pl
import pytest
from fastapi.testclient import TestClient

import shelfcast
from shelfcast.api.ui import monitor_app
from shelfcast.config import load_project
from tests.shops.periods import leads
from tests.shops.shop import Shop

SLOW_AND_FAST = {"drinks": {"tea": 30, "coffee": 40}, "spices": {"truffle": 0.001, "saffron": 0.05, "pepper": 2}}
WILD_MODEL = """
import numpy as np

def forecast(history, horizon, season):
    # Within the ten times the largest sale at which a group model's fit is refused, and only for the largest product
    factor = {factor} if history.mean() > 140 else 1
    return np.full(horizon, factor * history.mean())
"""


def said(forecast, kind):
    return " ".join(
        forecast.sql(f"SELECT message FROM alerts WHERE kind = '{kind}' AND severity = 'warning'")["message"]
    )


@pytest.mark.parametrize(
    ("product", "lead", "factor", "told"),
    [
        pytest.param(None, -20, 1000, True, id="a whole day"),
        pytest.param("tea", 0, 1000, True, id="one product in all stores"),
        pytest.param(None, -3, 30, False, id="a whole day, thirtyfold"),
    ],
)
def test_a_day_entered_too_large_does_not_move_the_forecast(tmp_path, product, lead, factor, told):
    shop = Shop(products=SLOW_AND_FAST)
    sales = shop.draw_sales()
    mistyped = shop.cells(product, on=leads(lead, lead))
    sales[mistyped] = factor * np.maximum(sales[mistyped], 1)
    forecast = shop.forecast(tmp_path, sales)

    assert forecast.ratio("tea") == pytest.approx(1, abs=0.1)
    assert forecast.ratio("pepper") == pytest.approx(1, abs=0.2)
    assert forecast.column("p95")[shop.cells("tea")].max() < 120
    assert (str(shop.date(lead)) in said(forecast, "outlying_sales")) == told
    if told:
        assert forecast.ratio("saffron") < 2
        assert forecast.units("truffle") < 2


@pytest.fixture(scope="module")
def ten_days_in_grams(tmp_path_factory):
    """The last ten days are 1,000 times too large: for one product in all stores, and for another in one."""
    shop = Shop(horizon=14)
    sales = shop.draw_sales()
    sales[shop.cells("tea", on=leads(-9, 0)) | shop.cells("rice", "park", on=leads(-9, 0))] *= 1000
    return shop.forecast(tmp_path_factory.mktemp("ten_days_in_grams"), sales)


@pytest.mark.parametrize(("product", "store"), [("tea", None), ("rice", "park"), ("coffee", None)])
def test_a_run_of_days_entered_too_large_is_no_new_level(ten_days_in_grams, product, store):
    assert ten_days_in_grams.ratio(product, store) == pytest.approx(1, abs=0.15)
    assert said(ten_days_in_grams, "outlying_sales")


def wild_shop(folder, factor):
    """Its only model multiplies bread's forecast by `factor`."""
    shop = Shop(history=70, horizon=7)
    shop.multiply(0.5, product="coffee")
    shop.multiply(0.8, product=["tea", "soup"])
    shop.add_row("inventory", store="park", product="bread", on_hand=0)
    module = f"wild_{uuid4().hex}"  # a name is imported once a process, and the ablation runs a test twice
    shop.config += f'[models]\nuse = ["{module}:forecast"]\nroutes = ["chain_product"]\n'
    (folder / f"{module}.py").write_text(WILD_MODEL.format(factor=factor))
    return shop


def test_a_higher_gross_factor_lets_a_higher_forecast_stand(tmp_path):
    shop = wild_shop(tmp_path, factor=9)
    shop.config += "[audits]\ngross_factor = 12\n"
    assert shop.forecast(tmp_path).ratio("bread") == pytest.approx(9, rel=0.1)


@pytest.mark.parametrize("factor", [9, 0.01])
def test_a_series_that_runs_away_gets_its_plain_forecast(tmp_path, factor):
    shop = wild_shop(tmp_path, factor)
    forecast = shop.forecast(tmp_path)

    assert forecast.ratio("bread") == pytest.approx(1, abs=0.05)
    assert forecast.ratio(["rice", "soup"]) == pytest.approx(1, abs=0.05)
    replaced = forecast.sql("FROM model_fits WHERE model = 'plain'")
    assert sorted(replaced.select("product_node", "store_node").rows()) == [("bread", store) for store in shop.stores]
    assert replaced["reason"].str.contains("far from what the history bears out").all()
    assert "product bread in store market" in said(forecast, "plain_forecast")
    monitor = TestClient(monitor_app(load_project(tmp_path), "127.0.0.1"), base_url="http://localhost")
    for product, is_plain in (("bread", True), ("rice", False)):
        node = {"product_level": "product", "product_node": product, "store_level": "store", "store_node": "park"}
        page = monitor.get("/why", params=node).raise_for_status().text
        assert ("This is a plain forecast" in page) == is_plain

    chain = forecast.sql("FROM forecast_levels WHERE product_level = 'all' AND store_level = 'all'")
    assert chain["mean"].sum() == pytest.approx(forecast.units())
    assert 30 < forecast.sql("SELECT units FROM orders WHERE product = 'bread' AND store = 'park'").item() < 200
    plan = pl.DataFrame({"date": [shop.date(1)], "product": "bread", "price": 1.0})
    with pytest.warns(shelfcast.AlertWarning):
        both = shelfcast.what_if(tmp_path, prices=plan)
    assert both["mean"].to_numpy() == pytest.approx(both["base"].to_numpy())
