"""When nights fall due, worked out without Prefect."""

from datetime import UTC, datetime, timedelta

from shelfcast.flows.settings.cron import next_time
from shelfcast.flows.settings.service import ScheduleSettings


def next_run(schedule: ScheduleSettings, now: datetime) -> datetime | None:
    """The first scheduled time after `now`, in the schedule's time zone."""
    zone = schedule.zone
    # A time that the clocks skip is made up for after the change, so count from the clock as it was before.
    offset = min(moment.astimezone(zone).utcoffset() or timedelta() for moment in (now, now - timedelta(hours=2)))
    wall = (now.astimezone(UTC) + offset).replace(tzinfo=None)
    try:
        while (due := (wall := next_time(schedule.cron, wall)).replace(tzinfo=zone).astimezone(UTC)) <= now:
            pass
    except ValueError:  # its last year is over
        return None
    return due.astimezone(zone)


def missed_run(schedule: ScheduleSettings, last_started: datetime | None, now: datetime) -> bool:
    """Whether a night fell due since the last whole run began. With no such run, one did."""
    if last_started is None:
        return True
    due = next_run(schedule, last_started)
    return due is not None and due <= now
