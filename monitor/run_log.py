"""Every run, with those that the warehouse does not know: one is running, or they died or refused their input."""

from collections import defaultdict
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path

from shelfcast.monitor.published import NotFound, Page, Published, Row, open_published
from shelfcast.warehouse.live import LatestRun, read_recent_runs
from shelfcast.warehouse.reader import NothingPublished


def list_runs(root: Path, number: int, size: int) -> Page:
    """One page of runs, newest first, each with its steps."""
    recent = read_recent_runs(root / "state")
    steps = defaultdict(list)
    try:
        with open_published(root) as published:
            page = published.page("runs", number, size, run_id=None)
            ids = [run["run_id"] for run in page.rows]
            for step in published.rows("run_steps", first=min(ids, default=0), last=max(ids, default=0)):
                steps[step["run_id"]].append(step)
    except NothingPublished:
        page = Page([], 1, size, 0)
    runs = page.rows
    if page.number == 1:
        runs = _with_recent(runs, recent)
    rows = [_timed(run) | {"steps": steps[run["run_id"]]} for run in runs]
    return replace(page, rows=rows, total=page.total + len(rows) - len(page.rows))


def read_run(root: Path, run_id: int, opened: Published | None = None) -> Row:
    """One run with its steps, audits and alerts."""
    recent = read_recent_runs(root / "state")
    runs: list[Row] = []
    details: Row = {"steps": [], "audits": [], "alerts": []}
    try:
        with nullcontext(opened) if opened else open_published(root) as published:
            runs = published.rows("runs", run_id=run_id, limit=1, offset=0)
            for part in details:
                details[part] = published.rows(f"run_{part}", run_id=run_id, first=run_id, last=run_id)
    except NothingPublished:
        pass
    runs = _with_recent(runs, [run for run in recent if run.run_id == run_id])
    if not runs:
        raise NotFound(f"There is no run {run_id}.")
    return _timed(runs[0]) | details


def noted_runs(root: Path) -> list[Row]:
    """What state/ alone tells, newest first: the latest run, and those before it that the warehouse never listed."""
    return [_timed(asdict(run)) for run in read_recent_runs(root / "state")]


def _with_recent(listed: list[Row], recent: list[LatestRun]) -> list[Row]:
    """Both come newest first. What the warehouse lists outranks the notes in state/, unless it lists a run as going."""
    noted = {run.run_id: asdict(run) for run in recent}
    newest = listed[0]["run_id"] if listed else 0
    later = [run for run_id, run in noted.items() if run_id > newest]
    return later + [run | noted.get(run["run_id"], {}) if run["status"] == "running" else run for run in listed]


def _timed(run: Row) -> Row:
    return run | {"seconds": (run["finished_at"] - run["started_at"]).total_seconds() if run["finished_at"] else None}
