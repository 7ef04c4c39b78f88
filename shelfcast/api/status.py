"""`shelfcast.status`."""

from pathlib import Path

from shelfcast.config import load_project
from shelfcast.warehouse.status import Status, read_status


def status(directory: str | Path = ".") -> Status:
    """The last run, the age of data and forecast, and open alerts. `healthy` says whether to trust the forecast."""
    # A config that cannot be read fails tonight's run, so it is an error here too.
    return read_status(load_project(directory, check_country=False).root)
