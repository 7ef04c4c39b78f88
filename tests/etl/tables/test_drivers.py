import shutil

import polars as pl
import pytest

from shelfcast.warehouse.errors import InputError

CELLS = "SELECT day(date), driver, value FROM drivers"


@pytest.fixture(autouse=True)
def sales(loader):
    loader.write("sales.csv", "date,store,product,units,region,category\n2024-01-05,S1,P,1,north,food\n")


def test_each_column_of_numbers_is_a_driver_and_text_is_left_aside(loader):
    rows = ["date;Max Temp;holiday;sky;fair", "2024-01-01;-1,5;Yes;grey;TRUE", "2024-01-02;;no;blue;false"]
    [alert] = loader.write("drivers.csv", "\n".join(rows)).load().alerts
    assert loader.rows(CELLS) == [
        (1, "Max Temp", -1.5), (1, "fair", 1), (1, "holiday", 1), (2, "fair", 0), (2, "holiday", 0)
    ]  # fmt: skip
    assert (alert.kind, alert.severity) == ("unread_columns", "warning") and "sky" in alert.message
    assert loader.load(drivers={"ignore": ["sky"]}).alerts == []


def test_a_row_holds_for_the_narrowest_column_that_it_fills(loader):
    rows = ["date,store,region,product,category,x", "2024-01-01,,,,,1", "2024-01-01,,north,P,food,2"]
    loader.write("drivers.csv", "\n".join([*rows, "2024-01-01,007,north,,food,3"]))
    loader.load({"product": ["category"], "store": ["region"]})
    assert loader.rows("SELECT value, store_level, store_node, product_level, product_node FROM drivers") == [
        (1, "all", "all", "all", "all"),
        (2, "region", "north", "product", "P"),
        (3, "store", "007", "category", "food"),
    ]


def test_the_outlook_follows_its_file_and_the_past_stays(loader):
    loader.write("drivers.csv", "date,rain\n2024-01-01,1\n2024-01-06,6\n2024-01-09,9\n").load()
    loader.write("drivers.csv", "date,rain\n2024-01-06,60\n").load()
    assert loader.rows(CELLS) == [(1, "rain", 1), (6, "rain", 60)]
    (loader.data / "drivers.csv").unlink()
    loader.load()
    assert loader.rows(CELLS) == [(1, "rain", 1)]


def test_of_two_values_the_later_wins(loader):
    loader.write("drivers/a.csv", "date,rain,sun\n2024-01-01,1,5\n")
    [alert] = loader.write("drivers/b.csv", "date,rain\n2024-01-01,3\n2024-01-01,2\n").load().alerts
    assert loader.rows(CELLS) == [(1, "rain", 2), (1, "sun", 5)]
    assert alert.kind == "conflicting_rows" and "drivers/b.csv" in alert.message


def test_a_word_among_numbers_rejects_its_row(loader):
    loader.write("drivers.csv", "date,rain\n2024-01-01,1\n2024-01-02,2\n2024-01-03,lots\n").load(max_rejected=0.5)
    assert loader.rows("SELECT line, reason FROM rejected_rows") == [(4, 'rain "lots" is not a number')]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("date,sky\n2024-01-01,grey\n", "no column of numbers"),
        ("date,sku,x\n2024-01-01,101,1\n", 'product = "sku"'),
        ("date,x,x\n2024-01-01,1,2\n", 'two columns named "x"'),
    ],
)
def test_refusals(loader, text, named):
    with pytest.raises(InputError, match=named):
        loader.write("drivers.csv", text).load()


def test_a_real_file(loader, shared):
    path = shutil.copy(shared / "data" / "bakery" / "data" / "drivers.parquet", loader.data)
    loader.load()
    frame = pl.read_parquet(path).drop("date", "store").cast(pl.Float64).fill_nan(None)
    expected = [(name, frame[name].count(), round(frame[name].sum())) for name in sorted(frame.columns)]
    assert loader.rows("SELECT driver, count(*), round(sum(value)) FROM drivers GROUP BY 1") == expected
