"""Each product's groups, name and life."""

from shelfcast.etl.tables.table import Kind, Table, levels
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import Snapshot


def table(hierarchy: HierarchySettings) -> Table:
    facts: dict[str, Kind] = {"name": "text", "launch": "date", "end": "date", "replaces": "text", "like": "text"}
    facts |= levels(hierarchy.product)
    return Table(
        "products",
        Snapshot("facts"),
        required={"product": "text"},
        optional=facts,
        attributes=True,
        facts={"product": ("id", *facts)},
        stored=lambda rows, source: {},
    )
