"""`shelfcast.rebuild`."""

from pathlib import Path

import polars as pl

from shelfcast.config import load_project
from shelfcast.etl.loading.rebuild import rebuild_inputs
from shelfcast.etl.ordering.history import forget_stock_history
from shelfcast.flows.delivery.publish import exclusive_database
from shelfcast.warehouse.restoring import settle_warehouse
from shelfcast.warehouse.runs import defer_alerts


def rebuild(directory: str | Path = ".", *, drop_history: bool = False) -> pl.DataFrame:
    """Forget all that was loaded, and load the present files anew. Returns the files; the next run publishes them.

    Refuses to lose dates that no file holds, unless `drop_history`.
    """
    project = load_project(directory)
    with exclusive_database(project) as database:
        report = rebuild_inputs(
            database, project.data, project.settings.input, project.settings.hierarchy, drop_history
        )
        if drop_history:
            settle_warehouse(database, project.root)
            forget_stock_history(database)
        defer_alerts(database, report.alerts)
        return database.query("publish/loaded_files")
