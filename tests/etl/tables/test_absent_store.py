import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast.sql_files as sql
from shelfcast.warehouse.database import open_database
from tests.projects import LAST_DAY, day, forecast_tables, means, series

TWO_STORES = "date,store,product,units\n2024-01-01,A,P,1\n2024-01-01,B,P,1\n"
STOCK = "SELECT store, availability, on_hand FROM store_stock"
CONFIG = '[forecast]\nhorizon = 4\n[models]\nuse = ["moving_average"]\n'


def test_availability_holds_for_all_stores_but_one_with_a_row_of_its_own(loader):
    loader.write("sales.csv", TWO_STORES).write("stock/all.csv", "date,product,availability\n2024-01-01,P,0\n").load()
    assert loader.rows(STOCK) == [("A", 0, None), ("B", 0, None)]
    loader.write("stock/fix.csv", "date,store,product,availability\n2024-01-01,,P,0.5\n2024-01-01,B,P,yes\n").load()
    assert loader.rows(STOCK) == [("A", 0.5, None), ("B", 1, None)]


def test_units_on_hand_are_the_only_stores_or_else_raise_an_alert_every_night(loader):
    loader.write("sales.csv", TWO_STORES.replace("B", "A")).write("stock.csv", "date,product,on_hand\n2024-01-01,P,0\n")
    assert loader.load().alerts == [] and loader.rows(STOCK) == [("A", None, 0)]
    loader.write("sales.csv", TWO_STORES).load()
    [alert] = loader.load().alerts
    assert "stock.csv gives on_hand with no store" in alert.message and loader.rows(STOCK) == []


def test_sales_without_a_store_beside_others_raise_an_alert(loader):
    assert loader.write("sales/b.csv", "date,product,units\n2024-01-02,P,1\n").load().alerts == []
    [alert] = loader.write("sales/a.csv", TWO_STORES).load().alerts
    assert (alert.kind, alert.message.split()[0]) == ("sales_without_store", "sales/b.csv")


def test_a_delisting_and_a_stock_out_reach_the_forecast_of_every_store(make_project):
    units = {"ends": [10] * 60, "ran out": [10] * 50 + [0] * 10, "steady": [10] * 60}
    sales = pl.concat(series(product, sold, store) for product, sold in units.items() for store in ("S1", "S2"))
    stock = pl.DataFrame({"date": [day(-back) for back in range(10)], "product": "ran out", "availability": 0})
    plans = {"stock": stock, "assortment": pl.DataFrame({"product": ["ends"], "end": LAST_DAY})}
    each = {name: rows.join(sales.select("store").unique(), how="cross") for name, rows in plans.items()}
    tables = forecast_tables(make_project("all", config=CONFIG, sales=sales, **plans))
    assert_frame_equal(
        tables.forecast, forecast_tables(make_project("each", config=CONFIG, sales=sales, **each)).forecast
    )
    assert means(tables, product="ends").max() == 0
    assert means(tables, product="ran out") == pytest.approx(means(tables, product="steady"), rel=0.1)


@pytest.mark.parametrize(("sellers", "expected"), [(["A", "B"], None), (["store"], None), (["store", "B"], "store")])
def test_the_store_that_format_1_invented_is_migrated(tmp_path, sellers, expected):
    with duckdb.connect(tmp_path / "store.duckdb") as old:
        for name in sql.names("migrations/001"):
            old.execute(sql.text(name))
        old.execute("CREATE TABLE format_version AS SELECT 1 AS version")
        old.executemany("INSERT INTO sales (store, delivery) VALUES (?, 1)", [[store] for store in sellers])
        old.execute("INSERT INTO stock (store, delivery) VALUES ('store', 2), ('A', 3)")
        old.execute("INSERT INTO assortment (store, delivery) VALUES ('store', 4)")
    with open_database(tmp_path) as database:
        stores = database.connection.execute(
            "SELECT store, delivery FROM stock UNION SELECT store, delivery FROM assortment ORDER BY 2"
        )
        assert stores.fetchall() == [(expected, 2), ("A", 3), (expected, 4)]
