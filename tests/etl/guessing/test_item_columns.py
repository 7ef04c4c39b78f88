"""Sheets with a column for each item, whose titles hold words that elsewhere name a column of products or units."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.exports import loaded

ITEMS = {101: "Bread", 240: "Milk", 315: "Tea", 466: "Cola"}
TITLES = [
    "Item: {id}",
    "Item {name}",
    "Product code {id}",
    "Item {id} qty",
    "Sales {id}",
    "Line {id}",
    "Category {name}",
    "Artikelnummer {id}",
    "Umsatz {id}",
    "Produit {name}",
    "Товар {id}",
    "商品{id}",
]
SOLD = "SELECT product, sum(units) FROM sales GROUP BY product"


def sheet(title, rates=(20, 8, 3, 120), days=90, seed=0):
    """Simulated sales. The first item is launched late, so its first cells are empty."""
    random = np.random.default_rng(seed)
    columns = {
        title.format(id=id, name=name): pl.Series(random.poisson(rate, days))
        for (id, name), rate in zip(ITEMS.items(), rates, strict=False)
    }
    next(iter(columns.values())).scatter(range(10), None)
    return pl.DataFrame({"Dates": [date(2024, 1, 1) + timedelta(day) for day in range(days)], **columns})


def sold(path, folder):
    shelfcast.init(path, folder / "project")
    return dict(loaded(folder / "project", SOLD)[0])


def totals(rows):
    return rows.drop("Dates").sum().row(0, named=True)


@pytest.mark.parametrize("title", TITLES)
def test_each_column_is_a_product(save, tmp_path, title):
    rows = sheet(title)
    assert sold(save(rows), tmp_path) == totals(rows)


@pytest.mark.parametrize("stores", [["Leeds", "York", "Hull"], [1, 2, 3]])
def test_beside_a_column_of_stores(save, tmp_path, stores):
    rows = pl.concat(sheet("Item {id}", seed=n).with_columns(Branch=pl.lit(store)) for n, store in enumerate(stores))
    assert sold(save(rows), tmp_path) == totals(rows.drop("Branch"))
    assert loaded(tmp_path / "project", "SELECT count(DISTINCT store) FROM sales") == [[(3,)]]


@pytest.mark.parametrize(
    "more",
    [
        {"Total units": pl.sum_horizontal(pl.exclude("Dates"))},
        {"Item 101 price": 1.99, "Item 240 price": 0.89},
        {"Item 101 revenue": pl.col("Item 101") * 1.99, "Item 240 revenue": pl.col("Item 240") * 0.89},
    ],
)
def test_totals_prices_and_money_are_no_products(save, tmp_path, more):
    rows = sheet("Item {id}")
    assert sold(save(rows.with_columns(**more)), tmp_path) == totals(rows)


def test_receipts_with_a_column_for_each_item(save, tmp_path):
    rows = pl.concat(sheet("Item {id}", rates=[0.4] * 4, seed=seed) for seed in range(4)).sort("Dates")
    assert sold(save(rows), tmp_path) == totals(rows)


def test_one_item_alone_is_units(save, tmp_path):
    rows = sheet("Item {id}", rates=[20])
    assert list(sold(save(rows), tmp_path).values()) == [rows["Item 101"].sum()]


def test_a_column_of_item_numbers_still_names_the_products(save, tmp_path):
    wide = sheet("{id}")
    rows = wide.unpivot(index="Dates", variable_name="Item no 1", value_name="Idadi").drop_nulls().sort("Dates")
    assert sold(save(rows), tmp_path) == totals(wide)
