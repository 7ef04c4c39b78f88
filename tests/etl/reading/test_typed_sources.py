"""Workbooks, Parquet and JSON know what their cells are."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

from shelfcast.etl.reading import text

HEADER = ["date", "store", "product", "units"]
REASONS = "SELECT line, reason FROM rejected_rows"


def workbook(corner=(0, 0), **sheets):
    """A tuple is a formula and its stored value."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows, corner[0]):
                for column, cell in enumerate(cells, corner[1]):
                    if isinstance(cell, tuple):
                        sheet.write_formula(row, column, cell[0], None, cell[1])
                    else:
                        sheet.write(row, column, cell)
    return buffer.getvalue()


def test_a_cell_whose_value_is_lost_rejects_its_row_and_closes_no_store(loader):
    rows = [
        ["date", "store", "note"],
        ["2024-01-02", ("=NA()", "#N/A")],
        ["2024-01-03", ("=Z1", "")],
        ["2024-01-04", ("=Z2", "S1"), ("=1/0", "#DIV/0!")],
        [("=B3+1", ""), ("=Z1", "")],
    ]
    loader.write("sales.csv", "date,product,units\n2024-01-01,P,1\n")
    loader.write("closures.xlsx", workbook((1, 1), plan=rows)).load(force=True)
    assert loader.rows("SELECT day(date), store_node FROM closures") == [(4, "S1")]
    unsaved = "is a formula with no stored value; open the workbook and save it"
    assert loader.rows(REASONS) == [
        (3, "store: cell C3 holds #N/A"),
        (4, f"store: cell C4 {unsaved}"),
        (6, f"date: cell B6 {unsaved}"),
    ]


def test_in_a_wide_sheet_an_error_costs_only_its_cell(loader):
    rows = [["product", "2024-01-01", "2024-01-02"], ["P", ("=1/0", "#DIV/0!"), 1.125], ["Q", "2,5", 0]]
    loader.write("sales.xlsx", workbook(wide=rows)).load(max_rejected=0.5)
    assert loader.rows("SELECT product, units FROM sales") == [("P", 1.125), ("Q", 0), ("Q", 2.5)]
    assert loader.rows(REASONS) == [(2, "units: cell B2 holds #DIV/0!")]


@pytest.mark.parametrize("overlap", ["replace", "add"])
def test_the_sheets_of_a_workbook_add_up_and_its_next_version_replaces_them_all(loader, overlap):
    def version(**units):
        sheets = {title: [HEADER, ["2024-01-01", "S", "P", sold]] for title, sold in units.items()}
        alerts = loader.write("sales.xlsx", workbook(**sheets)).load(sales={"overlap": overlap}).alerts
        return loader.rows("SELECT sum(units) FROM sales")[0][0], " ".join(alert.message for alert in alerts)

    assert version(early=1, late=2) == (3, "")
    total, message = version(early=1, late=5)
    assert total == 6 and "3.00 became 6.00" in message
    assert version(all=7)[0] == 7


@pytest.mark.parametrize("settings", [{}, {"decimal": ","}])
@pytest.mark.parametrize("form", ["xlsx", "parquet", "jsonl"])
def test_a_number_stays_one_beside_a_decimal_comma(loader, form, settings):
    frame = pl.DataFrame({"date": ["2024-01-01"], "product": 101.0, "units": 1.125, "price": "2,50"})
    write = {"xlsx": frame.write_excel, "parquet": frame.write_parquet, "jsonl": frame.write_ndjson}[form]
    write(loader.data / f"sales.{form}")
    loader.load(sales=settings)
    assert loader.rows("SELECT product, units, price FROM sales JOIN prices USING (product)") == [("101", 1.125, 2.5)]


def test_a_wide_parquet_file_of_numbers_and_text(loader):
    frame = pl.DataFrame({"product": [Decimal("101.00")], "2024-01-01": 1.125, "2024-01-02": "2,5"})
    frame.write_parquet(loader.data / "sales.parquet")
    loader.load()
    assert loader.rows("SELECT product, units FROM sales") == [("101", 1.125), ("101", 2.5)]


def test_a_json_key_that_comes_late_is_read(loader, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 64)
    row = '{"date": "2024-01-01", "product": "P", "units": 1%s}\n'
    loader.write("sales.jsonl", row % "" * 5 + row % ', "price": 3').load()
    assert loader.rows("SELECT price FROM prices") == [(3,)]


@pytest.mark.parametrize(
    "moment", [datetime(2024, 1, 1, 23, 30, tzinfo=UTC), "2024-01-01T18:30:00-05:00", "2024-01-01 23:30Z", "1704151800"]
)
def test_a_moment_is_dated_in_the_configured_zone(loader, moment):
    pl.DataFrame({"date": [moment], "product": "P", "units": 1}).write_parquet(loader.data / "sales.parquet")
    for settings, expected in (({}, 1), ({"timezone": "Europe/Berlin"}, 2)):
        loader.load(sales=settings)
        assert loader.rows("SELECT day(date) FROM sales") == [(expected,)]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_a_date_or_number_past_its_limit_names_the_limit(loader, form):
    days = [date(3024, 1, 1), date(1024, 1, 1), date(2024, 1, 1), date(9999, 12, 31)]
    frame = pl.DataFrame({"date": days, "product": "P", "units": [1, 1, 4006381333931, 1]})
    getattr(frame, f"write_{form}")(loader.data / f"sales.{form}")
    loader.load(force=True)
    assert [reason for _, reason in loader.rows(REASONS)] == [
        'date "3024-01-01" is outside the years 1600 to 2999, the limit for dates',
        'date "1024-01-01" is outside the years 1600 to 2999, the limit for dates',
        'units "4006381333931" is past the limit of 1,000,000,000,000',
    ]
    assert loader.rows("SELECT year(date) FROM sales") == [(2999,)]


def test_a_cell_of_too_many_lines_names_the_limit(loader):
    loader.write("sales.csv", 'date,product,units\n2024-01-01,P,1\n2024-01-01,"P' + "\n" * 60 + '",1\n').load(
        force=True
    )
    assert "limit of 50 lines" in loader.rows(REASONS)[0][1]
