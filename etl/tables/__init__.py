"""The input tables. Each is declared by the function `table` in the file of its name."""

from importlib import import_module
from typing import TYPE_CHECKING

from shelfcast.models.settings import HierarchySettings

if TYPE_CHECKING:  # the config needs only the names, and `status` must not wait for Polars
    from shelfcast.etl.tables.table import Table

# The sales, products and stores come first: a plan's past ends with the sales, and its scopes need all three.
# A new table goes at the end.
NAMES = (
    "sales",
    "products",
    "stores",
    "prices",
    "promotions",
    "events",
    "stock",
    "assortment",
    "closures",
    "overrides",
    "drivers",
    "inventory",
    "open_orders",
    "supply",
    "receipts",
)
# A till's export may go by this name too. So `init` never takes a file for this table by its name, and a file that the
# config joins to the sales may have the name.
ALSO_OF_TILLS = "receipts"


def input_tables(hierarchy: HierarchySettings) -> dict[str, "Table"]:
    return {name: import_module(f"shelfcast.etl.tables.{name}").table(hierarchy) for name in NAMES}
