"""What prices do to sales, and which prices the forecast assumes."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

import shelfcast
from tests.shops.periods import LEAD, leads
from tests.shops.shop import Shop


def price_cuts(depth, first_lead):
    """A share of the regular price: `depth` less for four days in every 23."""
    return 1 - depth * ((LEAD - first_lead) % 23 < 4)


@pytest.fixture(scope="module")
def prices(tmp_path_factory):
    """Demand for drinks goes as price ** -2, and that for food as price ** -0.5."""
    shop = Shop(history=280, horizon=14)
    shares = {
        "tea": price_cuts(0.3, first_lead=2),
        "coffee": price_cuts(0.3, first_lead=10),
        "juice": 1 - 0.3 * leads(2, 5),
        "bread": price_cuts(0.3, first_lead=2),
        "rice": pl.when(LEAD == 12).then(0.1).otherwise(price_cuts(0.3, first_lead=16)),
    }
    for product, share in shares.items():
        shop.add_prices(product, 4 * share)
        shop.multiply(share ** (-2 if product in ("tea", "coffee", "juice") else -0.5), product=product)
    return shop.forecast(tmp_path_factory.mktemp("prices"))


def test_each_product_answers_a_price_cut_by_its_own_elasticity(prices):
    assert prices.ratio("tea", on=leads(2, 5)) == approx(1, abs=0.1)
    assert prices.ratio("bread", on=leads(2, 5)) == approx(1, abs=0.1)
    assert prices.ratio(["tea", "bread"], on=leads(6, 14)) == approx(1, abs=0.05)


def test_a_first_price_cut_takes_the_elasticity_of_the_group(prices):
    assert prices.ratio("juice", on=leads(2, 5)) == approx(1, abs=0.2)


def test_a_mistyped_price_counts_as_little_more_than_the_deepest_cut_seen(prices):
    assert prices.units("rice", on=LEAD == 12) / prices.units("rice", on=LEAD == 5) < 1.5


def test_with_no_price_planned_an_offer_price_ends_with_its_promotion(tmp_path):
    shop = Shop(horizon=14)
    on_offer = ((LEAD + 2) % 26 < 5) | leads(1, 7)  # the last one runs longer than the others
    share = 1 - 0.3 * on_offer
    shop.multiply(share**-2, product="tea")
    shop.add_promotion("tea", "offer", on_offer)
    shop.add_prices("tea", 4 * share, until=0)
    # Coffee's cuts come without a promotion, so they show that it is the price that sells.
    shop.multiply(price_cuts(0.3, first_lead=15) ** -2, product="coffee")
    shop.add_prices("coffee", 4 * price_cuts(0.3, first_lead=15), until=0)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("tea", on=on_offer) == approx(1, abs=0.1)
    assert forecast.ratio("tea", on=~on_offer) == approx(1, abs=0.08)


def test_a_promotion_that_is_planned_without_its_price_sells_like_the_earlier_ones(tmp_path):
    shop = Shop(horizon=14)
    leaflet = (LEAD - 3) % 26 < 5
    shop.multiply(3, product="tea", on=leaflet)
    shop.add_promotion("tea", "leaflet", leaflet)
    shop.add_prices("tea", 4 * (1 - 0.3 * leaflet), until=0)
    assert shop.forecast(tmp_path).ratio("tea", on=leaflet) == approx(1, abs=0.1)


def test_a_mistyped_price_is_reported(prices):
    [message] = prices.sql("SELECT message FROM alerts WHERE kind = 'far_prices'")["message"]
    assert "rice is to cost 0.4" in message
    assert "sold at 2.8 to 4" in message


def test_an_unlisted_deal_ends_when_the_products_deals_usually_do(tmp_path):
    shop = Shop(horizon=14)
    share = price_cuts(0.3, first_lead=-1)
    shop.multiply(share**-2, product="tea")
    shop.add_prices("tea", 4 * share, until=0)
    forecast = shop.forecast(tmp_path)

    path = forecast.sql("SELECT price, regular_price FROM price_path WHERE store = 'park' ORDER BY date")
    assert path["price"].to_list() == [2.8] * 2 + [4] * 12
    assert path["regular_price"].to_list() == [4] * 14
    assert forecast.ratio("tea", on=leads(1, 2)) == approx(1, abs=0.12)
    assert forecast.ratio("tea", on=leads(3, 14)) == approx(1, abs=0.08)

    restated = forecast.sql("SELECT date, store, product, price FROM price_path")
    with pytest.warns(shelfcast.AlertWarning):
        both = shelfcast.what_if(forecast.folder, prices=restated)
    assert both["mean"].to_list() == both["base"].to_list()


@pytest.fixture(scope="module")
def two_elasticities(tmp_path_factory):
    """Sales go as the regular price ** -1, which changes three times a year, and as a deal's share of it ** -3."""
    shop = Shop(history=156, horizon=8, frequency="week")
    for number, product in enumerate(shop.products):
        steps = np.exp(shop.random.normal(0, 0.15, 12))
        regular = 4 * steps[(np.minimum(shop.lead, -2) + 160 + number) // 17]
        if product == "tea":
            regular *= np.where(shop.lead > 0, 0.8, 1)
        share = 1 - 0.2 * ((shop.lead - number) % 7 == 3) * (shop.lead <= 0 if product == "tea" else 1)
        share[np.roll(regular, 1) != np.roll(regular, -1)] = 1  # next to a step, nobody could tell a deal from it
        shop.add_prices(product, (regular * share).round(2))
        shop.multiply((regular / 4) ** -1 * share**-3, product=product)
    shop.state_plan_complete()
    return shop.forecast(tmp_path_factory.mktemp("elasticities"))


def test_a_lasting_cut_and_a_deal_each_have_their_own_elasticity(two_elasticities):
    assert two_elasticities.ratio("tea") == approx(1, abs=0.12)
    assert two_elasticities.ratio("bread", on=LEAD == 6) == approx(1, abs=0.08)


@pytest.mark.parametrize(("kind", "truth"), [("regular price", -1), ("temporary cut", -3)])
def test_the_published_intervals_hold_the_true_elasticities(two_elasticities, kind, truth):
    effects = two_elasticities.sql(f"FROM price_effects WHERE kind = '{kind}'")
    assert len(effects) == 6
    assert effects["elasticity"].to_numpy() == approx(truth, rel=0.25)
    assert ((effects["elasticity_low"] < truth) & (effects["elasticity_high"] > truth)).sum() >= 5
    assert (effects["elasticity_high"] - effects["elasticity_low"]).max() < 0.8


def test_a_deep_cut_sells_more_in_the_leaflet_than_on_the_shelf_alone(tmp_path):
    shop = Shop(history=156, horizon=6, frequency="week")
    depth = np.where(shop.lead > 0, 0.35, shop.random.uniform(0.05, 0.4, len(shop.lead)))
    on = {"leaflet": LEAD % 6 == 1, "shelf tag": LEAD % 6 == 4}
    share = 1 - depth * shop.by_period(on["leaflet"] | on["shelf tag"])
    shop.add_prices("tea", (4 * share).round(2))
    for kind, elasticity in {"leaflet": -3.5, "shelf tag": -1.5}.items():
        shop.add_promotion("tea", kind, on[kind])
        shop.multiply(1.2 * share**elasticity, product="tea", on=on[kind])
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("tea", on=on["leaflet"]) == approx(1, abs=0.07)
    assert forecast.ratio("tea", on=on["shelf tag"]) == approx(1, abs=0.07)


def test_deals_on_a_whole_group_add_less_than_each_would_alone(tmp_path):
    """The drinks share a market that no deal enlarges by much. In week 2 tea is cut, and in week 5 all three are."""
    shop = Shop(history=156, horizon=6, frequency="week")
    drinks = {"tea": 30, "coffee": 40, "juice": 20}
    pulls = {}
    for product in drinks:
        planned = (shop.lead == 5) | ((shop.lead == 2) & (product == "tea"))
        share = 1 - 0.25 * np.where(shop.lead > 0, planned, shop.random.random(len(shop.lead)) < 0.2)
        shop.add_prices(product, 4 * share)
        pulls[product] = share**-3
    mean_pull = np.average(list(pulls.values()), axis=0, weights=list(drinks.values()))
    for product, pull in pulls.items():
        shop.multiply(pull / mean_pull**0.7, product=product)
    forecast = shop.forecast(tmp_path)
    assert forecast.ratio("tea", on=LEAD == 2) == approx(1, abs=0.1)
    assert forecast.ratio("drinks", on=LEAD == 5) == approx(1, abs=0.1)


def test_a_lasting_cut_takes_sales_from_its_rival(tmp_path):
    shop = Shop(history=156, horizon=8, frequency="week")
    share = np.where(shop.lead > 0, 0.75, shop.random.uniform(0.7, 1.3, 16)[shop.lead // 11])
    share[shop.lead > 0] *= share[shop.lead == 0]
    shop.add_prices("coffee", (4 * share).round(2))
    shop.multiply(share**-2, product="coffee")
    shop.multiply(share**0.6, product=["tea", "juice"])
    assert shop.forecast(tmp_path).ratio(["tea", "juice"]) == approx(1, abs=0.06)


def test_shoppers_who_stocked_up_on_a_cut_buy_less_after_it(tmp_path):
    shop = Shop(history=156, horizon=8, frequency="week")
    shop.state_plan_complete()
    for number, product in enumerate(shop.products):
        cut = np.where(shop.lead > 0, shop.lead <= 3, shop.random.random(len(shop.lead)) < 0.15 + 0.02 * number)
        shop.add_prices(product, np.where(cut, 2.4, 4))
        stocked_up = np.convolve(cut, [0, 0.14, 0.1, 0.07, 0.05, 0.04])[: len(cut)]
        shop.multiply(2.5**cut * np.exp(-stocked_up), product=product)
    assert shop.forecast(tmp_path).ratio(on=leads(4, 5)) == approx(1, abs=0.08)


def test_a_deal_that_sold_unusually_well_is_no_new_level(tmp_path):
    shop = Shop(history=104, horizon=6, frequency="week")
    on_deal = (LEAD + 3) % 12 < 4
    shop.add_prices("tea", 4 - on_deal.cast(pl.Float64))
    shop.multiply(2, product="tea", on=on_deal)
    shop.multiply(3, product="tea", on=leads(-3, 0))
    assert shop.forecast(tmp_path).sql("FROM level_shifts").is_empty()


def test_a_price_that_rose_with_the_demand_still_has_a_falling_response(tmp_path):
    shop = Shop(history=104, horizon=8, frequency="week")
    dear = (LEAD % 22 >= 11) & (LEAD <= 0)
    shop.add_prices("tea", 4 + dear.cast(pl.Float64))
    shop.multiply(1.2, product="tea", on=dear)
    forecast = shop.forecast(tmp_path)
    [elasticity] = forecast.sql("SELECT elasticity FROM price_effects WHERE kind = 'regular price'")["elasticity"]
    assert -0.4 < elasticity < 0
