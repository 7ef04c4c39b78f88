"""A night that no server watches: it starts at once, and tells its steps to a process that records them in Prefect."""

import json
import logging
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.orchestration.environment import own_environment
from shelfcast.flows.orchestration.names import SERVER_LOST
from shelfcast.flows.orchestration.server import STARTUP_SECONDS, STOP_SECONDS, home
from shelfcast.flows.project import Project
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.warehouse.alert import Alert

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
        self._log = home(project) / "recorder.log"
        command = [sys.executable, "-P", "-m", "shelfcast.flows.orchestration.recorder_process"]
        with self._log.open("wb") as output:
            # In a session of its own, it outlasts Ctrl-C or a crash for long enough to record it.
            self._process = subprocess.Popen(
                [*command, str(project.settings.warehouse.prefect_runs)],
                cwd=home(project),
                env=own_environment(home(project)),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                bufsize=0,
                start_new_session=True,
            )
        self._interrupted = self._lost = False
        self._starting = threading.Thread(target=self._hear_it_start, daemon=True)
        self._starting.start()

    def _hear_it_start(self) -> None:
        if output := self._process.stdout:
            with output:
                self._lost = not output.read(1)
            self._process.stdout = None

    def tell(self, **entry: object) -> None:
        with suppress(OSError):  # it has died, which `alerts` reports
            if self._process.stdin:
                self._process.stdin.write(_line(entry))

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
        if not self._interrupted:
            self._starting.join(STARTUP_SECONDS)
            if self._starting.is_alive():
                self._process.kill()
                self._starting.join()
        self._lost = self._lost or self._process.poll() is not None
        return [replace(SERVER_LOST, message=self._loss)] if self._lost else []

    def finish(self, summary: RunSummary | None, **entry: object) -> None:
        last = _line(entry | ({"headline": summary.headline, "summary": summary.markdown()} if summary else {}))
        told = bool(summary) and self._lost
        # Stopping it in the middle of a migration could leave Prefect's database unusable.
        self._starting.join(STARTUP_SECONDS)
        try:
            self._process.communicate(last, timeout=STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
        if self._process.wait() and not told:
            log.warning("%s", self._loss)

    @property
    def _loss(self) -> str:
        return f"Prefect's own record of this run is incomplete: the process that writes it stopped. See {self._log}."


def _line(entry: dict[str, object]) -> bytes:
    return f"{json.dumps(entry | {'time': time.time()})}\n".encode()


def _ending(error: BaseException) -> dict[str, Any]:
    if isinstance(error, Exception):
        return {"state": "FAILED", "message": f"{type(error).__name__}: {error}"[:MESSAGE_CHARACTERS]}
    return {"state": "CRASHED", "message": "The run was interrupted."}
