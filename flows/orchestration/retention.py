"""Keeps the project's own Prefect database to its last nights. Prefect would keep every flow run for good."""

from datetime import UTC, datetime, timedelta

from prefect.server.database import provide_database_interface
from prefect.server.schemas.states import TERMINAL_STATES, StateType
from sqlalchemy import delete, select

from shelfcast.flows.orchestration.names import FLOW_NAME
from shelfcast.flows.settings.night import LONGEST_RUN_DAYS


async def forget_old_runs(kept: int) -> None:
    """Remove all but the last `kept` nights, with their tasks, logs, artifacts and events. SQLite reuses the room."""
    db = provide_database_interface()
    run = db.FlowRun
    nights = (
        select(run.id, run.state_type, run.state_timestamp)
        .join(db.Flow, db.Flow.id == run.flow_id)
        .where(db.Flow.name == FLOW_NAME, run.state_type != StateType.SCHEDULED)
        .order_by(run.expected_start_time.desc())
    )
    async with db.session_context() as session:
        older = (await session.execute(nights.offset(kept))).all()
    abandoned = datetime.now(UTC) - timedelta(LONGEST_RUN_DAYS)
    for run_id in [run_id for run_id, state, since in older if state in TERMINAL_STATES or since < abandoned]:
        async with db.session_context(begin_transaction=True, with_for_update=True) as session:
            about = select(db.EventResource.event_id).where(
                db.EventResource.resource_id == f"prefect.flow-run.{run_id}"
            )
            for rows in (
                delete(db.Event).where(db.Event.id.in_(about)),
                delete(db.EventResource).where(db.EventResource.event_id.in_(about)),
                delete(db.Log).where(db.Log.flow_run_id == run_id),
                delete(db.Artifact).where(db.Artifact.flow_run_id == run_id),
                delete(run).where(run.id == run_id),  # its tasks and states go with it
            ):
                await session.execute(rows, execution_options={"synchronize_session": False})
