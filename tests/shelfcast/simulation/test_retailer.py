from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.simulation.retailer import is_simulated, simulate_tables, write_retailer
from shelfcast.warehouse.errors import InputError

END = date(2025, 6, 29)


@pytest.fixture(scope="module")
def tables():
    return simulate_tables(products=24, stores=3, days=730, end=END, seed=0)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_seed_decides_the_files(tmp_path):
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        write_retailer(tmp_path / name, products=12, stores=2, days=60, seed=seed)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")
    assert is_simulated(tmp_path / "a")


@pytest.mark.parametrize("own", ["shelfcast.toml", "data/sales.csv", "warehouse.duckdb"])
def test_a_project_is_never_overwritten(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("mine")
    with pytest.raises(InputError, match="Name a new folder"):
        write_retailer(tmp_path)
    assert list(contents(tmp_path).values()) == [b"mine"]
    assert not is_simulated(tmp_path)


def test_ice_cream_sells_in_summer_and_everything_before_a_holiday(tables):
    sales = tables["sales"].join(tables["products"], on="product")
    monthly = dict(sales.filter(department="Ice cream").group_by(pl.col("date").dt.month()).agg(pl.sum("units")).rows())
    assert monthly[7] > 2 * monthly[1]
    daily = dict(sales.group_by("date").agg(pl.sum("units")).rows())
    assert daily[date(2024, 7, 3)] > 1.2 * daily[date(2024, 7, 10)]


def test_promotions_lift_sales_and_are_planned_ahead(tables):
    promoted = tables["promotions"].select("product", date=pl.date_ranges("start", "end")).explode("date")
    relative = tables["sales"].with_columns(pl.col("units") / pl.mean("units").over("store", "product"))
    assert relative.join(promoted, on=["product", "date"])["units"].mean() > 1.3
    assert promoted["date"].max() > END == tables["sales"]["date"].max()


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(1, 20), st.integers(1, 4), st.integers(1, 200), st.dates(date(2015, 1, 1), date(2035, 1, 1)))
def test_nothing_sells_unless_listed_open_and_in_stock(products, stores, days, end):
    tables = simulate_tables(products, stores, days, end, seed=0)
    sales = tables["sales"]
    listed = sales.join(tables["products"], on="product")
    assert listed.filter((pl.col("date") < pl.col("launch")) | (pl.col("date") > pl.col("end"))).is_empty()
    closed = sales.join(tables["closures"], on="date")
    assert closed.filter(pl.col("store_right").fill_null(pl.col("store")) == pl.col("store")).is_empty()
    assert sales.join(tables["stock"].filter(availability=0), on=["date", "store", "product"]).is_empty()


def test_the_range_changes_and_shelves_run_empty(tables):
    products = tables["products"]
    assert (products["launch"].count(), products["end"].count()) == (3, 2)
    assert products["replaces"].drop_nulls().equals(products.filter(pl.col("end") < END)["product"], check_names=False)
    assert tables["stock"]["availability"].min() == 0
