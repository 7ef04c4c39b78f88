"""Each night's stock and open orders are kept."""

import polars as pl
import pytest

import shelfcast
from shelfcast.warehouse.database import open_database
from tests.projects import day, series, write_project

CONFIG = '[forecast]\nhorizon = 7\n[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'


def night(root, last, **tables):
    sales = series("tea", [10, 12] * 15 + [10] * last, last_day=day(last))
    write_project(root, CONFIG, sales=sales, products=None, stores=None, **tables)
    shelfcast.run(root, direct=True)


def kept(root, table):
    with open_database(root / "state") as database:
        return database.connection.sql(f"SELECT * EXCLUDE (store, product) FROM {table} ORDER BY ALL").fetchall()


@pytest.fixture
def two_nights(tmp_path):
    orders = pl.DataFrame({"store": "S1", "product": "tea", "arrives": day(-1), "units": [50, 40, 30]})
    orders = orders.with_columns(status=pl.Series(["open", "closed", "cancelled"]), received=pl.Series([20, 10, 0]))
    night(tmp_path, 0, inventory=f"store,product,on_hand,expires\nS1,tea,5,\nS1,tea,9,{day(0)}\n", open_orders=orders)
    night(tmp_path, 1, inventory=f"store,product,on_hand,date\nS1,tea,70,{day(2)}\n", open_orders=orders.clear())
    return tmp_path


def test_counts_and_undelivered_units_outlive_their_files(two_nights):
    assert kept(two_nights, "inventory_history") == [(day(0), 5), (day(1), 70)]
    assert kept(two_nights, "order_history") == [(day(0), day(-1), 30, is_open, False) for is_open in (False, True)]


def test_a_replay_and_a_rebuild_leave_the_history_as_it_is(two_nights):
    before = kept(two_nights, "inventory_history")
    shelfcast.run(two_nights, as_of=day(-5), direct=True)
    shelfcast.rebuild(two_nights, drop_history=False)
    assert kept(two_nights, "inventory_history") == before


def test_a_file_with_no_date_that_has_not_changed_is_no_new_count(tmp_path):
    night(tmp_path, 0, inventory="store,product,on_hand\nS1,tea,0\n")
    night(tmp_path, 1)
    assert kept(tmp_path, "inventory_history") == [(day(0), 0)]
