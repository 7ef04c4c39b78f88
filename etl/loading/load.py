"""Load what is new in data/ and in the retailer's databases, whole or not at all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path

from shelfcast.etl.loading.joins import load_joined
from shelfcast.etl.loading.report import LoadReport
from shelfcast.etl.loading.scope_doubts import scope_doubts
from shelfcast.etl.loading.sources import SourceFile, find_files
from shelfcast.etl.loading.table_load import TableLoad
from shelfcast.etl.reading.items import ItemsBySide, read_items
from shelfcast.etl.settings import InputSettings
from shelfcast.etl.tables import ALSO_OF_TILLS, input_tables
from shelfcast.etl.tables.table import LEVEL, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse import deliveries
from shelfcast.warehouse.alert import Alert, Severity, name_some
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.ledger.file import LEDGER

MOST_ALERTS_OF_A_KIND = 5


def load_inputs(
    database: Database,
    data: Path,
    settings: InputSettings,
    hierarchy: HierarchySettings,
    progress: Callable[[int, int], None] | None = None,
    force: bool = False,
) -> LoadReport:
    """With `force`, the readable rows of a file are loaded even if too many others are not."""
    with database.transaction():
        return Load(database, data, settings, hierarchy, force, LoadReport()).run(progress)


@dataclass
class Load:
    database: Database
    data: Path
    settings: InputSettings
    hierarchy: HierarchySettings
    force: bool
    report: LoadReport

    def run(self, progress: Callable[[int, int], None] | None = None) -> LoadReport:
        """`progress` is also called while a database keeps us waiting, and may stop the load by raising."""
        tables, progress = input_tables(self.hierarchy), progress or (lambda done, total: None)
        joined = [name for table in tables for name in self.settings.of(table).join]
        found, self.report.alerts = find_files(self.data, [*tables, *joined])
        unread = " ".join(alert.message for alert in self.report.alerts)
        changed = deliveries.forget_blocked(self.database)
        # The lists come first, so that a product called "Total" is known as one when its sales are read.
        for done, table in enumerate(sorted(tables.values(), key=lambda table: not table.attributes)):
            items = self._known_items(table)
            load_joined(self.database, table, self.settings.of(table.name), found, self.report)
            load = TableLoad(self.database, table, self.settings, items, self.force, self.report)
            files = [] if table.name in joined else self._if_wanted(table, found[table.name])
            changed |= load.run(files, partial(progress, done, len(tables)))
            progress(done + 1, len(tables))
        if not self.report.blocked and not deliveries.has_sales(self.database):
            cure = "add data/sales.csv, with rows of date, store, product and units, or use `shelfcast init FILE`."
            raise InputError(f"{self.data} has no sales: {cure} {unread}".strip())
        if changed or self.report.files:
            deliveries.settle_items(self.database)
        if not self.report.blocked:
            self._require_levels()
        for table in tables.values():
            self.report.alerts += scope_doubts(self.database, table, self._items) if table.scope else []
        for query in filter(None, (table.doubts for table in tables.values())):
            self.report.alerts += [Alert(kind, "warning", text) for kind, text in self.database.query(query).rows()]
        self.report.alerts = _grouped(self.report.alerts)
        return self.report

    def _if_wanted(self, table: Table, files: list[SourceFile]) -> list[SourceFile]:
        """Until an order is placed, a file of receipts is more likely a till's, and has nothing to close."""
        if table.name != ALSO_OF_TILLS or not files or (self.data.parent / LEDGER).exists():
            return files
        message = (
            f"Not read: {name_some([f'data/{file.name}' for file in files])}. The table receipts has deliveries that "
            "close lines of the order book, and no order has been placed yet."
        )
        self.report.alerts.append(Alert("unread_files", "warning", message))
        return []

    def _known_items(self, table: Table) -> Callable[[], ItemsBySide]:
        """A table that adds to the products and stores gets those known so far, and only if it has a file to read."""
        if not table.scope:
            return cache(partial(read_items, self.database, self.hierarchy))
        items = self._items
        return lambda: items

    @cached_property
    def _items(self) -> ItemsBySide:
        """Once the tables that describe them are loaded. Files whose scopes they change are marked to be read again."""
        items = read_items(self.database, self.hierarchy)
        digests = [digest for side in items.values() for digest in (side.columns_digest, side.values_digest)]
        deliveries.mark_rescoped(self.database, digests)
        return items

    def _require_levels(self) -> None:
        known = deliveries.known_fields(self.database)
        for side, levels in (("product", self.hierarchy.product), ("store", self.hierarchy.store)):
            for level in (level for level in levels if (side, LEVEL + level) not in known):
                raise InputError(
                    f'hierarchy.{side} in shelfcast.toml names "{level}", but neither data/{side}s nor data/sales has '
                    f"values in such a column. Add it, map it under [input.{side}s.columns], or take it off the list."
                )


def _grouped(alerts: list[Alert]) -> list[Alert]:
    """A first load of a thousand files must not raise a thousand alerts."""
    kinds: dict[tuple[str, Severity], list[str]] = {}
    for alert in alerts:
        kinds.setdefault((alert.kind, alert.severity), []).append(alert.message)
    grouped = []
    for (kind, severity), messages in kinds.items():
        if len(messages) > MOST_ALERTS_OF_A_KIND:
            messages = [f"{' '.join(messages[:2])} Likewise for {len(messages) - 2:,} more files."]
        grouped += [Alert(kind, severity, message) for message in messages]
    return grouped
