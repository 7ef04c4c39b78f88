"""Groups outside the hierarchy, from the files to the forecast and to what-if."""

import polars as pl
import pytest

import shelfcast
from shelfcast.api.what_if import compared
from tests.projects import day, series, write_project

CONFIG = '[forecast]\nhorizon = 7\n[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    names = ("milk", "tea", "cola")
    root = write_project(
        tmp_path_factory.mktemp("scoped"),
        config=CONFIG,
        sales=pl.concat(series(name, [10] * 60, store) for name in names for store in ("S1", "S2", "S3")),
        products="product,category\nmilk,Dairy\ntea,Drinks\ncola,Drinks\n",
        stores="store,format\nS1,city\nS2,park\nS3,park\n",
        overrides=f"category,format,start,end,units\nDrinks,park,{day(1)},{day(1)},100\n",
        closures=f"date,format\n{day(2)},city\n",
        assortment=f"category,start,end\nDairy,,{day(2)}\n",
    )
    shelfcast.run(root, direct=True)
    return root


def means_on(root, after):
    """Of cola, milk and tea in S1, S2 and S3."""
    rows = shelfcast.sql(f"SELECT mean FROM forecast WHERE date = '{day(after)}' ORDER BY store, product", root)
    return rows["mean"].round(1).to_list()


def test_an_overrides_units_are_the_total_of_its_groups(root):
    assert means_on(root, 1) == [10, 10, 10, 25, 10, 25, 25, 10, 25]


def test_a_closure_and_a_delisting_reach_only_their_groups(root):
    assert means_on(root, 2) == [0, 0, 0, *[10] * 6]
    assert [mean > 0 for mean in means_on(root, 3)] == [True, False, True] * 3


def test_what_if_scopes_its_rows_as_a_night_does(root):
    plan = {"start": day(3), "end": day(4)}
    with pytest.raises(shelfcast.InputError, match='no category "Drink"'):
        shelfcast.what_if(root, promotions=pl.DataFrame(plan | {"category": "Drink"}))
    with pytest.raises(shelfcast.InputError, match='"Where"'):
        shelfcast.what_if(root, promotions=pl.DataFrame(plan | {"product": "tea", "Where": "S1"}))
    prices = pl.DataFrame({"date": day(3), "category": "Drinks", "format": "city", "price": 2})
    rows = compared(root, prices=prices).details
    assert set(rows.drop_nulls("price").select("store", "product").rows()) == {("S1", "cola"), ("S1", "tea")}
