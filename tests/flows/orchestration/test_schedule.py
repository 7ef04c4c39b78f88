import asyncio
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.flows.orchestration.schedule import missed_run, next_run
from shelfcast.flows.settings.service import ScheduleSettings

BERLIN = ScheduleSettings(cron="30 2 * * *", timezone="Europe/Berlin")


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def test_the_hour_is_that_of_the_configured_zone():
    assert next_run(BERLIN, utc("2025-01-10 12:00")) == utc("2025-01-11 01:30")
    assert next_run(BERLIN, utc("2025-07-10 12:00")) == utc("2025-07-11 00:30")


@pytest.mark.parametrize("day", ["2025-03-29", "2025-10-25"])
def test_a_change_of_clocks_neither_skips_nor_doubles_a_night(day):
    first = next_run(BERLIN, utc(f"{day} 12:00"))
    assert (first.date() - utc(day).date()).days == 1
    assert (next_run(BERLIN, first).date() - first.date()).days == 1


def test_a_night_is_missed_once_it_falls_due_after_the_last_run():
    assert not missed_run(BERLIN, utc("2025-01-10 01:30:02"), utc("2025-01-11 01:29"))
    assert missed_run(BERLIN, utc("2025-01-10 01:30:02"), utc("2025-01-11 01:31"))
    assert missed_run(BERLIN, None, utc("2025-01-11 01:29"))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.datetimes(datetime(2020, 1, 1), datetime(2035, 1, 1), timezones=st.just(UTC)))
def test_the_next_night_is_never_more_than_a_long_day_away(now):
    assert 0 < (next_run(BERLIN, now) - now).total_seconds() <= 25 * 3600


@pytest.mark.parametrize(
    "cron",
    [
        "30 2 * * *",
        "*/20 * * * *",
        "@daily",
        "0 2 * * 7",
        "0 2 L * *",
        "0 2 */2 * 1",
        "0 22-2 * * sat-mon",
        "0 2 * * 1#2",
        "0 22-4/3 * * *",
    ],
)
def test_the_next_night_is_the_one_that_prefect_schedules(cron):
    from prefect.server.schemas.schedules import CronSchedule

    ours, theirs = (
        ScheduleSettings(cron=cron, timezone="Europe/Berlin"),
        CronSchedule(cron=cron, timezone="Europe/Berlin"),
    )
    for now in map(
        utc, ["2025-01-10 12:01", "2025-03-30 00:51", "2025-03-30 01:11", "2025-10-26 00:41", "2025-10-26 01:11"]
    ):
        [due] = asyncio.run(theirs.get_dates(n=1, start=now))
        assert next_run(ours, now).timestamp() == due.timestamp(), now
