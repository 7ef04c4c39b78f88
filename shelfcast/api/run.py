"""`shelfcast.run`."""

from contextlib import nullcontext
from datetime import date
from pathlib import Path

from shelfcast.api._flags import day_of
from shelfcast.cli._display import step_bars
from shelfcast.config.night import load_for_night
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.warehouse.errors import RunInProgress
from shelfcast.warehouse.live import run_lock


def run(
    directory: str | Path = ".",
    *,
    as_of: date | str | None = None,
    direct: bool = False,
    retune: bool = False,
    force: bool = False,
    progress: bool = False,
) -> RunSummary:
    """Load new files, forecast, audit and publish.

    `as_of` is the last day of sales to use; by default, the end of the last whole period. `direct` runs the same steps
    without Prefect. `retune` chooses models anew, `force` publishes in spite of a block, and `progress` shows bars.

    A run that publishes nothing raises: InputError, RunBlocked, RunInProgress, or their base ShelfcastError.
    """
    day = day_of(as_of)
    project = load_for_night(directory)
    from shelfcast.flows.night import RunOptions, run_night
    from shelfcast.flows.running.deaths import report_stuck_run

    options = RunOptions(day, retune, force)
    with step_bars() if progress else nullcontext(Watcher()) as watcher:
        if direct:
            return run_night(project, options, watcher=watcher)
        try:
            with run_lock(project.state):
                pass  # a second run hears of the first now, not after Prefect has started
        except RunInProgress as refusal:
            raise report_stuck_run(project, refusal) from None
        from shelfcast.flows.orchestration.one_run import run_with_prefect

        return run_with_prefect(project, options, watcher)
