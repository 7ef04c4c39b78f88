"""Whole runs that learn from deliveries, and that order by margin."""

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.warehouse.ledger.file import writing
from tests.buying import CONFIG, LEAF, night, proposal
from tests.projects import day, said, series, write_project

pytestmark = pytest.mark.filterwarnings("ignore::shelfcast.AlertWarning")


def past_orders(root, delays, units=70, came=70):
    """Weekly orders of tea, the last due yesterday, and how many days late each came; None if it has not."""
    with writing(root) as ledger:
        for back, delay in enumerate(reversed(delays)):
            due = -1 - 7 * back
            order = pl.DataFrame({"order": [f"SC-{back}"]})
            line = order.with_columns(product=pl.lit("tea"))
            ledger.decide(
                "place",
                by="Ann",
                orders=order.with_columns(
                    supplier=pl.lit(LEAF), store=pl.lit("S1"), placed=day(due - 2), as_of=day(due - 3), run_id=0
                ),
                lines=line.with_columns(arrives=day(due), proposed=units, units=units),
            )
            if delay is not None:
                ledger.decide("receive", by="Ann", deliveries=line.with_columns(date=day(due + delay), units=came))


def test_a_supplier_who_is_often_late_gets_safety_stock_and_a_what_if_agrees(buying):
    past_orders(buying, [0, 3, 0, 0, 3, 0, 0, 0])
    night(buying)
    assert [proposal(buying, "tea")[name] for name in ("units", "safety_stock")] == pytest.approx([90, 30], abs=0.01)
    assert proposal(buying, "milk")["units"] == 60
    [found] = shelfcast.sql("FROM supplier_performance", buying).rows()
    assert found == (LEAF, 8, 8, 1, 0.75, 2, 2.75, pytest.approx(3 * (0.25 * 0.75) ** 0.5), True)
    plan = pl.DataFrame({"start": [day(25)], "end": day(26), "product": "tea"})
    planned = shelfcast.compare_plan(buying, promotions=plan).orders.filter(product="tea")["units"].item()
    night(buying, promotions=plan)
    assert planned == proposal(buying, "tea")["units"]
    (buying / "data" / "promotions.csv").unlink()
    night(buying, config=CONFIG + "learn_delays = false\n")
    assert proposal(buying, "tea")["units"] == 60


def test_a_line_that_is_late_as_usual_is_not_ordered_again(buying):
    past_orders(buying, [0, 3, 0, 0, 3, 0, 0, 0, None])
    night(buying)
    assert [proposal(buying, "tea")[name] for name in ("on_order", "units")] == [70, 20]
    [message] = shelfcast.sql("SELECT message FROM exceptions WHERE kind = 'overdue'", buying)["message"]
    assert "still counted on" in message


def test_short_deliveries_keep_a_shortage_from_passing_for_a_fall(tmp_path):
    """Only 14 of each week's 70 have come for two weeks. Nothing else shows it: no count was kept then."""

    def forecast(root, recorded):
        root.mkdir()
        sales = series("tea", [*np.random.default_rng(0).poisson(10, 100), *[2] * 9])
        if recorded:
            past_orders(root, [0, 0], came=14)
        write_project(root, "", sales=sales, inventory="store,product,on_hand\nS1,milk,1\n")
        shelfcast.run(root, direct=True)
        return shelfcast.sql("SELECT avg(mean) FROM forecast WHERE product = 'tea'", root).item()

    assert forecast(tmp_path / "unrecorded", False) < 7
    assert forecast(tmp_path / "recorded", True) == pytest.approx(10, rel=0.15)


@pytest.fixture
def bakery(tmp_path):
    def run(config="", **terms):
        random = np.random.default_rng(0)
        names = ["bread", "unpriced", "flour"]
        supply = {"product": names, "unit_cost": 0.6, "shelf_life": [1, 1, None], "lead_time": 0, "review": 1} | terms
        write_project(
            tmp_path,
            CONFIG + config,
            sales=pl.concat(series(name, random.poisson(30, 200)) for name in names),
            prices=f"date,product,price\n{day(-300)},bread,1\n{day(-300)},flour,1\n",
            inventory=pl.DataFrame({"store": "S1", "product": names, "on_hand": 0}),
            supply=pl.DataFrame(supply),
        )
        return shelfcast.run(tmp_path, direct=True), {name: proposal(tmp_path, name) for name in names}

    return run


def test_one_key_orders_fresh_goods_by_their_margin_and_without_it_the_waste_is_told(bakery, tmp_path):
    summary, by_service = bakery()
    assert "for bread in S1. Set orders.by_margin" in said(summary, "costly_waste")
    summary, by_margin = bakery("by_margin = true\n")
    assert said(summary, "costly_waste") == "" and "unpriced in S1" in said(summary, "no_margin")
    # The newsvendor runs out with the chance cost / price, give or take a whole unit.
    assert by_margin["bread"]["stockout_risk"] == pytest.approx(0.6, abs=0.08)
    assert [by_margin[name]["units"] for name in ("unpriced", "flour")] == [
        by_service[name]["units"] for name in ("unpriced", "flour")
    ]
    later = pl.DataFrame({"date": [day(25)], "product": "bread", "price": 1.1})
    assert (
        shelfcast.compare_plan(tmp_path, prices=later).orders.filter(product="bread")["units"].item()
        == by_margin["bread"]["units"]
    )
    _, exempt = bakery("by_margin = true\n", by_margin=["no", None, None])
    assert exempt["bread"]["units"] == by_service["bread"]["units"]


def test_safety_stock_that_pays_raises_no_warning(bakery):
    summary, _ = bakery(unit_cost=0.05)
    assert said(summary, "costly_waste") == ""
