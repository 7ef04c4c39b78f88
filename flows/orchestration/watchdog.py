"""Holds Prefect to the schedule by our own clock: a server can answer every request, and still start no night."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.sorting import FlowRunSort

from shelfcast.flows.orchestration.client import cause_of
from shelfcast.flows.orchestration.lost_night import ran_since
from shelfcast.flows.orchestration.schedule import next_run
from shelfcast.flows.project import Project

# The runner takes a night within seconds. Prefect holds one back for 30 s at a time while its slot is taken.
GRACE_SECONDS = 60
CHECK_SECONDS = 0.25


async def watch_schedule(
    project: Project,
    deployment: UUID,
    *,
    first_due: datetime | None,
    is_idle: Callable[[], bool],
    report: Callable[[str], None],
) -> None:
    """Call `report` for each night that falls due and does not begin. `is_idle` is False while one is starting."""
    schedule = project.settings.schedule
    due = first_due
    while due is not None:
        deadline = due + timedelta(seconds=GRACE_SECONDS)
        while datetime.now(UTC) < deadline or not is_idle():
            await asyncio.sleep(CHECK_SECONDS)
        if not ran_since(project.state, due) and (cause := await _why_not_started(deployment, due)):
            error = (
                f"The night due at {due.astimezone(schedule.zone):%Y-%m-%d %H:%M %Z} did not start. Prefect's server: "
                f"{cause}. See its log; `shelfcast run --direct` makes up for the night."
            )
            await asyncio.to_thread(report, error)
        # After a suspended machine wakes, the nights that it slept through count as one.
        due = next_run(schedule, max(due, datetime.now(UTC) - timedelta(seconds=GRACE_SECONDS)))


async def _why_not_started(deployment: UUID, due: datetime) -> str | None:
    """None if someone paused the schedule or cancelled the night in Prefect, which is no fault."""
    expected = {"after_": due - timedelta(seconds=1), "before_": datetime.now(UTC)}
    its_runs = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment]),
        expected_start_time=filters.FlowRunFilterExpectedStartTime.model_validate(expected),
    )
    try:
        async with get_client() as client:
            registered = await client.read_deployment(deployment)
            runs = await client.read_flow_runs(
                flow_run_filter=its_runs, sort=FlowRunSort.EXPECTED_START_TIME_ASC, limit=1
            )
    except Exception as error:  # whatever went wrong, the night is still to be reported
        return cause_of(error)
    if registered.paused or not any(schedule.active for schedule in registered.schedules):
        return None
    if not runs or (state := runs[0].state) is None:
        return "it scheduled no flow run"
    if state.is_cancelled() or state.is_cancelling():
        return None
    said = f" ({state.message.rstrip('.')})" if state.message else ""
    return f"it has the flow run as {state.name}{said}"
