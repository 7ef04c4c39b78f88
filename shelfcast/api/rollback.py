"""`shelfcast.rollback`."""

from pathlib import Path

from shelfcast.config import load_project
from shelfcast.flows.delivery.rollback import Rollback, roll_back


def rollback(directory: str | Path = ".") -> Rollback:
    """Withdraw the published forecast, publish the one before it, and deliver the exports again."""
    return roll_back(load_project(directory, check_country=False))
