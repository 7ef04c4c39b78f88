"""Which lines of the book the rows of `receipts` close."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shelfcast
from shelfcast.etl.ordering.receipts import DELIVERIES, RECEIPTS, match_receipts
from shelfcast.warehouse.results import empty_result
from tests.conftest import REPOSITORY
from tests.projects import day, said, write_project


def match(receipts, placed=(0, 7), until=(None, None), recorded=(), outside=()):
    """Orders A, B... of 10 tea, `placed` on those days and due two later.

    A receipt is (day, units) or (day, units, order).
    """
    lines = pl.DataFrame({"order": list("ABCDE"[: len(placed)]), "placed": map(day, placed)}).with_columns(
        **dict.fromkeys(("units", "to_come"), 10),
        **dict.fromkeys(("received", "cancelled", "unfilled"), 0),
        store=pl.lit("S1"),
        product=pl.lit("tea"),
        arrives=pl.col("placed").dt.offset_by("2d"),
        decision=pl.int_range(pl.len()),
        assumed=False,
    )
    lines = pl.concat([empty_result("order_book"), lines], how="diagonal_relaxed")
    lines = lines.with_columns(open_until=pl.Series([last and day(last) for last in until], dtype=pl.Date))
    rows = [(day(when), "S1", "tea", next(iter(order), None), units) for when, units, *order in receipts]
    own = pl.DataFrame([(order, "tea", day(when), units) for when, units, order in recorded], DELIVERIES, orient="row")
    schema = {"store": pl.String, "product": pl.String, "arrives": pl.Date, "units": pl.Float64}
    others = pl.DataFrame([("S1", "tea", day(when), units) for when, units in outside], schema, orient="row")
    found = match_receipts(pl.DataFrame(rows, RECEIPTS, orient="row"), lines, recorded=own, outside=others)
    return dict(found.deliveries.group_by("order").agg(pl.sum("units")).rows()), found.strays["units"].sum()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"receipts": [(9, 14)]}, ({"A": 10, "B": 4}, 0)),
        ({"receipts": [(2, 14)]}, ({"A": 10}, 4)),  # B was not yet placed
        ({"receipts": [(9, 9.5), (10, 10.25)]}, ({"A": 9.5, "B": 10.25}, 0)),  # weighed
        ({"receipts": [(0, 8)], "outside": [(0, 8)]}, ({}, 0)),
        ({"receipts": [(2, 10)], "outside": [(0, 8)]}, ({"A": 10}, 0)),
        ({"receipts": [(-1, 5)]}, ({}, 5)),
        ({"receipts": [(9, 10, "b"), (9, 3)]}, ({"A": 3, "B": 10}, 0)),
        ({"receipts": [(9, 10, "PO-1")]}, ({}, 10)),
        ({"receipts": [(9, 10)], "until": (5, None)}, ({"B": 10}, 0)),  # A was cancelled
        ({"receipts": [(9, 10)], "recorded": [(2, 10, "A")]}, ({"B": 10}, 0)),
        ({"receipts": [(9, 10)], "recorded": [(9, 10, "A")]}, ({}, 0)),  # one delivery, recorded twice
        ({"receipts": [(9, 10, "A")], "recorded": [(9, 6, "A")]}, ({"A": 4}, 0)),
    ],
)
def test_cases_worked_by_hand(arguments, expected):
    assert match(**arguments) == expected


@settings(max_examples=40)
@given(
    receipts=st.lists(st.tuples(st.integers(0, 20), st.integers(1, 25)), max_size=6),
    placed=st.lists(st.integers(0, 20), min_size=1, max_size=5).map(sorted),
)
def test_no_unit_is_lost_and_no_line_is_filled_before_an_older_one(receipts, placed):
    received, strays = match(receipts, placed, [None] * len(placed))
    in_order = [received.get(order, 0) for order in "ABCDE"]
    assert sum(in_order) + strays == sum(units for _, units in receipts)
    assert in_order == sorted(in_order, reverse=True) and max(in_order) <= 10
    assert sum(0 < units < 10 for units in in_order) <= 1


def test_a_tills_export_of_that_name_is_still_taken_for_sales(tmp_path):
    (export := tmp_path / "receipts.csv").write_bytes((REPOSITORY / "examples" / "simulated_till.csv").read_bytes())
    shelfcast.init(export, tmp_path / "shop")
    assert (tmp_path / "shop" / "data" / "sales" / "receipts.csv").exists()


def test_a_file_of_that_name_that_is_joined_to_the_sales_stays_so(tmp_path, known_forecast):
    config = '[input.sales.join.receipts]\non = "receipt"\nkey = "receipt"\ntake = ["date"]\n'
    sales = pl.DataFrame({"receipt": range(30), "product": "tea", "units": 2})
    receipts = sales.select("receipt", date=pl.Series([day(-back) for back in range(30)]))
    summary = shelfcast.run(write_project(tmp_path, config, sales=sales, receipts=receipts), direct=True)
    assert summary.status == "published" and said(summary, "unmatched_receipts") == ""


def test_until_an_order_is_placed_a_file_of_that_name_is_only_warned_of(make_project, known_forecast):
    summary = shelfcast.run(make_project(receipts="receipt,total\n1,9.99\n"), direct=True)
    assert "no order has been placed yet" in said(summary, "unread_files")
