"""What a night places by itself, and the nights on which it places nothing."""

import polars as pl
import pytest

import shelfcast
from tests.buying import CONFIG, HILL, ON_HAND, SUPPLY, book, night
from tests.projects import day, said

FRESH = "[status]\nstale_after_days = 100000\n"  # the simulated sales are old
ON = CONFIG + "[orders.hands_off]\nenabled = true\nmax_cost = 150\n"
EXPORT = '[[export]]\nquery = "SELECT store, product FROM order_book ORDER BY ALL"\nfile = "out/{as_of} {x}.csv"\n'


def test_it_is_off_by_default_and_needs_a_limit(buying):
    night(buying, config=CONFIG + FRESH)
    assert not (buying / "ledger.sqlite").exists()
    with pytest.raises(shelfcast.InputError, match="give max_cost"):
        night(buying, config=ON.replace("max_cost = 150\n", ""))


def test_it_places_what_needs_no_look_once_and_the_exports_have_it(buying):
    summary = night(buying, config=ON + FRESH + EXPORT)
    # The tea costs 180, and the =1+1 of S2 runs out.
    placed = [("S1", "=1+1"), ("S1", "milk"), ("S2", "milk")]
    assert book(buying, "store", "product") == placed and set(book(buying, "placed_by")) == {("hands-off",)}
    assert "3 lines in 2 orders, costing 180.00. Left for the buyer: 2 lines" in said(summary, "hands_off")
    assert pl.read_csv(buying / "out" / f"{day(0)} {{x}}.csv", glob=False).rows() == placed

    [order] = shelfcast.order_book(buying, store="S2")["order"]
    shelfcast.cancel(order, buying)
    night(buying, config=ON + FRESH)
    assert book(buying, "store", "product") == placed


def test_it_leaves_an_unusual_line_one_of_no_cost_and_an_order_that_would_be_too_small(buying):
    terms = pl.DataFrame(
        [
            {"product": "tea", "display": 100},
            {"product": "full", "supplier": "Other"},
            {"supplier": HILL, "store": "S2", "minimum_value": 100},
        ]
    )
    supply = pl.concat([SUPPLY.filter(pl.col("product") != "full"), terms], how="diagonal_relaxed")
    config = ON.replace("150", "1000") + FRESH
    summary = night(buying, config=config, supply=supply, on_hand=ON_HAND | {("S1", "full"): 30})
    assert book(buying, "store", "product") == [("S1", "=1+1"), ("S1", "milk")]
    assert "1 line cannot be held to the limit of cost" in said(summary, "hands_off")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"config": ON}, "its sales are stale"),
        ({"force": True}, "the run was forced"),
        ({"as_of": day(-1)}, "newer sales"),
        ({"open_orders": f"store,product,arrives,units,status\nS1,tea,{day(2)},5,85\n"}, "unknown_order_status"),
    ],
)
def test_it_places_nothing_on_a_night_in_doubt(buying, arguments, cause):
    summary = night(buying, **{"config": ON + FRESH} | arguments)
    assert cause in said(summary, "hands_off_held") and book(buying, "order") == []


def test_it_places_nothing_on_a_blocked_night(buying):
    (buying / "audits").mkdir()
    (buying / "audits" / "always.sql").write_text("SELECT 1")
    with pytest.raises(shelfcast.RunBlocked):
        night(buying, config=ON + FRESH + '[audits]\nblock = ["always"]\n')
    assert book(buying, "order") == []
