"""The nightly run: its steps in order, as plain functions. Each may be tried again, wherever it stopped."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import duckdb
import polars as pl

from shelfcast.etl.calendar.periods import Periods
from shelfcast.etl.calendar.timeline import Timeline, find_timeline
from shelfcast.etl.loading.load import load_inputs
from shelfcast.etl.ordering.history import keep_stock_history, last_day_sold
from shelfcast.etl.panel.driver_values import record_drivers
from shelfcast.flows.compute.compile import compile_orders_if_needed
from shelfcast.flows.delivery.audit import run_audits
from shelfcast.flows.delivery.export import EXPORT_FAILED, deliver_exports, expect_exports
from shelfcast.flows.delivery.notify import notify
from shelfcast.flows.delivery.publish import contents, exclusive_database, publish_records
from shelfcast.flows.forecast.plan import Plan, plan_night
from shelfcast.flows.forecast.profiles import write_profiles
from shelfcast.flows.forecast.write import write_forecast
from shelfcast.flows.orders.book import NightBook, take_in_book
from shelfcast.flows.orders.hands_off import place_hands_off
from shelfcast.flows.orders.write import has_stock_position, write_orders
from shelfcast.flows.pretrained.choice import failure_alert, fetch_model, needs_fetching
from shelfcast.flows.project import Project
from shelfcast.flows.running.deaths import after_publishing, report_stuck_run
from shelfcast.flows.running.record import STORAGE_FAULTS, RunRecord, StepHook
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.flows.tuning.corrections import interval_corrections
from shelfcast.flows.tuning.tune import Tuning, tune_if_due
from shelfcast.models.combine.sold_out import drawn_demand
from shelfcast.models.demand.availability.records import UNTRACKED_SHARE
from shelfcast.models.routes.pretrained.route import PretrainedFault
from shelfcast.models.structure.periods import STEPS
from shelfcast.warehouse import runs
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.audits import Stage
from shelfcast.warehouse.book.positions import is_whole, lost_ledger, note_position, published_position
from shelfcast.warehouse.damage import set_damaged_runs_aside
from shelfcast.warehouse.errors import InputError, RunBlocked, RunInProgress, ShelfcastError
from shelfcast.warehouse.ledger.file import LEDGER, Position, reading
from shelfcast.warehouse.live import exports_overdue, note_failure, utc_now
from shelfcast.warehouse.manifest import seal
from shelfcast.warehouse.outcomes import Hindsight
from shelfcast.warehouse.publish import Draft, drafting
from shelfcast.warehouse.restoring import restore_lost_inputs
from shelfcast.warehouse.results import discard_spent_results, write_result
from shelfcast.warehouse.scoring import score_earlier_runs
from shelfcast.warehouse.stored_forecast import DamagedRun


@dataclass(frozen=True)
class RunOptions:
    as_of: date | None = None
    retune: bool = False
    force: bool = False  # publish in spite of whatever would block


def call_directly(name: str, work: Callable[[], Any]) -> Any:
    return work()


def run_night(
    project: Project,
    options: RunOptions | None = None,
    *,
    around: StepHook = call_directly,
    watcher: Watcher | None = None,
    prefect_url: str | None = None,
    last_alerts: Callable[[], list[Alert]] = list,
) -> RunSummary:
    """Forecast and publish. Otherwise raises a ShelfcastError, whose `summary` says how far the run got.

    `last_alerts` gives what the caller has to add to the night's message.
    """
    record = None
    try:
        with exclusive_database(project) as database:
            record = RunRecord(database, project, around, watcher or Watcher(), prefect_url)
            return Night(record, options or RunOptions(), last_alerts).run()
    except RunInProgress as refusal:
        raise report_stuck_run(project, refusal) from None
    except ShelfcastError as error:
        if record is None:
            note_failure(project.state, str(error))
            notify(project, "failed", None, [], str(error))
        raise


class Night:
    def __init__(self, record: RunRecord, options: RunOptions, last_alerts: Callable[[], list[Alert]]) -> None:
        self.record, self.options, self.last_alerts = record, options, last_alerts
        self.database, self.project, self.run_id = record.database, record.project, record.run_id
        self.folder = runs.run_folder(self.project.state, self.run_id)

    def run(self) -> RunSummary:
        try:
            self._steps()
        except BaseException as error:
            summary = self._stop(error)
            late = self._export_earlier_run() if isinstance(error, Exception) else []
            summary = self._close(summary, added=late, may_publish=not isinstance(error, InputError))
            if not isinstance(error, Exception):
                raise
            if summary.status == "published":
                return summary
            failure = error if isinstance(error, ShelfcastError) else ShelfcastError(summary.error)
            failure.summary = summary
            if failure is error:
                raise
            raise failure from error
        return self._close(self.record.summary(), added=[], may_publish=True)

    def _steps(self) -> None:
        record, project, step = self.record, self.project, self.record.step
        record.alert(self._missed_exports())
        position = self._ledger_position()
        if needs_fetching(project):
            step("fetch model", lambda: record.alert(fetch_model(project, record.progress)))
        step("load", self._load)
        with ExitStack() as scratch:
            plan, book, sales_end = step("plan", lambda: self._plan(scratch, position))
            if stocked := has_stock_position(self.database):
                compile_orders_if_needed()
            step("audit input", lambda: self._audit("input"))
            tuning = step("tune", lambda: self._tune(plan))
            record.update(tuned_as_of=tuning.as_of, retuned=tuning.fresh)
            corrections = step("score", lambda: self._score(plan))
            tuning = tuning.corrected(dict(corrections.select("level", "factor").iter_rows()))
            step("forecast", lambda: self._forecast(plan, tuning, corrections))
            if position.decision:
                step("order book", lambda: book.write(self.folder))
            if stocked:
                step("orders", lambda: self._order(plan, tuning, book))
        step("profiles", lambda: record.alert(write_profiles(project, self.folder)))
        with drafting(self.database, project.root, contents(project)) as draft:
            step("write", lambda: self._despite_damage(lambda: draft.fill(record.row, record.progress)))
            # The audits hold every pair's weeks, and take thrice as long if that spills.
            with self.database.with_memory(2 * project.duckdb_memory):
                step("audit output", lambda: self._audit("output"))
            step("publish", lambda: self._publish(draft))
        if project.settings.orders.hands_off.enabled:
            step("place", lambda: self._place(replayed=plan.as_of < sales_end))
        if project.settings.export:
            step("export", lambda: record.alert(deliver_exports(project)))
        step("prune", self._prune)

    def _ledger_position(self) -> Position:
        """What is decided from here on is for the next night."""
        root = self.project.root
        with reading(root) as ledger:
            if not is_whole(root, ledger, published_position(root)):
                self.record.alert([Alert("ledger_lost", "error", lost_ledger(root))])
                self._block([f"{LEDGER} is missing, or is an older copy."])
                note_position(root, ledger.position())
            return ledger.position()

    def _load(self) -> None:
        project, settings = self.project, self.project.settings
        self.record.alert(runs.forget_lost_runs(self.database, project.state))
        self.record.alert(set_damaged_runs_aside(self.database, project.state))
        runs.remove_unused_folders(self.database, project.state)
        report = load_inputs(
            self.database, project.data, settings.input, settings.hierarchy, self.record.progress, self.options.force
        )
        self.record.update(
            rows_read=report.rows_read, rows_loaded=report.rows_loaded, rows_rejected=report.rows_rejected
        )
        self.record.alert(report.alerts)
        if report.blocked:
            self._block([alert.message for alert in report.alerts if alert.severity == "error"])
        self.record.alert(restore_lost_inputs(self.database, project.root, force=self.options.force))
        self.record.alert(record_drivers(self.database, self.run_id))

    def _plan(self, scratch: ExitStack, position: Position) -> tuple[Plan, NightBook, date]:
        """Also gives the `as_of` that all the sales would allow."""
        scratch.close()  # an earlier try's
        settings, forecast = self.project.settings, self.project.settings.forecast
        of_all_sales, _ = find_timeline(self.database, forecast, settings.calendar, None)
        book = self._keep_history(of_all_sales, position)
        plan = scratch.enter_context(plan_night(self.database, self.project, self.options.as_of, carry=True))
        self.record.update(
            as_of=plan.as_of,
            last_period=plan.last_period,
            first_forecast=plan.first_forecast,
            last_forecast=Periods(forecast.frequency, plan.first_forecast).start(forecast.horizon - 1),
            frequency=forecast.frequency,
            horizon=forecast.horizon,
            target=forecast.target,
            quantiles=list(forecast.quantiles),
            quantile_columns=forecast.quantile_columns,
            product_levels=settings.hierarchy.product_levels,
            store_levels=settings.hierarchy.store_levels,
            country=settings.calendar.country,
        )
        self.record.alert(plan.alerts + book.alerts)
        for current in runs.standing_runs(self.database)[:1]:
            if plan.as_of < current["as_of"]:
                message = f"This run is as of {plan.as_of}, earlier than the {current['as_of']} of the one it replaces."
                self.record.alert([Alert("earlier_as_of", "warning", message)])
        return plan, book, of_all_sales.as_of

    def _keep_history(self, of_all_sales: Timeline, position: Position) -> NightBook:
        """Of the stock and the open orders, for which the order book is read."""
        database, settings = self.database, self.project.settings
        last_day = last_day_sold(database, of_all_sales)
        book = NightBook()
        if position.decision:
            tonight, _ = find_timeline(database, settings.forecast, settings.calendar, self.options.as_of)
            stock_day = tonight.last_period_end
            book = take_in_book(database, self.project, position, stock_day=stock_day, last_day_sold=last_day)
        keep_stock_history(database, of_all_sales, settings.orders, last_day=last_day, book_rows=book.rows_on(last_day))
        return book

    def _tune(self, plan: Plan) -> Tuning:
        self.database.empty_cache()  # the partitions need the room that the audits have taken
        return tune_if_due(self.project, plan, self.options.retune, self.record.progress)

    def _forecast(self, plan: Plan, tuning: Tuning, corrections: pl.DataFrame) -> None:
        self.database.empty_cache()

        def write(plan: Plan) -> list[Alert]:
            if self.folder.exists():
                shutil.rmtree(self.folder)  # an earlier try's
            self.folder.mkdir(parents=True)
            return write_forecast(self.project, plan, tuning, self.folder, self.record.progress, basis=True)

        try:
            if tuning.pretrained_fault:
                raise PretrainedFault(tuning.pretrained_fault)
            self.record.alert(write(plan))
        except PretrainedFault as fault:
            self.record.alert([failure_alert(self.project, str(fault)), *write(replace(plan, pretrained=None))])
        write_result(self.folder, "interval_corrections", corrections)
        runs.measure_run(self.database, self.project.state, self.run_id)

    def _order(self, plan: Plan, tuning: Tuning, book: NightBook) -> None:
        settings = self.project.settings.orders
        self.record.alert(write_orders(self.database, settings, plan, tuning.spreads, self.folder, book))

    def _place(self, *, replayed: bool) -> None:
        alerts = runs.read_alerts(self.database, self.run_id)
        self.record.alert(place_hands_off(self.project, alerts, forced=self.options.force, replayed=replayed))

    def _score(self, plan: Plan) -> pl.DataFrame:
        """Score the earlier runs, and give the corrections of tonight's intervals that follow from that."""
        season = STEPS[self.project.settings.forecast.frequency].season
        tonight, state = self.record.row, self.project.state
        known = Hindsight(tonight["frequency"], plan.first_forecast, plan.store_periods, UNTRACKED_SHARE)
        try:
            self._despite_damage(
                lambda: score_earlier_runs(
                    self.database,
                    state,
                    known,
                    tonight,
                    season=season,
                    draw_demand=drawn_demand,
                    progress=self.record.progress,
                )
            )
        except (DamagedRun, duckdb.IOException, duckdb.InvalidInputException) as error:
            # A damaged file of an earlier run is no reason to keep tonight's forecast back.
            self.record.alert([Alert("scoring_failed", "error", f"Earlier forecasts were not scored: {error}")])
        return interval_corrections(self.database, tonight)

    def _despite_damage(self, read_earlier_runs: Callable[[], None]) -> None:
        """A disk can spoil a file and leave its size and time, so a failure is reason to check every byte."""
        try:
            read_earlier_runs()
        except (DamagedRun, duckdb.Error):
            known = runs.damaged_run_ids(self.database)
            self.record.alert(set_damaged_runs_aside(self.database, self.project.state, thorough=True))
            if runs.damaged_run_ids(self.database) == known:
                raise
            read_earlier_runs()

    def _audit(self, stage: Stage) -> None:
        replay, forced = self.options.as_of is not None, self.options.force
        blocking = run_audits(
            self.database, self.project, self.run_id, stage, replay=replay, forced=forced, progress=self.record.progress
        )
        if blocking:
            self._block([f"{finding.audit.name}: {finding.message}" for finding in blocking])

    def _block(self, reasons: list[str]) -> None:
        if not self.options.force:
            raise RunBlocked(f"The run was blocked. {' '.join(reasons)} To publish anyway: `shelfcast run --force`.")
        self.record.update(forced=True)

    def _publish(self, draft: Draft) -> None:
        if draft.is_published:
            return
        discard_spent_results(self.folder)
        seal(self.folder)
        expect_exports(self.project, self.run_id, replacing=runs.current_run_id(self.database))
        self.record.update(status="published", finished_at=utc_now(), pending="publish")
        draft.publish()
        self.record.update(pending=None)

    def _prune(self) -> None:
        kept = self.project.settings.warehouse
        # Someone may still be reading the warehouse of the night before, and through it the oldest run that it shows.
        kept_runs = kept.history_runs if kept.stand_alone else kept.history_runs + 1
        runs.prune_runs(self.database, self.project.state, kept_runs, kept.rescore_days)
        if kept.rollback_runs:
            runs.thin_runs(self.database, self.project.state, max(kept_runs, kept.rollback_runs + 1))
        if kept.lead_score_periods:
            runs.fold_scores(self.database, kept.lead_score_periods)

    def _missed_exports(self) -> list[Alert]:
        """An export that failed has had its alert. A process that died could raise none."""
        current = runs.current_run_id(self.database)
        if current is None or not exports_overdue(self.project.state, current):
            return []
        if any(alert.kind == EXPORT_FAILED for alert in runs.read_alerts(self.database, current)):
            return []
        message = f"Run {current} was published, but its process ended before it had delivered the exports."
        return [Alert("exports_missed", "warning", message)]

    def _export_earlier_run(self) -> list[Alert]:
        """Tonight has no exports of its own to take the place of overdue ones."""
        with suppress(*STORAGE_FAULTS):
            if exports_overdue(self.project.state, runs.current_run_id(self.database)):
                return deliver_exports(self.project)
        return []

    def _stop(self, error: BaseException) -> RunSummary:
        """Record why the run stopped, as far as the disk allows."""
        message = self.record.explain(error)
        try:
            if isinstance(error, RunBlocked):
                self.record.update(status="blocked", error=message, finished_at=utc_now())
            runs.settle_runs(self.database, self.project.root, {self.run_id: message})
            if self.record.row["status"] == "published":
                self.record.alert([after_publishing(message)])
            runs.remove_unused_folders(self.database, self.project.state)
            return self.record.summary()
        except STORAGE_FAULTS:
            return RunSummary(self.run_id, "failed", error=message)

    def _close(self, summary: RunSummary, *, added: list[Alert], may_publish: bool) -> RunSummary:
        """Send the night's message, and publish whatever the warehouse does not yet say about this run."""
        added = added + self.last_alerts()
        added += notify(self.project, summary.status, summary.as_of, summary.alerts + added, summary.error)
        summary = replace(summary, alerts=summary.alerts + added)
        # On a full disk this fails too; `status` then learns of the run from its file in state/.
        with suppress(*STORAGE_FAULTS, ShelfcastError):
            self.record.alert(added)
            shown = runs.as_published(self.project.root, self.run_id)
            if may_publish and shown.get("alerts") != len(summary.alerts):
                publish_records(self.database, self.project)
        self.record.finish(summary)
        return summary
