"""The config keys that make a table's columns out of others, on the first night and on later ones."""

import pytest

from shelfcast.warehouse.errors import InputError

SOLD = "SELECT date::VARCHAR, store, product, sum(units) FROM sales GROUP BY ALL"
JOINED = {
    "join": {"orders": {"on": "order", "key": "id", "take": ["date", "store", "state"]}},
    "leave_out": {"state": ["cancelled"]},
}


def orders(*rows):
    """Each row is an id, a day of January 2024 and a state."""
    return "id,date,store,state\n" + "".join(f"{order},2024-01-0{day},A,{state}\n" for order, day, state in rows)


def lines(*rows):
    return "order,product,units\n" + "".join(f"{order},P,{units}\n" for order, units in rows)


def by_day(loader):
    return loader.rows("SELECT day(date), sum(units) FROM sales GROUP BY ALL")


@pytest.fixture
def joined(loader):
    loader.write("orders/1.csv", orders((1, 1, "paid"), (2, 1, "paid"), (3, 2, "Cancelled"), (4, 2, "paid")))
    loader.write("sales/1.csv", lines((1, 1), (2, 2), (3, 4), (4, 8))).load(sales=JOINED)
    return loader


def test_lines_take_their_date_store_and_state_from_their_order(joined):
    assert joined.rows(SOLD) == [("2024-01-01", "A", "P", 3), ("2024-01-02", "A", "P", 8)]


def test_a_later_night_joins_its_own_pair_of_files(joined):
    joined.write("orders/2.csv", orders((5, 3, "paid"))).write("sales/2.csv", lines((5, 16)))
    assert joined.load(sales=JOINED).files == ["orders/2.csv", "sales/2.csv"]
    assert by_day(joined) == [(1, 3), (2, 8), (3, 16)]
    assert joined.load(sales=JOINED).files == []


def test_both_files_may_be_overwritten_with_the_latest_day(joined):
    joined.write("orders/1.csv", orders((5, 3, "paid"))).write("sales/1.csv", lines((5, 16))).load(sales=JOINED)
    assert by_day(joined) == [(1, 3), (2, 8), (3, 16)]


def test_orders_may_come_before_their_lines_and_be_archived(joined):
    joined.write("orders/2.csv", orders((5, 3, "paid"))).load(sales=JOINED)
    (joined.data / "orders/2.csv").unlink()
    joined.write("sales/2.csv", lines((5, 16))).load(sales=JOINED)
    assert by_day(joined) == [(1, 3), (2, 8), (3, 16)]


def test_lines_that_come_before_their_orders_block_the_night_until_those_come(joined):
    assert joined.write("sales/2.csv", lines((5, 16))).load(sales=JOINED).blocked
    assert 'order "5" is in no file of data/orders' in joined.rows("SELECT reason FROM rejected_rows")[0][0]
    assert not joined.write("orders/2.csv", orders((5, 3, "paid"))).load(sales=JOINED).blocked
    assert by_day(joined) == [(1, 3), (2, 8), (3, 16)]
    assert joined.rows("FROM rejected_rows") == []


def test_an_order_that_is_cancelled_later_leaves_the_sales(joined):
    joined.write("orders/2.csv", orders((2, 1, "cancelled"), (4, 2, "cancelled"))).load(sales=JOINED)
    assert by_day(joined) == [(1, 1)]


def test_an_order_with_two_dates_is_refused_by_its_lines(joined):
    joined.write("orders/2.csv", orders((5, 3, "paid"), (5, 4, "paid")))
    with pytest.raises(InputError, match='gives id "5" different values, in lines 2 and 3'):
        joined.load(sales=JOINED)


def test_a_join_without_its_file_names_the_folder(loader):
    with pytest.raises(InputError, match=r"needs data/orders\.csv or a folder data/orders/"):
        loader.write("sales.csv", lines((1, 1))).load(sales=JOINED)


@pytest.mark.parametrize(
    ("parts", "cells", "expected"),
    [
        (["year", "month"], "2024,2", "2024-02-01"),
        (["year", "month"], "24,Dezember", "2024-12-01"),
        (["year", "week"], "2025,1", "2024-12-30"),
        (["year", "week"], "2020,KW 53", "2020-12-28"),
        (["year", "month", "day"], "2024,02,29", "2024-02-29"),
    ],
)
def test_a_date_in_parts(loader, parts, cells, expected):
    loader.write("sales.csv", f"{','.join(part[0] for part in parts)},product,units\n{cells},P,3\n")
    loader.load(sales={"date_parts": {part: part[0] for part in parts}})
    assert loader.rows() == [(expected, "store", "P", 3)]


def test_parts_that_make_no_date_reject_their_row(loader):
    loader.write("sales.csv", "y,m,product,units\n2024,12,P,3\n2024,13,P,4\n")
    loader.load(sales={"date_parts": {"year": "y", "month": "m"}}, force=True)
    assert loader.rows("SELECT line, reason FROM rejected_rows") == [
        (3, 'date: year and month "2024, 13" make no date')
    ]


@pytest.mark.parametrize(("length", "third"), [("day", "2024-01-03"), ("week", "2024-01-15"), ("month", "2024-03-01")])
@pytest.mark.parametrize(
    ("text", "keys"),
    [("date,product,units\nT42,P,3\n", {}), ("product,T42\nP,3\n", {"layout": "dates_across"})],
    ids=["long", "wide"],
)
def test_a_later_file_of_numbered_periods_counts_from_the_first_files(loader, text, keys, length, third):
    periods = {"first": 40, "date": "2024-01-01", "length": length, "prefix": "T"}
    loader.write("sales.csv", text).load(sales=keys | {"numbered_periods": periods})
    assert loader.rows() == [(third, "store", "P", 3)]


def test_a_line_is_one_unit_but_in_a_clean_file_beside_it(loader):
    loader.write("sales/till.csv", "receipt,date,product\n7,2024-01-01,P\n7,2024-01-01,P\n8,2024-01-01,P\n")
    loader.write("sales/clean.csv", "date,product,units\n2024-01-02,P,5\n").load(sales={"count_lines": True})
    assert by_day(loader) == [(1, 3), (2, 5)]


def test_money_over_units_is_the_price(loader):
    loader.write("sales.csv", "date,product,units,paid\n2024-01-01,P,4,10\n2024-01-02,P,0,0\n2024-01-03,P,2,6\n")
    loader.load(sales={"money": "paid"})
    assert loader.rows("SELECT day(date), price FROM prices") == [(1, 2.5), (3, 3)]


def test_an_orders_first_line_speaks_for_the_others(loader):
    rows = "#1,2024-01-01,,P,1\n#1,,,P,2\n#2,2024-01-01,2024-01-05,P,4\n#2,,,P,8\n#3,2024-01-02,,P,16\n#3,,,P,32\n"
    loader.write("sales.csv", "order,date,cancelled at,product,units\n" + rows)
    loader.load(sales={"order_column": "order", "leave_out": {"cancelled at": ["*"]}})
    assert by_day(loader) == [(1, 3), (2, 48)]


def test_a_file_without_the_column_of_states_is_loaded_with_an_alert(loader):
    loader.write("sales.csv", "date,product,units\n2024-01-01,P,1\n")
    (alert,) = loader.load(sales={"leave_out": {"state": ["void"]}}).alerts
    assert 'no column "state"' in alert.message and by_day(loader) == [(1, 1)]


def test_no_header_and_no_product(loader):
    columns = {"date": "column 2", "units": "column 1", "product": ""}
    loader.write("sales.csv", "5,2024-01-01\n6,2024-01-02\n").load(sales={"header": False, "columns": columns})
    assert loader.rows() == [("2024-01-01", "store", "product", 5), ("2024-01-02", "store", "product", 6)]
