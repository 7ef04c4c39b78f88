"""The date to which a plan counts as complete."""

from datetime import date, timedelta

import polars as pl
import pytest

import shelfcast
from shelfcast.etl.panel.plan_reach import complete_until
from shelfcast.models.settings import ForecastSettings
from tests.projects import day

TODAY = date(2025, 6, 29)
FORTNIGHTLY = dict.fromkeys(range(-83, 0, 14), 100)  # the last round began 13 days ago


@pytest.mark.parametrize(
    ("pairs_by_day", "days"),
    [
        pytest.param({}, 0, id="no deals ever"),
        pytest.param(FORTNIGHTLY, 0, id="the round that is due tomorrow is missing"),
        pytest.param(FORTNIGHTLY | {1: 90, 15: 120}, 28, id="two rounds are planned"),
        pytest.param(FORTNIGHTLY | {1: 90, 15: 2}, 14, id="a few early rows are no round"),
        pytest.param(FORTNIGHTLY | {1: 90, 170: 300}, 14, id="Christmas is planned, and nothing before it"),
        pytest.param(dict.fromkeys([-700, *range(-335, 2, 14), 170], 9), 14, id="the same, after a pause long ago"),
        pytest.param({-30: 5, 20: 5}, 20, id="no pace is known"),
    ],
)
def test_a_plan_is_complete_until_a_round_of_deals_is_missing(pairs_by_day, days):
    starts = pl.DataFrame(
        {"day": [TODAY + timedelta(day) for day in pairs_by_day], "pairs": list(pairs_by_day.values())},
        schema={"day": pl.Date, "pairs": pl.Int64},
    )
    assert complete_until(starts, TODAY) == TODAY + timedelta(days)


def test_a_promotion_that_is_listed_day_by_day_is_one_round(make_project):
    """A week's promotion every four weeks. The next is listed, so the days before it are planned to have none."""
    days = [day(start + later) for start in range(-78, 8, 28) for later in range(7)]
    root = make_project(promotions=pl.DataFrame({"start": days, "end": days, "product": "P1"}))
    shelfcast.run(root, direct=True)
    assert len(shelfcast.sql("FROM forecast_parts WHERE part LIKE 'promotion%'", root))
    assert shelfcast.sql("FROM forecast_parts WHERE part = 'unplanned promotions'", root).is_empty()


@pytest.mark.parametrize(("given", "read"), [(TODAY, TODAY), ("2025-06-29", TODAY), (56, 56), (0, 0)])
def test_the_user_may_state_a_date_or_a_number_of_days(given, read):
    assert ForecastSettings(planned_until=given).planned_until == read


@pytest.mark.parametrize("given", ["29/06/2025", -1, 1.5, True, 20250629])
def test_anything_else_is_refused_with_an_example(given):
    with pytest.raises(ValueError, match="give a date, such as"):
        ForecastSettings(planned_until=given)
