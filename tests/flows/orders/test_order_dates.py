"""Orders by the week and the month, where dates fall inside a period. Sales are simulated, at a certain 10 a day."""

from datetime import date

import polars as pl
import pytest

from tests.flows.orders.test_orders import QUICK, night
from tests.projects import day, said, series


def config(frequency):
    return f'[forecast]\nfrequency = "{frequency}"\nhorizon = 4\n{QUICK}[orders]\nlead_time = 0\n'


def test_inside_a_week_stock_serves_only_the_days_on_which_it_is_on_the_shelf(tmp_path):
    expected = {"due Monday": 0, "due Thursday": 30, "due Sunday": 60, "off Tuesday": 50, "off Sunday": 0}
    found = night(
        tmp_path,
        config("week"),
        sales=pl.concat(series(name, [10] * 140) for name in expected),
        inventory="store,product,on_hand,expires\nS1,due Monday,0,\nS1,due Thursday,0,\nS1,due Sunday,0,\n"
        f"S1,off Tuesday,100,{day(2)}\nS1,off Sunday,100,{day(7)}\n",
        open_orders="store,product,arrives,units\n"
        f"S1,due Monday,{day(1)},100\nS1,due Thursday,{day(4)},100\nS1,due Sunday,{day(7)},100\n",
    )
    lines = {row["product"]: row for row in found.orders.iter_rows(named=True)}
    assert {name: line["units"] for name, line in lines.items()} == expected
    assert [lines["due Thursday"][name] for name in ("on_order", "too_late")] == pytest.approx([100, 60], abs=0.1)
    assert [lines["off Tuesday"][name] for name in ("on_hand", "expiring", "waste")] == pytest.approx(
        [100, 80, 80], abs=0.1
    )


def test_inside_a_month_too(tmp_path):
    months = pl.date_range(date(2022, 1, 1), date(2024, 5, 1), "1mo", eager=True)
    found = night(
        tmp_path,
        config("month"),
        sales=pl.concat(pl.DataFrame({"date": months, "store": "S1", "product": name, "units": 300}) for name in "AB"),
        inventory="store,product,on_hand,expires\nS1,A,0,\nS1,B,400,2024-06-03\n",
        open_orders="store,product,arrives,units\nS1,A,2024-06-30,400\n",
    )
    assert found.orders["units"].to_list() == pytest.approx([290, 270], abs=10)


def test_a_product_that_ends_inside_a_week_is_ordered_for_its_days(tmp_path):
    found = night(
        tmp_path,
        config("week"),
        sales=pl.concat(series(name, [10] * 140) for name in "ABCD"),
        products=f"product,end\nA,{day(2)}\nB,{day(7)}\nC,{day(3)}\nD,{day(60)}\n",
        assortment=f"store,product,start,end\nS1,D,{day(-200)},{day(5)}\n",
        inventory="store,product,on_hand\nS1,A,0\nS1,B,0\nS1,C,100\nS1,D,0\n",
    )
    assert found.orders["units"].to_list() == [20, 70, 0, 50]
    assert found.exceptions.select("kind", "product", pl.col("value").round()).rows() == [("overstock", "C", 70)]


def test_a_new_frequency_is_warned_of_once(tmp_path):
    first = night(tmp_path, config("day"), inventory="store,product,on_hand\nS1,P,30")
    second = night(tmp_path, config("week"))
    third = night(tmp_path, config("week"))
    assert "shelf_life of 2 meant 2 days, and from tonight means 2 weeks" in said(second, "changed_frequency")
    assert not said(first, "changed_frequency") and not said(third, "changed_frequency")
