"""Where and when a product is ranged."""

from shelfcast.etl.tables.table import BACKWARDS, SPAN_TITLES, Scope, Table, narrowest, spread
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.keeping import Snapshot


def table(hierarchy: HierarchySettings) -> Table:
    return Table(
        "assortment",
        Snapshot("assortment"),
        required={"product": "text"},
        optional={"store": "text", "start": "date", "end": "date"},
        scope=Scope(),
        other_titles=SPAN_TITLES,
        checks=BACKWARDS,
        stored=lambda rows, source: {"assortment": narrowest(spread(rows), "store", "product")},
    )
