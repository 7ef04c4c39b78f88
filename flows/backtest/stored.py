"""Backtests on freshly loaded inputs. That of the forecast goes into the `accuracy` view."""

import polars as pl

from shelfcast.etl.loading.load import load_inputs
from shelfcast.flows.backtest.forecasts import Backtest, run_backtest
from shelfcast.flows.backtest.orders import replay_orders
from shelfcast.flows.delivery.publish import contents, exclusive_database, require_published_run
from shelfcast.flows.project import Progress, Project, no_progress
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import RunBlocked
from shelfcast.warehouse.publish import republish
from shelfcast.warehouse.runs import defer_alerts
from shelfcast.warehouse.scoring import store_backtest


def backtest_and_publish(project: Project, origins: int | None, progress: Progress = no_progress) -> pl.DataFrame:
    """Load the inputs, replay past nights and publish the scores. The published forecast stays as it is."""
    with exclusive_database(project) as database:
        require_published_run(database, project)
        _load(database, project)
        backtest = run_backtest(database, project, origins, progress)
        _publish(database, project, backtest)
    return backtest.scores


def backtest_inputs(project: Project, origins: int | None) -> Backtest:
    """Load the inputs and replay past nights. Nothing is published."""
    with exclusive_database(project) as database:
        _load(database, project)
        return run_backtest(database, project, origins)


def publish_backtest(project: Project, backtest: Backtest) -> None:
    with exclusive_database(project) as database:
        require_published_run(database, project)
        _publish(database, project, backtest)


def backtest_orders(project: Project, origins: int | None, progress: Progress = no_progress) -> pl.DataFrame:
    """Load the inputs and replay the order policy. Nothing is published."""
    with exclusive_database(project) as database:
        _load(database, project)
        return replay_orders(database, project, origins, progress)


def _publish(database: Database, project: Project, backtest: Backtest) -> None:
    store_backtest(database, backtest.scores, backtest.left_out)
    republish(database, project.root, contents(project))


def _load(database: Database, project: Project) -> None:
    report = load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
    if report.blocked:
        raise RunBlocked(" ".join(alert.message for alert in report.alerts if alert.severity == "error"))
    defer_alerts(database, report.alerts)
