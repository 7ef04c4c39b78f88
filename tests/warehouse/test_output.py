"""Workbooks and CSV files for people to read."""

import re
import zipfile
from xml.etree import ElementTree

import duckdb
import fastexcel
import polars as pl

from shelfcast.warehouse.output import write_frame, write_query

SUPPLIERS = [
    "Sunny Fruit and Vegetables 🍎 Ltd",
    "Sunny Fruit and Vegetables 🍎 Ltd.",
    "🍎" * 40,
    "Hill\nDairy",
    "Hill Dairy",
    "HILL DAIRY",
    "Hill Dairy 2",
    "History",
    "'quoted'",
    "x" * 30 + "'s",
    "a/b\\c?d*e[f]g:h",
    "???",
    " ",
    "_x000D_",
    "odd\uffff",
    "Caf\u00e9",
    "Cafe\u0301",
    "<r>Smith & Sons</r>",
    "No supplier",
    None,
]


def test_every_supplier_gets_a_sheet_whose_name_excel_allows(tmp_path):
    path = tmp_path / "orders.xlsx"
    with duckdb.connect() as connection:
        query = "SELECT unnest($names) AS supplier, 1 AS units"
        write_query(connection, query, path, sheet_by="supplier", parameters={"names": SUPPLIERS})
    with zipfile.ZipFile(path) as packed:
        parts = {name: ElementTree.fromstring(packed.read(name)) for name in packed.namelist()}
    names = [sheet.get("name") for sheet in parts["xl/workbook.xml"].findall(".//{*}sheet")]
    assert len({name.casefold() for name in names} - {"history"}) == len(SUPPLIERS)
    for name in names:
        assert 0 < len(name.encode("utf-16-le")) // 2 <= 31, name
        assert not re.search(r"[][:*?/\\\n]|^'|'$|_x000D_", name), name
    book = fastexcel.read_excel(path)
    for supplier in ("Hill\nDairy", "<r>Smith & Sons</r>", SUPPLIERS[0]):
        assert book.load_sheet(SUPPLIERS.index(supplier)).to_polars()["supplier"].item() == supplier


def test_numbers_are_rounded_in_csv_and_exact_in_parquet(tmp_path):
    rows = pl.DataFrame({"product": ["a", "b"], "mean": [0.1 + 0.2, -1e-9]})
    for name in ("rows.csv", "rows.parquet"):
        write_frame(rows, tmp_path / name)
    assert (tmp_path / "rows.csv").read_text().split() == ["product,mean", "a,0.3", "b,0.0"]
    assert pl.read_parquet(tmp_path / "rows.parquet").equals(rows)
