"""Load everything again from the files that are there now."""

from pathlib import Path

from shelfcast.etl.loading.load import Load
from shelfcast.etl.loading.report import LoadReport
from shelfcast.etl.settings import InputSettings
from shelfcast.etl.tables import input_tables
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse import deliveries
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError, RunBlocked


def rebuild_inputs(
    database: Database, data: Path, settings: InputSettings, hierarchy: HierarchySettings, drop_history: bool
) -> LoadReport:
    """Unless `drop_history`, refuses, changing nothing, if that would lose dates that no file holds."""
    with database.transaction():
        before = {table: deliveries.store_days(database, table) for table in ("sales", "receipts")}
        deliveries.clear(database, (table.keeping for table in input_tables(hierarchy).values()))
        report = Load(database, data, settings, hierarchy, False, LoadReport()).run()
        if report.blocked:
            raise RunBlocked(" ".join(alert.message for alert in report.alerts if alert.severity == "error"))
        for table, days in before.items():
            kept = deliveries.store_days(database, table)
            lost = days.join(kept, on=["store", "date"], how="anti", nulls_equal=True)["date"].unique().sort()
            if len(lost) and not drop_history:
                raise InputError(
                    f"Nothing was changed: the project has {table} on {len(lost):,} date{'s' * (len(lost) > 1)}, "
                    f"from {lost[0]} to {lost[-1]}, that no file in {data} holds. "
                    "Put their files back, or add --drop-history to lose them."
                )
    return report
