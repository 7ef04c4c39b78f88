"""Which price holds when another plan is laid over one with a row for each store and week."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from shelfcast.config import load_project
from shelfcast.etl.loading.load import load_inputs
from shelfcast.etl.scenario.night_plan import NightPlan, prices_ahead
from shelfcast.etl.scenario.other_plan import lay_over, read_plan_rows
from shelfcast.etl.scenario.plan_evidence import doubts_about
from shelfcast.etl.settings import TableSettings
from shelfcast.flows.delivery.publish import exclusive_database
from shelfcast.flows.forecast.plan import plan_night
from shelfcast.warehouse.errors import InputError
from tests.projects import day, series, write_project

S1 = [3.1, 3.2, 3.3, 3.4]
S2 = [4.1, 4.2, 4.3, 4.4]


def week(number):
    """The first day of a week, where 0 is the first that is forecast."""
    return day(1 + 7 * number)


def rows(*lines, product="tea"):
    """Each line has the week, the store or None, the price, and perhaps the last week."""
    schema = {"date": pl.Date, "store": pl.String, "price": pl.Float64, "end": pl.Date}
    dated = [
        (week(at), store, price, week(last[0] + 1) - timedelta(1) if last else None)
        for at, store, price, *last in lines
    ]
    return pl.DataFrame(dated, schema, orient="row").with_columns(product=pl.lit(product))


TEA = rows(
    (-20, None, 3.0),
    *((at, store, price) for store, prices in (("S1", S1), ("S2", S2)) for at, price in enumerate(prices)),
)
JAM = rows((-20, None, 2.0), (1, "S1", 2.1), (2, None, 2.2), (3, "S1", 2.3), product="jam")
# Oil gets dearer in the middle of week 1. Rye has a leaflet from the middle of week 1 to that of week 2.
OIL = rows((-20, None, 7.0), (1, None, 14.0), product="oil").with_columns(pl.col("date") + timedelta(3))
OIL_MEANS = [7, 11, 14, 14]
RYE = rows((-20, None, 7.0), product="rye")
LEAFLET = pl.DataFrame({"start": [week(1) + timedelta(3)], "end": week(2) + timedelta(2), "product": "rye"})


@pytest.fixture(scope="module")
def lay(tmp_path_factory):
    products = ("tea", "jam", "oil", "rye")
    sales = pl.concat(series(product, [5] * 140, store) for product in products for store in ("S1", "S2"))
    config = 'forecast.frequency = "week"\nforecast.horizon = 4'
    prices = pl.concat([TEA, JAM, OIL, RYE]).drop("end")
    root = write_project(
        tmp_path_factory.mktemp("spans"),
        config,
        sales=sales,
        prices=prices,
        promotions=LEAFLET,
        products=None,
        stores=None,
    )
    project = load_project(root)
    with exclusive_database(project) as database:
        load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        with plan_night(database, project, None) as plan:
            night = NightPlan(plan.chain, plan.partitions, plan.calendar_inputs.events)

            def laid(given, path="assumed"):
                """The product's weekly prices in S1 and in S2, and the notes by kind."""
                tables = {"prices": read_plan_rows("prices", given, TableSettings(), plan.chain.hierarchy)[0]}
                other = lay_over(night, tables)
                [partition] = plan.partitions
                own = (partition.series["product"] == given["product"][0]).to_numpy()
                prices = getattr(prices_ahead(other.chain, partition), path)[own].astype(np.float64).round(3).tolist()
                return prices, {alert.kind: alert.message for alert in doubts_about(other, night, tables)}

            yield laid


@pytest.mark.parametrize(
    ("given", "s1", "s2"),
    [
        pytest.param(rows((0, None, 5)), [5] * 4, [5] * 4, id="for all stores, to the horizon"),
        pytest.param(rows((2, None, 5)), [3.1, 3.2, 5, 5], [4.1, 4.2, 5, 5], id="from its date"),
        pytest.param(rows((-1, None, 5)), [5] * 4, [5] * 4, id="dated in the past"),
        pytest.param(rows((0, None, 5), (2, None, 6)), [5, 5, 6, 6], [5, 5, 6, 6], id="until your next"),
        pytest.param(rows((0, None, 5), (1, "S1", 6)), [5, 6, 3.3, 3.4], [5] * 4, id="until yours for a store"),
        pytest.param(rows((0, None, 5, 1)), [5, 5, 3.3, 3.4], [5, 5, 4.3, 4.4], id="until its end"),
        pytest.param(rows((0, "S1", 5)), [5, 3.2, 3.3, 3.4], S2, id="one store's, as in a run"),
        pytest.param(rows((1, "S1", 5, 2)), [3.1, 5, 5, 3.4], S2, id="one store's, with an end"),
        pytest.param(rows((0, None, 5), (1, None, 4.5, 1)), [5, 4.5, 5, 5], [5, 4.5, 5, 5], id="back to your own"),
        pytest.param(rows((0, "S1", 6, 1), (1, None, 5, 2)), [6, 6, 5, 3.4], [4.1, 5, 5, 4.4], id="two with ends"),
        pytest.param(rows((-3, None, 5, 99)), [5] * 4, [5] * 4, id="wider than the horizon"),
        pytest.param(TEA, S1, S2, id="the plan itself"),
        pytest.param(
            rows((0, None, 5), product="jam"), [5, 5, 2.2, 2.3], [5, 5, 2.2, 2.2], id="until the plan's for all"
        ),
    ],
)
def test_a_price_holds_for_its_dates(lay, given, s1, s2):
    assert lay(given)[0] == [s1, s2]


def test_a_span_of_some_days_is_that_share_of_a_week(lay):
    given = rows((1, "S1", 3.9)).with_columns(date=week(1) + timedelta(2), end=week(1) + timedelta(3))
    assert lay(given)[0][0] == [3.1, round((5 * 3.2 + 2 * 3.9) / 7, 3), 3.3, 3.4]


def test_it_says_what_was_set_aside_and_what_was_cut_short(lay):
    assert f"tea from {week(2)}" in lay(rows((2, None, 3)))[1]["price_outranks"]
    assert f"tea until {week(1)}. To make it hold longer" in lay(rows((0, "S1", 3)))[1]["price_superseded"]
    assert lay(rows((0, None, 3, 1)))[1].keys() == {"no_evidence"}


@pytest.mark.parametrize(
    ("lines", "s1"),
    [
        pytest.param([(1, None, 11)], OIL_MEANS, id="alone"),
        pytest.param([(1, "S1", 11.004)], OIL_MEANS, id="rounded"),
        pytest.param([(at, "S1", price) for at, price in enumerate(OIL_MEANS)], OIL_MEANS, id="the whole path"),
        pytest.param([(0, "S1", 5), (1, "S1", 11)], [5, 11, 14, 14], id="after a change"),
        pytest.param([(0, "S1", 5), (1, None, 11), (3, "S1", 9)], [5, 11, 14, 9], id="between changes"),
        pytest.param([(2, "S1", 14.01)], [7, 11, 14.01, 14.01], id="a cent more is a change"),
    ],
)
def test_a_row_with_the_assumed_price_only_ends_your_own_change(lay, lines, s1):
    assert lay(rows(*lines, product="oil"))[0] == [s1, OIL_MEANS]


@pytest.mark.parametrize(("last", "regular"), [(3, 7), (4, 7), (99, 5)])
def test_a_cut_that_ends_with_the_horizon_or_just_after_is_temporary(lay, last, regular):
    assert lay(rows((3, None, 5, last), product="rye"), "regular")[0] == [[7, 7, 7, regular]] * 2


def test_a_cut_within_a_promotion_is_said_to_end_with_it_unless_it_has_an_end(lay):
    cut = rows((2, None, 3.5), product="rye")
    prices, said = lay(cut)
    assert prices[0] == [7, 7, 5.5, 7]
    assert f"ends with that promotion, as in a run: rye from {week(2)}" in said["price_lapses"]
    for other, price in ((cut.with_columns(end=week(4)), 3.5), (cut.with_columns(price=8.0), 8)):
        prices, said = lay(other)
        assert prices[0] == [7, 7, price, price]
        assert "price_lapses" not in said


def test_it_says_that_days_in_the_past_are_left_out(lay):
    assert f"tea from {week(-1)}" in lay(rows((-1, None, 3, 1)))[1]["price_clipped"]


def test_a_price_may_not_end_before_its_date(lay):
    with pytest.raises(InputError, match="row 1: it ends before its date"):
        lay(rows((2, None, 5, 0)))
