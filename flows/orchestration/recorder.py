"""Records in Prefect a night that began before the server was up, from the lines of JSON that `recording` writes.

A task's state goes as an event, as it does from Prefect's own engine, and so keeps its true time. A flow run's state is
dated by the server when it arrives, so the night's true start is given as the flow run's scheduled time.
"""

import json
import logging
import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from prefect import Flow, State, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.actions import ArtifactCreate, LogCreate
from prefect.events import Event
from prefect.states import Running, Scheduled

from shelfcast.flows.orchestration.names import ARTIFACT_KEY, FLOW_NAME
from shelfcast.flows.orchestration.retention import forget_old_runs, wait_for_server

Entry = dict[str, Any]
"""A change of `state` at a `time`: of a `step`, or else of the night."""


def record_night(lines: Iterable[bytes], kept_runs: int) -> None:
    """Returns when the night has ended, and the database holds all of it."""
    with get_client(sync_client=True) as client:
        for entry in _entries(lines):
            if "parameters" in entry:
                record = FlowRecord(client, entry)
                forget_old_runs(kept_runs)
            elif "step" in entry:
                record.change_step(entry["step"], entry)
            else:
                record.end(entry)


class FlowRecord:
    def __init__(self, client: SyncPrefectClient, first: Entry) -> None:
        self._client = client
        self._steps: dict[str, tuple[str, datetime]] = {}  # the id of each one's task run, and its start
        self._running_step: str | None = None
        self._id = client.create_flow_run(
            Flow(lambda: None, name=FLOW_NAME),
            parameters=first["parameters"],
            state=Scheduled(scheduled_time=_time(first)),
        ).id
        client.set_flow_run_state(self._id, Running(), force=True)

    def change_step(self, name: str, entry: Entry) -> None:
        state = _state(entry)
        task_run_id, started = self._steps.setdefault(name, (str(uuid4()), state.timestamp))
        self._running_step = name if state.is_running() else None
        task_run = {"name": name, "task_key": name, "dynamic_key": "0", "run_count": 1}
        task_run |= {"expected_start_time": started, "start_time": started}
        if state.is_final():
            task_run |= {"end_time": state.timestamp, "total_run_time": state.timestamp - started}
        event = Event.model_validate(
            {
                "event": f"prefect.task-run.{state.name}",
                "occurred": state.timestamp,
                "resource": {
                    "prefect.resource.id": f"prefect.task-run.{task_run_id}",
                    "prefect.orchestration": "client",
                },
                "related": [
                    {"prefect.resource.id": f"prefect.flow-run.{self._id}", "prefect.resource.role": "flow-run"}
                ],
                "payload": {
                    "task_run": task_run,
                    "validated_state": {"type": state.type, "name": state.name, "message": state.message},
                },
            }
        )
        self._client.request("POST", "/events", json=[event.model_dump(mode="json")])

    def end(self, entry: Entry) -> None:
        if self._running_step:
            self.change_step(self._running_step, entry)
        if "summary" in entry:
            self._client.create_artifact(
                ArtifactCreate(key=ARTIFACT_KEY, type="markdown", data=entry["summary"], flow_run_id=self._id)
            )
        for part, level in (("headline", logging.INFO), ("traceback", logging.ERROR)):
            if part in entry:
                line = {"name": "prefect.flow_runs", "level": level, "message": entry[part], "timestamp": _time(entry)}
                self._client.create_logs([LogCreate(**line, flow_run_id=self._id)])
        wait_for_server(self._has_every_step)
        self._client.set_flow_run_state(self._id, _state(entry), force=True)

    def _has_every_step(self) -> bool:
        its_own = filters.TaskRunFilter(flow_run_id=filters.TaskRunFilterFlowRunId(any_=[self._id]))
        stored = self._client.read_task_runs(task_run_filter=its_own)
        return sum(task_run.end_time is not None for task_run in stored) == len(self._steps)


def _entries(lines: Iterable[bytes]) -> Iterator[Entry]:
    """Up to the night's last, which is made up if the night's process died before it."""
    for line in lines:
        if not line.endswith(b"\n"):
            break
        yield (entry := json.loads(line))
        if "step" not in entry and entry["state"] != "RUNNING":
            return
    yield {"state": "CRASHED", "time": time.time(), "message": "The run's process died."}


def _state(entry: Entry) -> State[Any]:
    return State(type=entry["state"], timestamp=_time(entry), message=entry.get("message"))


def _time(entry: Entry) -> datetime:
    return datetime.fromtimestamp(entry["time"], UTC)
