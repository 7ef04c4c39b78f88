"""A night that no server watches: it starts at once, and tells its steps to a server that starts beside it."""

import json
import logging
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.orchestration.names import SERVER_LOST
from shelfcast.flows.orchestration.server import STARTUP_SECONDS, start_server
from shelfcast.flows.project import Project
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import ShelfcastError

Result = TypeVar("Result")

# A step's entries must fit the pipe, or the night would wait for the recorder after all.
MESSAGE_CHARACTERS = 500
log = logging.getLogger("shelfcast")


def run_recorded(project: Project, options: RunOptions, watcher: Watcher) -> RunSummary:
    """Gives and raises what `run_night` does. The caller holds the "server" lock."""
    recorder = Recorder(project)
    as_of = options.as_of and options.as_of.isoformat()
    recorder.tell(state="RUNNING", parameters={"as_of": as_of, "retune": options.retune, "force": options.force})
    try:
        summary = run_night(project, options, around=recorder.step, watcher=watcher, last_alerts=recorder.alerts)
    except BaseException as error:
        details = "".join(traceback.format_exception(error))
        recorder.finish(getattr(error, "summary", None), **_ending(error), traceback=details)
        raise
    recorder.finish(summary, state="COMPLETED")
    return summary


class Recorder:
    def __init__(self, project: Project) -> None:
        self._server = start_server(project, recording=True)
        self._interrupted = self._lost = False

    def tell(self, **entry: object) -> None:
        self._server.tell(_line(entry))

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        self.tell(step=name, state="RUNNING")
        try:
            result = work()
        except BaseException as error:
            self._interrupted = not isinstance(error, Exception)
            self.tell(step=name, **_ending(error))
            raise
        self.tell(step=name, state="COMPLETED")
        return result

    def alerts(self) -> list[Alert]:
        try:
            self._server.wait_until_ready(given_up=lambda: self._interrupted)
        except ShelfcastError:
            self._lost = True
        return [replace(SERVER_LOST, message=self._loss)] if self._lost else []

    def finish(self, summary: RunSummary | None, **entry: object) -> None:
        last = _line(entry | ({"headline": summary.headline, "summary": summary.markdown()} if summary else {}))
        told = bool(summary) and self._lost
        # A server that is still starting gets its time: half a migration could leave Prefect's database unusable.
        recorded = self._server.stop(0 if self._lost else STARTUP_SECONDS, last)
        if not (recorded or told):
            log.warning("%s", self._loss)

    @property
    def _loss(self) -> str:
        return f"Prefect's own record of this run is incomplete: its server stopped. See {self._server.log}."


def _line(entry: dict[str, object]) -> bytes:
    return f"{json.dumps(entry | {'time': time.time()})}\n".encode()


def _ending(error: BaseException) -> dict[str, Any]:
    if isinstance(error, Exception):
        return {"state": "FAILED", "message": f"{type(error).__name__}: {error}"[:MESSAGE_CHARACTERS]}
    return {"state": "CRASHED", "message": "The run was interrupted."}
