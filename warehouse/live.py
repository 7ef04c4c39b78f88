"""What happens between publications: the run lock, recent runs, due exports and the next run, in files in state/."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime, tzinfo
from pathlib import Path
from typing import Any

from shelfcast.warehouse.errors import RunInProgress
from shelfcast.warehouse.reader import last_published_number

LOCK = "run.lock"
LOCKED_SINCE = "locked_since.json"
LATEST_RUN = "latest_run.json"
EARLIER_RUNS = "earlier_runs.json"
DUE_EXPORTS = "due_exports.json"
NEXT_RUN = "next_run.json"
LONG_OVERDUE = datetime.min  # as the time at which exports fell due: before any process that may hold the lock
KILLED = "The run was killed, or its machine stopped, before it finished."
UNREADABLE = (OSError, ValueError, KeyError, TypeError)  # what reading a missing or damaged note raises


def utc_now() -> datetime:
    """Stored times are UTC with no zone attached, which every client reads alike."""
    return datetime.now(UTC).replace(tzinfo=None)


def local_date(moment: datetime, zone: tzinfo) -> date:
    """The date in `zone` at a stored time."""
    return moment.replace(tzinfo=UTC).astimezone(zone).date()


@dataclass(frozen=True)
class LatestRun:
    """A recent run. The warehouse does not know it while it runs, or if it died or refused its input."""

    run_id: int
    status: str
    started_at: datetime
    step: str | None = None
    finished_at: datetime | None = None
    error: str | None = None
    prefect_url: str | None = None


@contextmanager
def run_lock(state: Path) -> Iterator[None]:
    """Held by whatever writes to the project. The operating system frees it when its process dies."""
    from filelock import FileLock, Timeout

    state.mkdir(parents=True, exist_ok=True)
    lock = FileLock(state / LOCK)
    try:
        # A reader that checks whether a run is alive holds the lock for an instant.
        lock.acquire(timeout=0.5)
    except Timeout:
        run = read_latest_run(state)
        which = ""
        if run and run.status == "running":
            which = f" (run {run.run_id}, since {run.started_at:%Y-%m-%d %H:%M} UTC)"
        raise RunInProgress(
            f"Another run is already in progress in {state.parent}{which}. Try again when it has finished."
        ) from None
    try:
        with suppress(OSError):
            _write(state / LOCKED_SINCE, {"at": utc_now()})
        yield
    finally:
        lock.release()


def locked_since(state: Path) -> datetime | None:
    """When whatever holds the lock began: a run, or else a backtest, rebuild or rollback."""
    run = _read_latest_run(state)
    return run.started_at if run and run.status == "running" else _read_time(state / LOCKED_SINCE)


def is_locked(state: Path) -> bool:
    if sys.platform == "win32":
        from filelock import FileLock, Timeout

        try:
            with FileLock(state / LOCK, timeout=0):
                return False
        except Timeout:
            return True
    import fcntl

    # Unlike FileLock, this needs no right to write.
    try:
        with (state / LOCK).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def write_latest_run(state: Path, run: LatestRun) -> None:
    """The run that it replaces is kept among the earlier ones, since the warehouse may not know that one either."""
    before = _read_latest_run(state)
    if before and before.started_at != run.started_at and before.status != "published":
        ended = replace(before, status="failed", error=KILLED) if before.status == "running" else before
        _write_earlier_runs(state, [*_read_earlier_runs(state), ended])
    _write(state / LATEST_RUN, asdict(run))


def note_failure(state: Path, error: str) -> None:
    """Tell readers of a run that failed before the database could give it a number."""
    last = read_latest_run(state)
    if last and last.status == "running":
        return  # that run will tell how the night ended
    run_id = max(last.run_id if last else 0, last_published_number(state.parent)) + 1
    now = utc_now()
    with suppress(OSError):
        write_latest_run(state, LatestRun(run_id, "failed", started_at=now, finished_at=now, error=error))


def read_recent_runs(state: Path) -> list[LatestRun]:
    """The latest run, and those before it that the warehouse may not know; the newest first."""
    latest = read_latest_run(state)
    by_number = {run.run_id: run for run in [*_read_earlier_runs(state), *filter(None, [latest])]}
    return sorted(by_number.values(), key=lambda run: -run.run_id)


def forget_earlier_runs(state: Path, up_to: int) -> None:
    """Those that the warehouse shows."""
    _write_earlier_runs(state, [run for run in _read_earlier_runs(state) if run.run_id > up_to])


def read_latest_run(state: Path) -> LatestRun | None:
    """A run that says it is running, yet holds no lock, is given as failed."""
    run = _read_latest_run(state)
    if run and run.status == "running" and not is_locked(state):
        again = _read_latest_run(state)  # it may have finished meanwhile
        return replace(run, status="failed", error=KILLED) if again == run else again
    return run


def _read_latest_run(state: Path) -> LatestRun | None:
    try:
        return _run_of(json.loads((state / LATEST_RUN).read_bytes()))
    except UNREADABLE:
        return None


def _read_earlier_runs(state: Path) -> list[LatestRun]:
    try:
        return [_run_of(fields) for fields in json.loads((state / EARLIER_RUNS).read_bytes())["runs"]]
    except UNREADABLE:
        return []


def _write_earlier_runs(state: Path, runs: list[LatestRun]) -> None:
    if runs:
        _write(state / EARLIER_RUNS, {"runs": [asdict(run) for run in runs]})
    else:
        (state / EARLIER_RUNS).unlink(missing_ok=True)


def _run_of(fields: dict[str, Any]) -> LatestRun:
    run = LatestRun(**fields)
    finished_at = fields["finished_at"] and datetime.fromisoformat(fields["finished_at"])
    return replace(run, started_at=datetime.fromisoformat(fields["started_at"]), finished_at=finished_at)


def note_exports_due(state: Path, run_id: int, *, replacing: int | None) -> None:
    """Call before publishing that run, so that the note is there however the process ends.

    Earlier notes stay, since the process may also end before it has published. If the exports of the run that it is
    `replacing` were never delivered, its own are overdue from the start.
    """
    due = _read_due_exports(state)
    due[run_id] = due[replacing] if replacing in due else utc_now()
    _write_due_exports(state, due)


def note_exports_failed(state: Path) -> None:
    _write_due_exports(state, dict.fromkeys(_read_due_exports(state), LONG_OVERDUE))


def note_exports_done(state: Path) -> None:
    _write_due_exports(state, {})


def exports_overdue(state: Path, run_id: int | None) -> bool:
    """Whether an export of this run failed, or the process that published it ended before it had delivered them."""
    due = _read_due_exports(state)
    if run_id not in due:
        return False
    if is_locked(state):  # a process that has held the lock since before they fell due is about to deliver them
        holder_since = _read_time(state / LOCKED_SINCE)
        return holder_since is not None and holder_since > due[run_id]
    return run_id in _read_due_exports(state)  # it may have delivered them meanwhile


def _read_due_exports(state: Path) -> dict[int, datetime]:
    """By run, since when its exports have been due."""
    try:
        noted = dict(json.loads((state / DUE_EXPORTS).read_bytes()))
        return {int(number): datetime.fromisoformat(since) for number, since in noted.items()}
    except UNREADABLE:
        return {}


def _write_due_exports(state: Path, due: dict[int, datetime]) -> None:
    if due:
        _write(state / DUE_EXPORTS, {str(number): since for number, since in due.items()})
    else:
        (state / DUE_EXPORTS).unlink(missing_ok=True)


def write_next_run(state: Path, at: datetime | None) -> None:
    """Tell readers when the schedule fires next (a time with a zone); None when nothing is scheduled."""
    if at is None:
        (state / NEXT_RUN).unlink(missing_ok=True)
    else:
        _write(state / NEXT_RUN, {"at": at.astimezone(UTC).replace(tzinfo=None)})


def read_next_run(state: Path) -> datetime | None:
    return _read_time(state / NEXT_RUN)


def _read_time(path: Path) -> datetime | None:
    try:
        return datetime.fromisoformat(json.loads(path.read_bytes())["at"])
    except UNREADABLE:
        return None


def _write(path: Path, fields: dict[str, object]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".tmp")
    with draft.open("w", encoding="utf-8") as file:
        json.dump(fields, file, default=str)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
