"""When nights fall due, by the cron library that Prefect's scheduler uses."""

from datetime import datetime

from cronsim import CronSim

from flows.service_settings import ScheduleSettings


def next_run(schedule: ScheduleSettings, now: datetime) -> datetime | None:
    """The first scheduled time after `now`, in the schedule's time zone."""
    return next(CronSim(schedule.cron, now.astimezone(schedule.zone)), None)


def missed_run(schedule: ScheduleSettings, last_started: datetime | None, now: datetime) -> bool:
    """Whether a night fell due since the last run began. A project that never ran has missed one."""
    if last_started is None:
        return True
    due = next_run(schedule, last_started)
    return due is not None and due <= now
