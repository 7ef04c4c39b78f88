"""Wraps each plain step of a night in a Prefect task, and leaves the summary as an artifact."""

import logging
import sys
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any, TypeVar

from prefect import State, flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import Abort
from prefect.utilities.urls import url_for

from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.orchestration.client import cause_of, server_answers, shown, stop_retrying
from shelfcast.flows.orchestration.names import ARTIFACT_KEY, FLOW_NAME, SERVER_LOST
from shelfcast.flows.project import Project
from shelfcast.flows.running.deaths import report_death
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.warehouse.alert import Alert

Result = TypeVar("Result")

FLOW_OPTIONS: dict[str, Any] = {"name": FLOW_NAME, "persist_result": False}
log = logging.getLogger("shelfcast")


def run_as_flow(project: Project, options: RunOptions, watcher: Watcher) -> RunSummary:
    """Prefect only watches: whatever befalls its server, the night runs once, and its own outcome counts."""

    def as_flow(body: Callable[[], None]) -> None:
        @flow(**FLOW_OPTIONS)
        def night(as_of: date | None, retune: bool, force: bool) -> None:
            body()

        night(options.as_of, options.retune, options.force)

    def without_flow(cause: str) -> RunSummary:
        message = (
            f"Prefect's server did not start the flow run: {cause}. The night ran without it, and has no page there."
        )
        return run_night(project, options, watcher=watcher, last_alerts=lambda: [replace(SERVER_LOST, message=message)])

    return _whatever_befalls(as_flow, lambda: run_tasks(project, options, watcher), without_flow)


def run_tasks(project: Project, options: RunOptions, watcher: Watcher) -> RunSummary:
    """The body of the flow."""
    context = FlowRunContext.get()
    link = url_for(context.flow_run) if context and context.flow_run else None
    tasks = _Tasks()
    try:
        summary = run_night(
            project,
            options,
            around=tasks.run,
            watcher=watcher,
            prefect_url=link and shown(link),
            last_alerts=tasks.alerts,
        )
    except Exception as error:
        if failure := getattr(error, "summary", None):
            _leave_artifact(failure)
        raise
    _leave_artifact(summary)
    return summary


def report_crash(project: Project, flow_run: FlowRun, state: State[Any]) -> None:
    """For a flow's `on_crashed` hook, which Prefect calls from the process that started the one that died."""
    since = (flow_run.start_time or flow_run.expected_start_time or datetime.now(UTC)).astimezone(UTC)
    if failure := report_death(project, since.replace(tzinfo=None), state.message or ""):
        print(failure, file=sys.stderr, flush=True)


class _Tasks:
    """Makes each step a task, until the server is lost.

    Prefect queues every change of a task's state, and at exit would try a lost server with each in turn, for minutes.
    """

    def __init__(self) -> None:
        self._server_lost = False

    def run(self, name: str, work: Callable[[], Result]) -> Result:
        self._check_server()
        return work() if self._server_lost else _as_task(name, work)

    def alerts(self) -> list[Alert]:
        self._check_server()
        return [SERVER_LOST] if self._server_lost else []

    def _check_server(self) -> None:
        if not (self._server_lost or server_answers()):
            self._server_lost = True
            stop_retrying()


def _as_task(name: str, work: Callable[[], Result]) -> Result:
    # Prefect would walk, copy and hash whatever a task takes or returns, so nothing passes through it.
    def as_task(body: Callable[[], None]) -> None:
        task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)(body)()

    return _whatever_befalls(as_task, work, lambda cause: work())


def _whatever_befalls(
    wrapper: Callable[[Callable[[], None]], None], work: Callable[[], Result], instead: Callable[[str], Result]
) -> Result:
    """Do `work` inside `wrapper`; or, if that never gets so far, call `instead` with the cause.

    A fault of the wrapper, such as a server that is gone or refuses a request, is not the work's.
    """
    results: list[Result] = []
    errors: list[BaseException] = []

    def body() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)
            raise

    cause = "it gave no reason"
    try:
        wrapper(body)
    except (Exception, Abort) as error:
        if error in errors:
            raise
        cause = cause_of(error)
        if results and server_answers():
            log.warning("Prefect's own record of this run is incomplete: %s.", cause)
    if errors:
        raise errors[0] from errors[0].__cause__
    return results[0] if results else instead(cause)


def _leave_artifact(summary: RunSummary) -> None:
    if SERVER_LOST in summary.alerts:
        return
    get_run_logger().info("%s", summary.headline)
    try:
        create_markdown_artifact(summary.markdown(), key=ARTIFACT_KEY)
    except Exception as error:  # the night has ended, and this must not change how
        log.warning("The run's summary did not reach Prefect: %s.", cause_of(error))
