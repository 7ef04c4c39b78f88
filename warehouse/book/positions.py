"""How far the ledger is known to have reached. One that falls short of that was lost, or put back from a backup."""

import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from shelfcast.warehouse.ledger.file import LEDGER, Ledger, Position
from shelfcast.warehouse.live import UNREADABLE
from shelfcast.warehouse.reader import read_published

NOTE = Path("state", "ledger_position.json")


def published_position(root: Path) -> Position:
    """As far as the published run read."""
    return Position(**read_published(root, "FROM stored.ledger_position"))


def is_whole(root: Path, ledger: Ledger, published: Position) -> bool:
    try:
        noted = Position(**json.loads((root / NOTE).read_text(encoding="utf-8")))
    except UNREADABLE:
        noted = Position()
    return ledger.holds(published) and ledger.holds(noted)


def note_position(root: Path, position: Position) -> None:
    """For the decisions that no run has read yet. They are safe in the ledger, so a failure here is none of theirs."""
    draft = (root / NOTE).with_suffix(f".{os.getpid()}.{position.decision}.tmp")
    with suppress(OSError):
        draft.write_text(json.dumps(asdict(position)), encoding="utf-8")
        draft.replace(root / NOTE)


def lost_ledger(root: Path) -> str:
    return (
        f"{root / LEDGER} is missing, or lacks decisions that were once in it, so orders that were placed could be "
        "placed again. Restore it from the newest backup. If that will not do, list the lost orders that are still to "
        "come in data/open_orders.csv, and go on by `shelfcast run --force`."
    )
