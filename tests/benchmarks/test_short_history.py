from datetime import date, timedelta

import polars as pl
from pytest import approx

from benchmarks.short_history import scores


def test_the_last_week_is_repeated_by_weekday_and_scored_where_the_store_traded():
    """Tea sold 1 to 7 in the last week. It then sells 2 a day, but for a second day on which the store is shut."""
    monday = date(2024, 1, 1)
    days = [monday + timedelta(days=lead) for lead in range(-7, 3)]
    keys = {"store": "harbour", "product": "tea"}
    sales = pl.DataFrame({"date": days, **keys, "units": [1.0, 2, 3, 4, 5, 6, 7, 2, None, 2]}).drop_nulls()
    forecast = pl.DataFrame({"date": days[7:], **keys, "mean": [2.0, 9, 3]})
    assert scores(sales, forecast, period_days=1) == approx(
        {"ours wape": 1 / 4, "ours bias": 1 / 4, "last_week wape": 2 / 4, "last_week bias": 0}
    )
