"""The process that records one night in the project's Prefect database, from lines of JSON on its standard input.

It calls the functions behind Prefect's API: a server is slower to start, and dates each state when it hears of it.
"""

import asyncio
import gc
import json
import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

from filelock import FileLock

from shelfcast.flows.orchestration.names import ARTIFACT_KEY, FLOW_NAME

if __name__ == "__main__":
    gc.disable()  # it would take a third of the imports' time, and this process makes little garbage

from prefect.server import models as server_models
from prefect.server import schemas
from prefect.server.database import provide_database_interface
from sqlalchemy.ext.asyncio import AsyncSession

from shelfcast.flows.orchestration.retention import forget_old_runs

models: Any = server_models  # mypy cannot follow their decorators
Entry = dict[str, Any]
"""A change of state at a `time`: of a `step`, or else of the night."""


class FlowRecord:
    flow_run: UUID

    def __init__(self) -> None:
        self.task_runs: dict[str, UUID] = {}

    async def add(self, session: AsyncSession, entry: Entry) -> None:
        state = schemas.states.State(type=entry["state"], timestamp=entry["time"], message=entry.get("message"))
        if "parameters" in entry:
            flow = await models.flows.create_flow(session, schemas.core.Flow(name=FLOW_NAME))
            run = schemas.core.FlowRun(flow_id=flow.id, parameters=entry["parameters"], state=state)
            self.flow_run = (await models.flow_runs.create_flow_run(session, run)).id
        elif "step" not in entry:
            await self._end(session, entry, state)
        elif state.is_running():
            name = entry["step"]
            task = schemas.core.TaskRun(
                name=name, flow_run_id=self.flow_run, task_key=name, dynamic_key="0", state=state
            )
            self.task_runs[name] = (await models.task_runs.create_task_run(session, task)).id
        else:
            await models.task_runs.set_task_run_state(session, self.task_runs.pop(entry["step"]), state, force=True)

    async def _end(self, session: AsyncSession, entry: Entry, state: schemas.states.State) -> None:
        for task_run in self.task_runs.values():
            its_own = state.model_copy(update={"id": uuid4()}, deep=True)
            await models.task_runs.set_task_run_state(session, task_run, its_own, force=True)
        if "summary" in entry:
            summary = schemas.core.Artifact(
                key=ARTIFACT_KEY, type="markdown", data=entry["summary"], flow_run_id=self.flow_run
            )
            await models.artifacts.create_artifact(session, summary)
        for part, level in (("headline", logging.INFO), ("traceback", logging.ERROR)):
            if part in entry:
                line = schemas.actions.LogCreate(
                    name="prefect.flow_runs",
                    level=level,
                    message=entry[part],
                    timestamp=state.timestamp,
                    flow_run_id=self.flow_run,
                    task_run_id=None,
                    worker_id=None,
                )
                await models.logs.create_logs(session, [line])
        await models.flow_runs.set_flow_run_state(session, self.flow_run, state, force=True)


def entries(lines: Iterable[bytes]) -> Iterator[Entry]:
    """Up to the night's last, which is made up if the night's process died before it."""
    for line in lines:
        if not line.endswith(b"\n"):
            break
        yield (entry := json.loads(line))
        if "step" not in entry and entry["state"] != "RUNNING":
            return
    yield {"state": "CRASHED", "time": time.time(), "message": "The run's process died."}


async def record(kept_runs: int) -> None:
    database, night = provide_database_interface(), FlowRecord()
    # The recorder of a killed run may still be building the database.
    with FileLock(Path(os.environ["PREFECT_HOME"], "recorder.lock")):
        await database.create_db()
    for entry in entries(sys.stdin.buffer):
        async with database.session_context(begin_transaction=True, with_for_update=True) as session:
            await night.add(session, entry)
        if "parameters" in entry:
            await forget_old_runs(kept_runs)
            with suppress(OSError):
                os.write(sys.stdout.fileno(), b".")
    await (await database.engine()).dispose()


if __name__ == "__main__":
    asyncio.run(record(int(sys.argv[1])))
    os._exit(0)  # the command is waiting, and Python takes long to unload Prefect
