"""The night as a Prefect flow, for a team that orchestrates its own work. See docs/prefect.md.

Call `night` as a subflow, or give `prefect deploy` the entrypoint `shelfcast.prefect_flow.night`.
"""

import shelfcast.flows.orchestration  # noqa: F401  # turns Prefect's telemetry off, which must precede its import

# isort: split

from datetime import date
from pathlib import Path
from typing import Any

from prefect import Flow, State, flow
from prefect.client.schemas.objects import FlowRun
from prefect.settings import temporary_settings

from shelfcast.config import load_project
from shelfcast.config.night import load_for_night
from shelfcast.flows.night import RunOptions
from shelfcast.flows.orchestration.night_flow import FLOW_OPTIONS, report_crash, run_tasks
from shelfcast.flows.running.summary import RunSummary, Watcher

__all__ = ["night"]


def _on_crashed(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    report_crash(load_project(flow_run.parameters["directory"]), flow_run, state)


@flow(**FLOW_OPTIONS, on_crashed=[_on_crashed])
def night(directory: str | Path, as_of: date | None = None, retune: bool = False, force: bool = False) -> RunSummary:
    """Load new files, forecast, audit and publish. A night that publishes nothing fails the flow run.

    Args:
        directory: The project's folder, on the machine that runs the flow.
        as_of: The last day of sales to use; by default, the end of the last whole period.
        retune: Choose models and weights anew.
        force: Publish even if an audit would block.
    """
    project = load_for_night(directory)
    # The night works on a copy of the caller's settings, since it changes them if it loses the server.
    with temporary_settings():
        return run_tasks(project, RunOptions(as_of, retune, force), Watcher())
