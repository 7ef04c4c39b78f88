"""The level of sales."""

from pytest import approx

from tests.shops.shop import Shop


def test_a_steady_shop_is_forecast_at_its_true_mean(tmp_path):
    shop = Shop()
    forecast = shop.forecast(tmp_path)
    for product in shop.products:
        assert forecast.ratio(product) == approx(1, abs=0.05)
