"""Weekly rows and their weekday."""

import polars as pl
import pytest

from shelfcast.warehouse.errors import InputError
from tests.projects import day, planned, said, series

WEEKLY = '[forecast]\nfrequency = "week"\nhorizon = 2\n'


def weeks(count, last, product="P", store="S1"):
    return series(product, [10] * count, store, day(last), step=7)


@pytest.mark.parametrize("config", [WEEKLY, ""])
@pytest.mark.parametrize(
    "parts",
    [
        [weeks(30, 0), weeks(30, 1, store="S2")],
        [weeks(30, 0), weeks(30, 1, product="Q")],
        [weeks(20, -70), weeks(10, 1)],
    ],
    ids=["by store", "by product", "from some week on"],
)
def test_weekly_rows_on_two_weekdays_are_refused(make_project, config, parts):
    with pytest.raises(InputError, match=r"one row a week.* (Mon .* Sun|Sun .* Mon)"):
        planned(make_project(sales=pl.concat(parts), config=config))


def test_a_newest_week_on_another_weekday_is_refused(make_project):
    with pytest.raises(InputError, match="2024-06-29"):
        planned(make_project(sales=pl.concat([weeks(60, -7), weeks(1, -1)]), config=WEEKLY))


def test_a_few_rows_on_another_weekday_join_their_week_with_an_alert(make_project):
    plan = planned(make_project(sales=pl.concat([weeks(60, 0), weeks(1, -20)]), config=WEEKLY))
    assert "2024-06-10" in said(plan, "mixed_weekdays")
    assert plan.store_periods.filter(date=day(-21))["units"].item() == 20


def test_a_change_of_weekday_before_the_history_used_does_no_harm(make_project):
    plan = planned(make_project(sales=pl.concat([weeks(50, -421), weeks(60, 0)]), config=WEEKLY + "history_years = 1"))
    assert (plan.first_forecast, plan.alerts) == (day(7), [])


def test_a_weekend_market_is_daily(make_project):
    plan = planned(make_project(sales=pl.concat([weeks(30, -1), weeks(30, 0)]), config=WEEKLY))
    assert set(plan.store_periods["units"]) == {20}
