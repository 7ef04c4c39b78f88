"""What the routes and the blend add to level x lift x calendar."""

from pytest import approx

from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop


def test_the_trees_learn_that_a_promotion_wears_off(tmp_path):
    """The lift has one factor for a whole promotion. Only the direct route can tell its first days from its last."""
    shop = Shop(history=280, horizon=14)
    for product, days_apart in zip(shop.products, (17, 19, 23, 26, 29, 31), strict=True):
        day_of_promotion = (LEAD - 1) % days_apart
        shop.add_promotion(product, "leaflet", on=day_of_promotion < 8)
        shop.multiply(3, product=product, on=day_of_promotion < 3)
        shop.multiply(1.5, product=product, on=day_of_promotion.is_between(3, 7))
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio(on=leads(1, 3)) == approx(1, abs=0.23)
    assert forecast.ratio(on=leads(4, 8)) == approx(1, abs=0.23)


def test_steady_growth_is_carried_on(tmp_path):
    """A mean of the past lags behind growth. The group models have a trend, and the blend must learn to trust it."""
    shop = Shop(frequency="week", as_of="2024-06-24", history=50, horizon=6)
    shop.multiply(50 * 1.02**LEAD)
    assert shop.forecast(tmp_path).ratio() == approx(1, abs=0.05)
