"""Keeps the project's own Prefect database to its last nights. Prefect would keep every flow run for good."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort

from shelfcast.flows.orchestration.names import FLOW_NAME
from shelfcast.flows.settings.night import LONGEST_RUN_DAYS

BACKGROUND_SECONDS = 60


def forget_old_runs(kept: int) -> None:
    """Remove all but the last `kept` nights, with their tasks, logs and artifacts. Prefect expires events by itself."""
    not_scheduled = filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(not_any_=[StateType.SCHEDULED]))
    with get_client(sync_client=True) as client:
        older = client.read_flow_runs(
            flow_filter=filters.FlowFilter(name=filters.FlowFilterName(any_=[FLOW_NAME])),
            flow_run_filter=filters.FlowRunFilter(state=not_scheduled),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            offset=kept,
        )
        for run in filter(_is_over, older):
            _forget(client, run.id)


def _forget(client: SyncPrefectClient, run_id: UUID) -> None:
    its_artifacts = filters.ArtifactFilter(flow_run_id=filters.ArtifactFilterFlowRunId(any_=[run_id]))
    for artifact in client.read_artifacts(artifact_filter=its_artifacts):
        client.delete_artifact(artifact.id)
    client.delete_flow_run(run_id)
    its_logs = filters.LogFilter(flow_run_id=filters.LogFilterFlowRunId(any_=[run_id]))
    wait_for_server(lambda: not client.read_logs(its_logs, limit=1))


def wait_for_server(is_done: Callable[[], bool]) -> None:
    """For work that the server does after it has answered, and that would be lost if it stopped now."""
    deadline = time.monotonic() + BACKGROUND_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Prefect's server did not finish its work within {BACKGROUND_SECONDS} s.")
        time.sleep(0.05)


def _is_over(run: FlowRun) -> bool:
    """Whether it has ended, or has been in one state for longer than any night may take."""
    abandoned = datetime.now(UTC) - timedelta(LONGEST_RUN_DAYS)
    return run.state is None or run.state.is_final() or run.state.timestamp < abandoned
