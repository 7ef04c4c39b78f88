"""Withdraws the published forecast, and publishes the one before it."""

from dataclasses import dataclass
from datetime import date

from shelfcast.flows.delivery.export import deliver_exports, expect_exports
from shelfcast.flows.delivery.notify import notify
from shelfcast.flows.delivery.publish import contents, exclusive_database, publish_records, published_run_missing
from shelfcast.flows.project import Project
from shelfcast.warehouse import runs
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.damage import damage_to_results, set_damaged_runs_aside
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.ledger.file import reading
from shelfcast.warehouse.live import utc_now
from shelfcast.warehouse.publish import republish
from shelfcast.warehouse.reader import read_published
from shelfcast.warehouse.restoring import knows_warehouse


@dataclass(frozen=True)
class Rollback:
    withdrawn_run_id: int
    run_id: int
    as_of: date
    alerts: list[Alert]


def roll_back(project: Project) -> Rollback:
    with exclusive_database(project) as database:
        withdrawn, restored = _runs_to_exchange(database, project)
        run_id = restored["run_id"]
        as_of = restored["as_of"]
        damaged = set_damaged_runs_aside(database, project.state, thorough=True)
        expect_exports(project, run_id, replacing=withdrawn)
        runs.update_run(database, withdrawn, rolled_back_at=utc_now(), pending="rollback")
        republish(database, project.root, contents(project))
        runs.update_run(database, withdrawn, pending=None)

        message = f"Run {withdrawn} was rolled back: the forecast is that of run {run_id}, as of {as_of}."
        alerts = [Alert("rolled_back", "warning", message), *damaged, *deliver_exports(project)]
        alerts += _standing_orders(project, withdrawn)
        alerts += notify(project, "published", as_of, alerts, None)
        runs.add_alerts(database, run_id, alerts)
        publish_records(database, project)
        if project.settings.warehouse.stand_alone:  # or the next night does: someone may still be reading that run
            runs.remove_unused_folders(database, project.state)
        return Rollback(withdrawn_run_id=withdrawn, run_id=run_id, as_of=as_of, alerts=alerts)


def _standing_orders(project: Project, run_id: int) -> list[Alert]:
    try:
        with reading(project.root) as ledger:
            orders = [row["order"] for row in ledger.select('SELECT "order" FROM orders WHERE run_id = ?', run_id)]
    except ShelfcastError as error:
        return [Alert("orders_stand", "error", f"Orders may have been placed from run {run_id}. {error}")]
    message = f"Orders were placed from run {run_id}, and a rollback cancels none: {name_some(orders)}. Check them."
    return [Alert("orders_stand", "warning", message)] if orders else []


def _runs_to_exchange(database: Database, project: Project) -> tuple[int, runs.Run]:
    """The number of the published run, whose own files need not be whole, and the run that is to take its place."""
    withdrawn = runs.current_run_id(database)
    shown = read_published(project.root, "SELECT run_id FROM publication").get("run_id")
    if not knows_warehouse(database, project.root) or (shown or 0) > (withdrawn or 0):
        raise published_run_missing(project)
    if withdrawn is None:
        raise InputError("Nothing to roll back: no run is published.")
    earlier = [run for run in runs.standing_runs(database) if run["run_id"] < withdrawn and not run["thinned"]]
    if not earlier:
        raise InputError(f"Nothing to roll back to: no run before run {withdrawn} is kept whole.")
    restored = earlier[0]
    if damage := damage_to_results(database, project.state, restored, thorough=True):
        raise InputError(
            f"Run {restored['run_id']} cannot be published again, since {damage}. Nothing was changed. "
            "Restore its folder from a backup, or publish a new forecast with `shelfcast run`."
        )
    return withdrawn, restored
