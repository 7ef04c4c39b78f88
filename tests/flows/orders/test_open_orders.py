"""An ERP's export of purchase orders, in whole runs on simulated sales of a certain 10 a day."""

import polars as pl
import pytest

from tests.flows.orders.test_orders import CONFIG, night
from tests.projects import day, said, series

DUE = day(2)
# By product: its rows of order, arrives, units, status and received, and the units that are on order.
CASES = {
    "open": ([f"1,{DUE},20,Confirmed,"], 20),
    "no status": ([f",{DUE},20,,5"], 15),
    "cancelled": ([f"2,{DUE},20,CANCELED,0", "3,,,Cancelled,", f"4,{DUE},-20,void,"], 0),
    "closed long ago": ([f"5,{day(-30)},20,Closed,12", f"6,{day(-20)},20,,20"], 0),
    "part": ([f"7,{DUE},50,Partially received,30"], 20),
    "part, of unknown size": ([f"8,{DUE},20,Partial,"], 20),
    "more came than was ordered": ([f"9,{DUE},20,open,25", f"10,{DUE},10,open,0"], 10),
    "two alike": ([f"11,{DUE},10,open,", f"12,{DUE},10,open,"], 20),
    "unknown": ([f"13,{DUE},20,Z{{9}},"], 20),
    "the user's own": ([f"14,{DUE},20,85,", f"15,{DUE},5,35,"], 5),
    "overdue": ([f"PO-16,{day(-2)},50,open,42"], 0),
    "in two files": ([f"17,{DUE},10,open,"], 10),
}
HEADER = "store,product,order,arrives,units,status,received\n"


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    root = tmp_path_factory.mktemp("erp")
    (folder := root / "data" / "open_orders").mkdir(parents=True)
    rows = "".join(f'S1,"{name}",{row}\n' for name, (rows, _) in CASES.items() for row in rows)
    (folder / "monday.csv").write_text(HEADER + rows)
    (folder / "tuesday.csv").write_text(f"{HEADER}S1,in two files,17,{DUE},10,cancelled,\n")
    return night(
        root,
        CONFIG + "open_statuses = [35]\nclosed_statuses = [85]\n",
        sales=pl.concat(series(name, [10] * 120) for name in CASES),
        stores="store,name\nS1,High Street\n",
        inventory=pl.DataFrame({"store": "S1", "product": list(CASES), "on_hand": 30}),
    )


@pytest.mark.parametrize("name", CASES)
def test_only_what_is_still_to_come_counts(shop, name):
    on_order = CASES[name][1]
    assert shop.orders.filter(product=name).select("on_order", "units").row(0) == (on_order, 60 - on_order)


def test_only_an_open_order_is_overdue_and_it_is_named(shop):
    [(product, message)] = shop.exceptions.filter(kind="overdue").select("product", "message").rows()
    assert product == "overdue" and message.startswith(f"8 units were due from {day(-2)} (order PO-16)")


def test_whatever_had_to_be_assumed_is_said(shop):
    assert 'not known: "Z{9}" (20 units). Their rows count as open' in said(shop, "unknown_order_status")
    assert "for part, of unknown size in High Street (S1) are" in said(shop, "partly_received")
    assert "for in two files in" in said(shop, "open_orders_twice")
    assert not said(shop, "identical_open_orders") and not said(shop, "rejected_rows")
