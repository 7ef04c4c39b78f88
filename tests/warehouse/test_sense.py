"""The audits of sense. The forecast is the last 7 periods' mean, times whatever a test says."""

from contextlib import suppress
from datetime import date

import polars as pl
import pytest

import shelfcast
from tests.projects import CONFIG, day, series, simulated_sales

DAYS = CONFIG.replace("horizon = 7", "horizon = 28")
# Only the pairs' means are changed, so the other levels do not follow.
AUDITS = '\n[audits]\noff = ["unbalanced_levels"]\n'
SALES = simulated_sales(days=800)
EVERYWHERE = pl.lit(True)
P1, P2, S1 = pl.col("product") == "P1", pl.col("product") == "P2", pl.col("store") == "S1"


def between(first, last):
    return pl.col("date").is_between(day(first), day(last))


def scaled(rows, where, factor, columns=("units",)):
    return rows.with_columns(pl.col(*columns) * pl.when(where).then(factor).otherwise(1))


@pytest.fixture
def judge(make_project, known_forecast):
    """Gives the night's status, and what the warning audit said."""

    def night(factor, where=EVERYWHERE, config=DAYS, results=None, columns=("mean", "model_mean"), **tables):
        def change(found):
            found["forecast"] = scaled(found["forecast"], where, factor, columns)
            found.update({name: make(found) for name, make in (results or {}).items()})

        known_forecast.change = change
        root = make_project(config=config + AUDITS, **{"sales": SALES} | tables)
        with suppress(shelfcast.RunBlocked):
            shelfcast.run(root, direct=True)
        audits = shelfcast.sql("FROM audits WHERE audit LIKE 'implausible%' ORDER BY audit", root)
        assert audits["bad_rows"].null_count() == 0, audits["message"].to_list()
        return shelfcast.sql("FROM runs", root)["status"].item(), audits["message"][0] or ""

    return night


QUIET = ("published", "")


@pytest.mark.parametrize(("factor", "status"), [(30, "blocked"), (3, "published"), (0.25, "published"), (0, "blocked")])
def test_a_gap_for_the_chain_warns_and_a_gross_one_blocks(judge, factor, status):
    found, message = judge(factor)
    total = factor * 4 * SALES.filter(between(-6, 0))["units"].sum()
    assert found == status and message.startswith(f"The chain is forecast at {total:,.0f} units in 28 days")


@pytest.mark.parametrize(
    ("where", "factor", "named"),
    [
        (S1, 4.5, "Store S1 is"),
        (pl.col("product").is_in(["P2", "P4", "P6"]), 0.1, "Group home (category) is"),
        (S1 & P1, 8, "Product P1 in store S1 is"),
        (between(8, 14), 3, "The chain is"),
    ],
    ids=["store", "group", "series", "one week"],
)
def test_the_worst_is_named_first(judge, where, factor, named):
    status, message = judge(factor, where)
    assert status == "published" and message.startswith(named)


def test_customers_who_order_monthly_forecast_as_if_daily_are_blocked(judge):
    sales = pl.concat(
        series(product, [30] * 10, store, day(last), 35) for product in "ABC" for store, last in (("S1", 0), ("S2", -3))
    )
    assert judge(7, sales=sales)[0] == "blocked"


@pytest.mark.parametrize(
    ("peak", "quiet"),
    [
        (between(-363, -336), True),
        (between(-330, -303), True),
        (between(-727, -700), True),
        (between(-200, -173), False),
    ],
    ids=["last year", "a feast that moves", "two years ago", "another season"],
)
def test_only_the_same_weeks_of_earlier_years_explain_a_peak(judge, peak, quiet):
    assert (judge(12, sales=scaled(SALES, peak, 12)) == QUIET) == quiet


def test_an_event_explains_what_it_did_before_at_any_time_of_year(judge):
    fair = {"date": [day(-150), day(10)], "event": "Fair", "store_level": "all", "store_node": "all"}
    sales, results = scaled(SALES, between(-150, -150), 40), {"calendar_events": lambda _: pl.DataFrame(fair)}
    assert judge(40, between(10, 10), sales=sales, results=results) == QUIET


@pytest.mark.parametrize("back", [9, 30])
@pytest.mark.parametrize("factor", [1, 7])
def test_a_day_entered_a_thousandfold_bears_nothing_out(judge, back, factor):
    found = judge(factor, sales=scaled(SALES, between(-back, -back), 1000))
    assert found == QUIET if factor == 1 else found[0] == "blocked"


def test_last_years_peak_grows_with_the_chain(judge):
    assert judge(6, sales=scaled(scaled(SALES, between(-363, -336), 6), between(-200, 0), 4)) == QUIET


def test_the_end_of_a_season_explains_a_fall(judge):
    assert judge(0.05, sales=scaled(SALES, between(-363, -200), 0.05)) == QUIET


def test_a_level_that_the_last_two_weeks_already_have_is_no_gap(judge):
    assert judge(1, sales=scaled(SALES, between(-9, 0), 20)) == QUIET


@pytest.mark.parametrize(("factor", "status"), [(10, None), (0.1, None), (500, "blocked")])
def test_a_price_or_promotion_explains_its_effect_unless_that_is_absurd(judge, factor, status):
    effects = {"driver_effects": lambda found: found["forecast"].with_columns(driver=pl.lit("price"), factor=factor)}
    found = judge(factor, results=effects)
    assert found[0] == status if status else found == QUIET


def test_an_override_is_the_planners_word(judge):
    assert judge(30, columns=["mean"]) == QUIET


def test_a_launch_explains_any_height(judge):
    new = {
        "series": lambda found: found["series"].with_columns(status=pl.when(P2).then(pl.lit("new")).otherwise("status"))
    }
    assert judge(100, P2, results=new) == QUIET


@pytest.mark.parametrize(
    "tables",
    [
        {"closures": pl.DataFrame({"date": [day(after) for after in range(2, 29)]})},
        {"stores": pl.DataFrame({"store": ["S1", "S2", "S3"], "region": "north", "closed": day(1)})},
        {"products": pl.DataFrame({"product": SALES["product"].unique(), "category": "food", "end": day(1)})},
        {"assortment": SALES.select("store", "product", end=day(1)).unique()},
    ],
    ids=lambda tables: next(iter(tables)),
)
def test_a_planned_stop_explains_a_fall(judge, tables):
    assert judge(0, between(2, 28), **tables) == QUIET


def test_demand_may_be_far_above_sales_that_were_short_of_stock(judge):
    assert judge(10, stock=SALES.select("date", "store", "product", availability=0.1).tail(500)) == QUIET


def test_a_late_store_keeps_its_forecast_with_no_warning(judge):
    usual = {"forecast": lambda found: found["forecast"].with_columns(model_mean=pl.col("model_mean").clip(8))}
    assert judge(1, sales=simulated_sales(days=60).filter(~(S1 & between(-45, 0))), results=usual) == QUIET


@pytest.mark.parametrize(
    "sales",
    [simulated_sales(days=9), series("P1", [1]), series("P1", [1, 40, 1], step=90), series("P1", [0] * 30)],
    ids=["nine days", "one sale", "three sales", "only zeros"],
)
def test_a_short_or_sparse_history_is_no_gap(judge, sales):
    assert judge(1, sales=sales) == QUIET


def test_a_one_day_horizon_may_fall_on_the_weekday_of_closing(judge):
    sales = SALES.filter(pl.col("date").dt.weekday() != day(1).isoweekday())
    assert judge(0, sales=sales, config=DAYS.replace("28", "1")) == QUIET


@pytest.mark.parametrize("frequency", ["week", "month"])
@pytest.mark.parametrize("season", [True, False])
def test_weeks_and_months_are_judged_alike(judge, frequency, season):
    dates = pl.date_range(date(2022, 1, 1), date(2024, 6, 30), {"week": "1w", "month": "1mo"}[frequency], eager=True)
    sales = pl.DataFrame({"date": dates, "store": "S1", "product": "P1", "units": 100.0})
    sales = scaled(sales, pl.col("date").dt.month().is_in([7, 8]), 10 if season else 1)
    found = judge(10, sales=sales, config=f'[forecast]\nfrequency = "{frequency}"\nhorizon = 2')
    assert found == QUIET if season else found[0] == "blocked"
