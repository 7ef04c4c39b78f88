"""Pairs that are yet to sell, and the limits on them."""

import polars as pl
import pytest

from shelfcast.warehouse.errors import InputError
from tests.projects import day, planned, said


def ids(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def rows(store, product):
    return pl.DataFrame({"store": store, "product": product}).with_columns(date=day(0), units=1)


def launches(**more):
    return {
        "sales": rows(ids("S", 10_001), "old"),
        "products": pl.DataFrame({"product": ids("P", 20_000), "launch": day(2), **more}),
    }


@pytest.mark.parametrize(
    ("cause", "tables"),
    [
        ("launches", launches()),
        ("launches", launches(replaces="old")),
        (
            "openings",
            {
                "sales": rows("old", ids("P", 20_000)),
                "stores": pl.DataFrame({"store": ids("S", 10_001), "opened": day(2)}),
            },
        ),
    ],
)
def test_too_many_pairs_are_refused_before_they_are_built(make_project, cause, tables):
    with pytest.raises(InputError, match=rf"{cause}.* 200,020,000 .* 200,000,000"):
        planned(make_project(config="", **tables))


def test_pairs_that_cannot_fit_in_memory_are_refused(make_project):
    with pytest.raises(InputError, match=r"100,000,000 .*memory_limit"):
        planned(make_project(config="", **launches() | {"sales": rows(ids("S", 5_000), "old")}))


def test_a_launch_that_never_sold_drops_out_with_an_alert(make_project):
    products = pl.DataFrame({"product": ["late", "soon", "long gone"], "launch": [day(-60), day(-50), day(-900)]})
    plan = planned(make_project(products=products, config=""))
    assert "no forecast: product late." in said(plan, "overdue_starts")


def test_a_second_gap_in_a_listing_is_named(make_project):
    starts, ends = [day(-130), day(-80), day(-30)], [day(-100), day(-50), None]
    assortment = pl.DataFrame({"store": "S1", "product": "P1", "start": starts, "end": ends})
    assert "P1 in S1" in said(planned(make_project("two", assortment=assortment)), "assortment_gaps")
    assert not said(planned(make_project("one", assortment=assortment.tail(2))), "assortment_gaps")
