"""The nightly deployment: registers it, makes up for a missed night, and runs what falls due."""

import asyncio
import hashlib
import re
import signal
import socket
import sys
from collections.abc import Callable
from datetime import UTC, date, datetime
from json import JSONDecodeError
from pathlib import Path
from threading import Event
from typing import Any
from uuid import UUID

import httpx
from prefect import Flow, State, flow, get_client
from prefect.client.base import ServerType
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.exceptions import PrefectException
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Cancelled, Crashed, Failed
from prefect.types.entrypoint import EntrypointType

from shelfcast.flows.night import RunOptions
from shelfcast.flows.orchestration.client import cause_of, quiet_console, server_answers, shown, stop_retrying
from shelfcast.flows.orchestration.lost_night import report_lost_night
from shelfcast.flows.orchestration.night_flow import FLOW_OPTIONS, report_crash, run_tasks
from shelfcast.flows.orchestration.schedule import missed_run, next_run
from shelfcast.flows.orchestration.server import Server
from shelfcast.flows.orchestration.watchdog import watch_schedule
from shelfcast.flows.project import Project
from shelfcast.flows.running.deaths import own_process
from shelfcast.flows.running.summary import Watcher
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.live import is_locked, write_next_run
from shelfcast.warehouse.status import read_status

POLL_SECONDS = 2
# Before this release, a server refuses the state Submitting, through which Prefect's runner takes every scheduled run.
OLDEST_SERVER = (3, 6, 22)
UNFINISHED = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]


def deployment_name(project: Project) -> str:
    """Two projects of one name on a team's server would take each other's runs, so the place is part of it."""
    root = project.root.resolve()
    place = hashlib.sha256(f"{socket.gethostname()}:{root.as_uri()}".encode()).hexdigest()[:6]
    return project.settings.schedule.name or re.sub(r"\W+", "-", f"{root.name}-{place}")


def scheduled_flow(project: Project, load_project: Callable[[Path], Project]) -> Flow[..., Any]:
    """The folder is no parameter, so whoever can start a run cannot point it elsewhere."""
    root = project.root.resolve()

    def on_crashed(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
        report_crash(project, flow_run, state)

    @flow(**FLOW_OPTIONS, on_crashed=[on_crashed], description="Loads, forecasts, audits and publishes.")
    def night(as_of: date | None = None, retune: bool = False, force: bool = False) -> State[Any] | None:
        # Ctrl-C reaches this process too, but it is for `serve` to end the run, in order.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            tonight = load_project(root)
        except ShelfcastError as error:
            _report_failure(project, str(error))
            return Failed(message=str(error))
        try:
            with quiet_console(), own_process(tonight):
                summary = run_tasks(tonight, RunOptions(as_of, retune, force), Watcher())
        except ShelfcastError as error:
            print(f"Nothing was published. {error}", file=sys.stderr, flush=True)
            return Failed(message=str(error))
        print(summary.headline, flush=True)
        return None

    return night


def _report_failure(project: Project, error: str) -> None:
    """For a night that could not report by itself."""
    undelivered = report_lost_night(project, error)
    print(error, *(alert.message for alert in undelivered), sep="\n", file=sys.stderr, flush=True)


class _Runner(Runner):
    def __init__(self, name: str, state: Path, stop: Event) -> None:
        super().__init__(name, query_seconds=POLL_SECONDS, limit=1)
        self._state, self._stop_asked = state, stop

    async def let_night_finish(self) -> None:
        """A night needs no server to publish, so only a stop that was asked for cuts it short."""
        while is_locked(self._state) and not self._stop_asked.is_set():
            await asyncio.sleep(0.25)

    async def __aexit__(self, *error: Any) -> None:
        await self.let_night_finish()
        await super().__aexit__(*error)

    def handle_sigterm(self, *args: Any, **kwargs: Any) -> None:
        self._stop_asked.set()


async def serve_nights(
    project: Project, night: Flow[..., Any], server: Server, stop: Event, ready: Callable[[bool], None]
) -> None:
    """Run the schedule until `stop` is set. `ready` is told whether a missed night is being made up for."""
    schedule = project.settings.schedule
    runner = _Runner(deployment_name(project), project.state, stop)
    started_at = datetime.now(UTC)
    deployment, catching_up = await _register(project, night, runner, server)
    running = asyncio.create_task(runner.start(webserver=False))
    watching = asyncio.create_task(
        watch_schedule(
            project,
            deployment,
            first_due=started_at if catching_up else next_run(schedule, started_at),
            is_idle=lambda: runner.started and runner.has_slots_available(),
            report=lambda error: _report_failure(project, error),
        )
    )
    announced = None
    try:
        while not (runner.started or running.done()):
            await asyncio.sleep(0.05)
        ready(catching_up)
        while not (stop.is_set() or running.done()):
            server.check_alive()
            if watching.done():
                watching.result()  # raises what stopped it, if anything did
            if (due := next_run(schedule, datetime.now(UTC))) != announced:
                write_next_run(project.state, announced := due)
            await asyncio.wait([running], timeout=0.25)
    finally:
        watching.cancel()
        write_next_run(project.state, None)
        fault = await _shut_down(runner, running)
    if not stop.is_set():
        cause = cause_of(fault) if isinstance(fault, Exception) else "it does not answer"
        raise ShelfcastError(
            f"The schedule stopped, and no night runs until `shelfcast serve` is started again. "
            f"The cause is Prefect's server at {shown(server.api_url)}: {cause}."
        )


async def _register(project: Project, night: Flow[..., Any], runner: Runner, server: Server) -> tuple[UUID, bool]:
    """The deployment, and whether a missed night is being made up for."""
    schedule = project.settings.schedule
    try:
        await _require_recent(server)
        deployment = await runner.aadd_flow(
            night,
            name=runner.name,
            schedule=Cron(schedule.cron, timezone=schedule.zone.key),
            paused=False,
            concurrency_limit=1,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        return deployment, await _catch_up(project, deployment)
    # Prefect wraps some refusals in a RuntimeError, and fails to decode one that is not JSON.
    except (httpx.HTTPError, PrefectException, RuntimeError, JSONDecodeError) as error:
        raise ShelfcastError(
            f"Prefect's server at {shown(server.api_url)} did not take the schedule: {cause_of(error)}. "
            "See its log, and the rights of the credentials in use."
        ) from None


async def _require_recent(server: Server) -> None:
    async with get_client() as client:
        if client.server_type == ServerType.CLOUD:
            return
        try:
            version = await client.api_version()
        except httpx.HTTPStatusError:  # a proxy may hide it; the watchdog then tells of a night that does not start
            return
    numbers = tuple(int(number) for number in re.findall(r"\d+", version)[:3])
    if numbers < OLDEST_SERVER:
        raise InputError(
            f"Prefect's server at {shown(server.api_url)} is version {version}, and would never start a scheduled "
            f"night. Upgrade it to {'.'.join(map(str, OLDEST_SERVER))} or later, or call `shelfcast run` from cron."
        )


async def _catch_up(project: Project, deployment: UUID) -> bool:
    """Clear what an earlier `serve` left behind, and start one run for any number of missed nights."""
    now = datetime.now(UTC)
    missed = missed_run(project.settings.schedule, _last_whole_run_began(project), now)
    async with get_client() as client:
        while leftovers := await client.read_flow_runs(
            flow_run_filter=filters.FlowRunFilter(
                deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment]),
                state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=UNFINISHED)),
                expected_start_time=filters.FlowRunFilterExpectedStartTime.model_validate({"before_": now}),
            )
        ):
            for run in leftovers:
                # A killed run would otherwise hold the deployment's one slot for minutes.
                ending = Cancelled if run.state_type == StateType.SCHEDULED else Crashed
                await client.set_flow_run_state(run.id, ending(message="shelfcast serve was down."), force=True)
        if missed:
            await client.create_flow_run_from_deployment(deployment, tags=["catch-up"])
    return missed


def _last_whole_run_began(project: Project) -> datetime | None:
    try:
        last = read_status(project.root).last_run
    except ShelfcastError:  # the warehouse is damaged, and a night replaces it
        return None
    return last.started_at.replace(tzinfo=UTC) if last and last.status != "failed" else None


async def _shut_down(runner: _Runner, running: asyncio.Task[None]) -> BaseException | None:
    """Ends a run in progress and pauses the schedule, as far as the server answers. Gives the runner's error."""
    await runner.let_night_finish()
    if not await asyncio.to_thread(server_answers):
        stop_retrying()
        running.cancel()
    elif runner.started:
        await asyncio.gather(runner.astop(), return_exceptions=True)
    [fault] = await asyncio.gather(running, return_exceptions=True)
    return fault
