"""The stock at the end of the last period."""

from shelfcast.etl.tables.table import Scope, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import Snapshot


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "inventory",
        Snapshot("inventory"),
        required={"product": "text", "on_hand": "number"},
        optional={"store": "text", "date": "date", "expires": "date"},
        scope=Scope(amounts=("on_hand",), adds_up=True),
        absent_store="one store",
        other_titles={
            "expires": r"expir|\bexp\b|best before|(use|sell) by|\b(bbd|mhd|dlc)\b|haltbar|caduc|годн",
            "date": r"^(?!.*(last|receiv|deliver|order)).*(date|datum|fecha|дата|as of)",
        },
        may_be_empty=("on_hand",),
        doubts="loading/doubt_inventory",
    )
