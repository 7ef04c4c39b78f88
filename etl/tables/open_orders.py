"""Orders that have been placed. An ERP's export may also list those that have arrived or were cancelled."""

import polars as pl

from shelfcast.etl.reading.order_statuses import meanings
from shelfcast.etl.tables.table import Scope, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import Snapshot

OTHER_TITLES = {
    "status": r"status|^(order )?state$|statut|stato|estado|статус|состояние",
    "received": r"^(?!.*(date|datum|fecha|дата)).*(received|delivered|geliefert|recue?\b|recibid|получен)",
    "order": r"^(po|(purchase )?order|bestell(ung)?|commande|pedido|заказ) ?(id|no|nr|number|nummer)?$",
}


def table(hierarchy: HierarchySettings) -> Table:
    closed = pl.col("status").map_batches(meanings, return_dtype=pl.String).eq_missing("closed")
    all_received = (pl.col("received") >= pl.col("units")).fill_null(False)
    awaited = ~closed & ~all_received
    return Table(
        "open_orders",
        Snapshot("open_orders"),
        required={"product": "text", "arrives": "date", "units": "number"},
        optional={"store": "text", "order": "text", "status": "text", "received": "number"},
        scope=Scope(amounts=("units",), adds_up=True),
        absent_store="one store",
        may_be_empty=("arrives", "units"),  # as they often are in a cancelled order
        other_titles=OTHER_TITLES,
        blank_files=True,
        checks={
            "arrives is empty": awaited & pl.col("arrives").is_null(),
            "units is empty": awaited & pl.col("units").is_null(),
            "units is negative: leave a cancelled order out, or give it that status": awaited & (pl.col("units") < 0),
            "received is negative: give the units that have come so far": awaited & (pl.col("received") < 0),
        },
    )
