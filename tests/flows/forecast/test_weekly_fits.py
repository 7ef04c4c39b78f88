"""A night between tunings takes the week's effects as given, and must still forecast as a full fit would."""

import shutil

import numpy as np
import polars as pl
import pytest
from pytest import approx

import shelfcast
from shelfcast.models.demand import estimate
from tests.shops.periods import LEAD, leads
from tests.shops.shop import Forecast, Shop

TUNED = -5  # the lead of the night that tuned
REFITTED = "SELECT product_node, reason FROM effect_fits, publication WHERE fitted_as_of = as_of"
BOTH = ["drinks", "food"]


def usual_shop():
    shop = Shop(history=200, horizon=14)
    fortnightly = (LEAD % 14).is_in([1, 2, 3])
    shop.add_promotion("tea", "leaflet", fortnightly)
    shop.multiply(2, product="tea", on=fortnightly)
    shop.add_event("market day", LEAD % 5 == 4)
    shop.multiply(1.5, on=LEAD % 5 == 4)
    shop.add_prices("rice", 2.0)
    shop.state_plan_complete()
    return shop


@pytest.fixture(scope="module", autouse=True)
def a_partition_for_each_group():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shelfcast.etl.panel.partitions.USUAL_CELLS", 1)
        yield


def usual_sales():
    """Soup has never been sold in the park."""
    shop = usual_shop()
    return shop.draw_sales() * ~shop.cells("soup", "park")


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    shop = usual_shop()
    folder = shop.write(tmp_path_factory.mktemp("tuned"), usual_sales())
    shelfcast.run(folder, direct=True, as_of=shop.date(TUNED))
    return folder


@pytest.fixture
def folder(tuned, tmp_path):
    return shutil.copytree(tuned, tmp_path / "shop")


def night(folder, shop=None):
    assert not shelfcast.run(folder, direct=True).retuned
    return Forecast(shop or usual_shop(), folder)


def refitted(forecast):
    """By group, why tonight fitted it anew."""
    return dict(forecast.sql(REFITTED).rows())


def full_fit(forecast):
    shutil.rmtree(forecast.folder / "state" / "fits")
    return night(forecast.folder, forecast.shop)


def test_an_ordinary_night_estimates_no_effect_and_forecasts_as_a_full_fit(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(estimate, "fit_response")
        patch.delattr(estimate, "fit_recurring")
        updated = night(folder)
    assert refitted(updated) == {}
    # The last five days came into the horizon since the fit.
    assert updated.ratios(["tea", "bread"]) == approx(1, abs=0.07)
    fitted = full_fit(updated)
    assert refitted(fitted) == dict.fromkeys(BOTH, "no fit was kept")
    assert updated.mean == approx(fitted.mean, rel=0.04)


def test_a_night_does_not_depend_on_the_nights_since_the_fit(folder, tuned, tmp_path):
    shelfcast.run(folder, direct=True, as_of=usual_shop().date(-2))
    assert np.array_equal(night(folder).mean, night(shutil.copytree(tuned, tmp_path / "other")).mean)


def test_a_fit_that_is_read_back_gives_the_very_same_forecast(folder):
    fitted = full_fit(night(folder))
    assert np.array_equal(night(folder).mean, fitted.mean)


@pytest.mark.parametrize("spoil", [lambda content: content[:100], lambda content: content.replace(b"\x01", b"\x02")])
def test_damaged_files_are_made_anew(folder, spoil):
    for path in (folder / "state" / "fits").iterdir():
        path.write_bytes(spoil(path.read_bytes()))
    forecast = night(folder)
    assert refitted(forecast) == dict.fromkeys(BOTH, "the kept fit could not be read")
    assert forecast.ratio() == approx(1, abs=0.12)


def test_a_correction_of_one_unit_refits_its_partition_alone(folder):
    shop = usual_shop()
    shop.write(folder, usual_sales() + shop.cells("bread", "park", LEAD == -150))
    assert refitted(night(folder)) == {"food": "the past was corrected: sales"}


@pytest.mark.parametrize(
    ("change", "reasons"),
    [
        (
            lambda shop: shop.add_promotion("soup", "leaflet", leads(-40, -35)),
            {"food": "the past was corrected: promotions of the kind leaflet"},
        ),
        (
            lambda shop: shop.add_row("prices", date=shop.date(-40), product="rice", price=1.5),
            {"food": "the past was corrected: prices"},
        ),
        (
            lambda shop: shop.add_event("market day", LEAD == -12),
            dict.fromkeys(BOTH, "the calendar changed: event: market day"),
        ),
        (
            lambda shop: shop.products["juice"].update(group="food"),
            {"drinks": "a product has left the partition", "food": "a product is new to the partition"},
        ),
    ],
)
def test_other_changes_refit_the_partitions_that_they_reach(folder, change, reasons):
    shop = usual_shop()
    change(shop)
    assert refitted(night(shop.write(folder, usual_sales()), shop)) == reasons


def with_more_sales(folder, **pair):
    sales = pl.read_csv(folder / "data" / "sales.csv", try_parse_dates=True)
    lately = sales.filter(pl.col("date") > usual_shop().date(-3), product="bread", store="market")
    pl.concat([sales, lately.with_columns(**{key: pl.lit(name) for key, name in pair.items()})]).write_csv(
        folder / "data" / "sales.csv"
    )


@pytest.mark.parametrize(
    ("group", "reason"), [("food", "a product is new to the partition"), ("baked goods", "no fit was kept")]
)
def test_a_new_product_is_forecast_on_its_first_night_and_refits_no_other_partition(folder, group, reason):
    with_more_sales(folder, product="buns")
    with (folder / "data" / "products.csv").open("a") as products:
        products.write(f"buns,{group}\n")
    assert not shelfcast.run(folder, direct=True).retuned
    assert shelfcast.sql("SELECT avg(mean) FROM forecast WHERE product = 'buns'", folder).item() > 30
    assert shelfcast.sql(REFITTED, folder).rows() == [(group, reason)]


def test_a_known_product_in_another_store_needs_no_fit(folder):
    shop = usual_shop()
    sales = np.where(shop.cells("soup", "park", LEAD > -4), shop.draw_sales(), usual_sales())
    updated = night(shop.write(folder, sales), shop)
    assert refitted(updated) == {}
    assert updated.ratios("soup", "park") == approx(full_fit(updated).ratios("soup", "park"), rel=0.04)


def test_a_changed_plan_needs_no_fit(folder):
    shop = usual_shop()
    shop.add_promotion("tea", "leaflet", leads(11, 13))
    shop.multiply(2, product="tea", on=leads(11, 13))
    forecast = night(shop.write(folder, usual_sales()), shop)
    assert refitted(forecast) == {}
    assert forecast.ratio("tea", on=leads(11, 13)) == approx(1, abs=0.1)


def test_a_shortage_needs_no_fit(folder):
    shop = usual_shop()
    sales = usual_sales() * ~shop.cells("bread", on=LEAD > -4)
    forecast = night(shop.write(folder, sales), shop)
    assert refitted(forecast) == {}
    assert forecast.sql("SELECT DISTINCT product FROM availability WHERE on_shelf < 0.5").item() == "bread"
    assert forecast.ratio("bread") == approx(1, abs=0.06)


def test_a_shift_that_was_too_young_at_the_fit_is_found_without_one(tmp_path):
    shop = usual_shop()
    shop.multiply(2, product="rice", on=LEAD > -8)
    shelfcast.run(shop.write(tmp_path), direct=True, as_of=shop.date(TUNED))
    assert shelfcast.sql("FROM level_shifts", tmp_path).is_empty()
    forecast = night(tmp_path, shop)
    assert refitted(forecast) == {}
    assert forecast.sql("SELECT product FROM level_shifts").item() == "rice"
    assert forecast.ratio("rice") == approx(1, abs=0.08)


def test_a_first_deal_that_sells_far_more_than_expected_does_not_raise_the_level(folder):
    shop = usual_shop()
    shop.add_promotion("rice", "leaflet", leads(-3, -1))
    sales = usual_sales() * np.where(shop.cells("rice", on=leads(-3, -1)), 8, 1)
    forecast = night(shop.write(folder, sales), shop)
    assert refitted(forecast) == {}
    assert forecast.ratio("rice") == approx(1, abs=0.2)


def test_a_higher_price_that_shoppers_ignore_is_judged_as_a_full_fit_would(folder):
    shop = usual_shop()
    shop.add_row("prices", date=shop.date(TUNED + 1), product="rice", price=3.0)
    updated = night(shop.write(folder, usual_sales()), shop)
    assert updated.ratio("rice") == approx(full_fit(updated).ratio("rice"), rel=0.05)


def test_a_rare_driver_keeps_its_effect_while_it_lasts(tmp_path):
    shop = usual_shop()
    heat = leads(-100, -99) | leads(-4, 0) | leads(7, 8)
    for day, hot in zip(shop.dates.tolist(), shop.by_period(heat).tolist(), strict=True):
        shop.add_row("drivers", date=day, heat=float(hot))
    shop.multiply(3, product="drinks", on=heat)
    shelfcast.run(shop.write(tmp_path), direct=True, as_of=shop.date(TUNED))
    forecast = night(tmp_path, shop)
    assert refitted(forecast) == {}
    assert forecast.ratio("drinks", on=leads(7, 8)) == approx(1, abs=0.1)


def test_a_coming_event_moves_its_own_day_and_no_ordinary_one(folder):
    before = night(folder)
    shop = usual_shop()
    shop.add_event("market day", LEAD == 12, store="park")
    after = night(shop.write(folder, usual_sales()), shop)
    assert refitted(after) == {}
    assert after.units(store="park", on=LEAD == 12) / before.units(store="park", on=LEAD == 12) == approx(1.5, abs=0.1)
    ordinary = LEAD.is_in([1, 2, 6, 7])
    assert after.ratios("rice", on=ordinary) == approx(before.ratios("rice", on=ordinary), rel=0.002)


def test_an_event_that_was_never_seen_before_does_not_raise_the_level(tmp_path):
    shop = usual_shop()
    shop.add_event("festival", LEAD == -2)
    shop.multiply(2.5, product="drinks", on=LEAD == -2)
    shelfcast.run(shop.write(tmp_path), direct=True, as_of=shop.date(TUNED))
    forecast = night(tmp_path, shop)
    assert refitted(forecast) == {"drinks": "an event sold unlike its effect"}
    assert forecast.ratio("drinks") == approx(1, abs=0.06)


def test_a_history_that_moves_on_at_both_ends_keeps_its_fit(tmp_path):
    shop = usual_shop()
    shop.config = shop.config.replace("[forecast]", "[forecast]\nhistory_years = 0.4")
    shelfcast.run(shop.write(tmp_path), direct=True, as_of=shop.date(TUNED))
    forecast = night(tmp_path, shop)
    assert refitted(forecast) == {}
    assert forecast.ratios() == approx(1, abs=0.05)


@pytest.mark.filterwarnings("ignore::shelfcast.AlertWarning")
def test_a_what_if_between_tunings_equals_a_run_on_that_plan(folder):
    shop = usual_shop()
    night(folder)
    prices = pl.DataFrame({"date": [shop.date(3)], "product": "rice", "price": 1.6})
    events = pl.DataFrame({"date": [shop.date(12)], "event": "market day"})
    asked = shelfcast.what_if(folder, prices=prices, events=events)
    shop.add_row("events", **events.row(0, named=True))
    shop.add_row("prices", **prices.row(0, named=True))
    real = night(shop.write(folder, usual_sales()), shop)
    both = asked.join(real.rows, on=["date", "store", "product"])
    assert (both["mean"] != both["base"]).any()
    assert both["mean"].equals(both["mean_right"])
