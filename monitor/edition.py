"""A cheap mark of what the pages would show, by which an open page learns that it is out of date."""

from hashlib import sha256
from pathlib import Path

from shelfcast.warehouse.live import read_latest_run, utc_now
from shelfcast.warehouse.reader import WAREHOUSE, stamp

AGES_HOLD_MINUTES = 10


def read_edition(root: Path) -> dict[str, str]:
    """`file` changes with each publication; `state` also with each step of a run, and as ages grow."""
    file = stamp(root / WAREHOUSE)
    now = utc_now()
    state = file, read_latest_run(root / "state"), now.hour, now.minute // AGES_HOLD_MINUTES
    return {name: sha256(repr(mark).encode()).hexdigest()[:16] for name, mark in (("file", file), ("state", state))}
