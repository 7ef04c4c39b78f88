"""Which row of `supply` gives each pair's terms. Tonight's order is placed on 1 July."""

from datetime import date

import polars as pl
import pytest

from shelfcast.etl.calendar.timeline import find_timeline
from shelfcast.etl.ordering.terms import read_supply, with_terms
from shelfcast.etl.panel.series import read_catalogue
from shelfcast.models.orders.settings import OrderSettings
from shelfcast.models.settings import CalendarSettings, ForecastSettings, HierarchySettings
from tests.projects import series

PRODUCTS = "product,aisle,category\nbread,Food,Bakery\nmilk,Food,Dairy\ntea,Drinks,Tea\n"


@pytest.fixture
def terms(loader):
    def find(supply, *columns, products=PRODUCTS, stores=("S1",)):
        """The columns' values for bread, milk and tea, in each store; and the alerts' messages."""
        sales = pl.concat(series(name, [1] * 30, store) for name in ("bread", "milk", "tea") for store in stores)
        loader.write("sales.csv", sales.write_csv()).write("products.csv", products).write("supply.csv", supply)
        loader.load({"product": ["category"]})
        database = loader.database
        timeline, _ = find_timeline(database, ForecastSettings(), CalendarSettings(), None)
        sold = database.query("panel/store_days", first_day=timeline.first_day, last_day=date.max)
        catalogue = read_catalogue(database, timeline, HierarchySettings(product=("category",)), sold, 10**9)
        pairs = catalogue.series.select("store", "product").sort(pl.all())
        pairs, alerts = with_terms(read_supply(database, timeline), pairs, catalogue.hierarchy, OrderSettings(), "day")
        return *(pairs[name].to_list() for name in columns), [alert.message for alert in alerts]

    return find


def test_the_smaller_group_wins_whether_or_not_it_is_in_the_hierarchy(terms):
    supply = "product,category,aisle,lead_time,pack\nmilk,,,,6\n,Dairy,,1,12\n,,Food,5,24\n,,,9,\n"
    assert terms(supply, "lead_time", "pack") == ([5, 1, 9], [24, 6, None], [])


def test_dated_rows_hold_on_their_days_and_outrank_undated_ones(terms):
    rows = [
        "bread,1,2024-07-01,2024-07-01",
        "bread,2,,",
        "milk,3,,2024-06-30",
        "tea,4,2024-07-02,",
        "tea,5,2024-01-01,",
    ]
    assert terms("\n".join(["product,fixed,start,end", *rows]), "fixed") == ([1, None, 5], [])


def test_a_suppliers_row_gives_the_terms_of_its_products(terms):
    rows = ["Hill,milk,,", "Leaf,tea,,3", "Leaf,,14,6", "Hill,,1,", ",,4,"]
    found = terms("\n".join(["supplier,product,lead_time,pack", *rows]), "supplier", "lead_time", "pack")
    assert found == ([None, "Hill", "Leaf"], [4, 1, 14], [None, None, 3], [])


def test_the_only_supplier_with_terms_supplies_the_products_that_have_none(terms):
    found = terms("supplier,product,lead_time\nHill,milk,\nLeaf,,14\n", "supplier", "lead_time")
    assert found == (["Leaf", "Hill", "Leaf"], [14, 2, 14], [])


def test_each_store_may_have_its_own_default_supplier(terms):
    assert terms("store,supplier\nS2,B\n,A\n", "supplier", stores=("S1", "S2")) == (["A"] * 3 + ["B"] * 3, [])


def test_the_products_table_may_name_the_supplier_and_a_misspelt_one_warns(terms):
    products = "product,category,Supplier\nbread,A,\nmilk,A,Hill\ntea,A,Leaf\n"
    lead_times, [message] = terms("supplier,lead_time\nHill,1\nLeef,14\n", "lead_time", products=products)
    assert lead_times == [2, 1, 2] and '"Leef"' in message


def test_a_supplier_in_another_letter_case_does_not_become_the_default(terms):
    lead_times, [message] = terms("supplier,product,lead_time\nLeaf,tea,\nLEAF,,14\n", "lead_time")
    assert lead_times == [2, 2, 2] and '"LEAF"' in message
