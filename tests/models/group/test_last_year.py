import numpy as np

from shelfcast.models.group import last_year
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.structure.calendar import build_calendar


def test_last_year_follows_a_moving_holiday_at_todays_level():
    days = np.datetime64("2023-01-01") + np.arange(470)
    easter = np.isin(days, np.array(["2023-04-09", "2024-03-31"], dtype="datetime64[D]"))
    calendar = build_calendar("day", days, history=450, events={"Easter": easter[None]}, variant=np.zeros(1, int))
    values = (10.0 + 20 * easter) * np.where(np.arange(470) < 300, 1, 2)
    found = last_year.forecast(GroupBatch(values[None, :450], 20, 7, 365.25, year_ago=calendar.year_ago))
    assert found.mean[0].tolist() == values[450:].tolist()
