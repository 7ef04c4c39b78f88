"""The orders that have been placed, as the run found them in the ledger, and what placing needs from a run."""

from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.orders import MINIMUM_VALUE, PACK, SUPPLIER, SUPPLIER_SKU, UNIT_COST
from shelfcast.warehouse.views.sources import RunResult
from shelfcast.warehouse.views.view import View

ADDRESS = Column("address", "VARCHAR", "Where to deliver, from the column address of stores")
COMPANY = Column("company", "VARCHAR", "Who orders, from orders.company")

VIEWS = [
    View(
        "order_book",
        "Each line of every order that was placed before the run started",
        [
            Column("order", "VARCHAR", "The order's number"),
            "store",
            "product",
            SUPPLIER,
            Column("placed", "DATE", "The day for which it was placed: the first of its run's forecast"),
            Column("arrives", "DATE", "The day on which it is due"),
            Column("proposed", "DOUBLE", "Units that the run proposed"),
            Column("units", "DOUBLE", "Units ordered"),
            Column("received", "DOUBLE", "Units that have come"),
            Column("status", "VARCHAR", "open, partly received, received, closed short, cancelled or closed"),
            Column("placed_by", "VARCHAR", "Who placed it"),
            Column("reason", "VARCHAR", "Why units differ from the proposal"),
            Column("to_come", "DOUBLE", "Units that are still awaited"),
            Column("cancelled", "DOUBLE", "Units that are not"),
            Column("unfilled", "DOUBLE", "Those of them that the supplier failed to send"),
            Column("first_received", "DATE", "The day of its first recorded delivery"),
            Column("cancelled_on", "DATE", "The day of its last cancellation"),
            Column("assumed", "BOOLEAN", "Whether it only counts as received, by orders.assume_received"),
            Column("listed", "BOOLEAN", "Whether open_orders lists it, and so decides what is to come"),
            Column("name", "VARCHAR", "The product's name"),
            SUPPLIER_SKU,
            PACK,
            UNIT_COST,
            Column("cost", "DOUBLE", "Units times unit_cost"),
            Column("store_name", "VARCHAR", "The store's name"),
            ADDRESS,
            COMPANY,
            Column("run_id", "INTEGER", "The run that proposed it"),
            Column("as_of", "DATE", "The last day of sales that this run used"),
            Column("placed_at", "TIMESTAMP", "When it was placed, in UTC"),
            Column("decision", "BIGINT", "The number of that decision in the ledger"),
        ],
        RunResult(optional=True, order='decision, "order", product'),
    ),
    View(
        "supplier_performance",
        "How fully and how punctually each supplier has delivered the book's orders in the last year",
        [
            SUPPLIER,
            Column("orders", "BIGINT", "Orders that were due, or have come"),
            Column("lines", "BIGINT", "Their lines"),
            Column("fill_rate", "DOUBLE", "The share of their units that came"),
            Column("on_time", "DOUBLE", "The share of deliveries that came by their due date"),
            Column("promised_lead_time", "DOUBLE", "Mean days from placing an order to its due date"),
            Column("measured_lead_time", "DOUBLE", "Mean days from placing it to its first delivery"),
            Column("lead_time_spread", "DOUBLE", "The standard deviation, in days, of measured less promised"),
            Column("in_safety_stock", "BOOLEAN", "Whether tonight's orders allow for its delays"),
        ],
        RunResult(optional=True, order="supplier"),
    ),
    View(
        "ledger_position",
        "How far the run read the ledger; no row if that was empty",
        [Column("decision", "BIGINT", "The last decision"), Column("at", "VARCHAR", "Its time")],
        RunResult(optional=True),
        hidden=True,
    ),
    View(
        "other_terms",
        "The terms of the forecast pairs whose stock is unknown, so that a buyer can order them too",
        [
            "store",
            "product",
            SUPPLIER,
            Column("arrives", "DATE", "The first period in which an order could be sold"),
            PACK,
            UNIT_COST,
            SUPPLIER_SKU,
            MINIMUM_VALUE,
        ],
        RunResult(optional=True, order="product, store"),
        hidden=True,
    ),
    View("addresses", "Each store's address", ["store", ADDRESS, COMPANY], RunResult(optional=True), hidden=True),
]
