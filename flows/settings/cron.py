"""Cron expressions, read as Prefect's scheduler reads them: by croniter, of which Prefect holds a copy."""

from datetime import datetime

from croniter import CroniterBadDateError, croniter


def next_time(cron: str, after: datetime) -> datetime:
    """The first time on the wall clock after `after`. ValueError if Prefect refuses `cron`, or it never fires."""
    if {"r", "h"} & set(cron.lower().split()):
        raise ValueError("random and hashed times are not supported")
    try:
        return croniter(cron, after).get_next(datetime)
    except CroniterBadDateError:
        raise ValueError("no such day ever comes") from None
