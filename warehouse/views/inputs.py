"""What the forecast was made from."""

import shelfcast.sql_files as sql
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.sources import Copied, Derived, InputSpans, RunResult
from shelfcast.warehouse.views.view import View

VIEWS = [
    View(
        "sales",
        "Units sold, as loaded",
        [Column("date", "DATE", "The date as given in the files"), "store", "product", "units"],
        InputSpans(
            sql.text("publish/sales"),
            hashes="SELECT date, hash(date, store, product, units) FROM sales WHERE date >= $since",
        ),
    ),
    View(
        "period_sales",
        "Units sold, summed into the forecast's periods",
        ["date", "store", "product", "units"],
        Derived(sql.text("views/period_sales"), on_days="FROM sales"),
    ),
    View(
        "prices",
        "Prices, past and planned",
        [
            Column("date", "DATE", "The day from which the price holds"),
            Column("store", "VARCHAR", "The store's id; NULL for all stores"),
            "product",
            Column("price", "DOUBLE", "The price of one unit"),
        ],
        InputSpans(
            sql.text("publish/prices"),
            hashes="SELECT greatest(date, $since), hash(date, store, product, price) FROM prices",
        ),
    ),
    View(
        "promotions",
        "Promotions, past and planned",
        [
            "start",
            "end",
            Column("store", "VARCHAR", "The store's id; NULL for all stores"),
            "product",
            Column("kind", "VARCHAR", "The kind of promotion"),
        ],
        InputSpans(
            sql.text("publish/promotions"),
            hashes="""SELECT greatest(start, $since), hash(start, "end", store, product, kind)
                FROM promotions WHERE coalesce("end", 'infinity') >= $since""",
        ),
    ),
    View(
        "receipts",
        "Deliveries, as loaded",
        [
            Column("date", "DATE", "The day on which they came"),
            Column("store", "VARCHAR", "The store's id; NULL where the file names none"),
            "product",
            Column("order", "VARCHAR", "The number of their order, where the file gives it"),
            Column("units", "DOUBLE", "Units received"),
        ],
        InputSpans(
            sql.text("publish/receipts"),
            hashes='SELECT greatest(date, $since), hash(date, store, product, "order", units) FROM receipts',
        ),
    ),
    View(
        "stock_outs",
        "Dates on which a product was out of stock for some or all of the time",
        [
            Column("date", "DATE", "The date as given in the files"),
            "store",
            "product",
            Column("availability", "DOUBLE", "Share of the time in stock"),
            Column("on_hand", "DOUBLE", "Closing stock"),
        ],
        InputSpans(
            sql.text("publish/stock_outs"),
            hashes="""SELECT date, hash(date, store, product, availability, on_hand)
                FROM store_stock WHERE date >= $since AND (availability < 1 OR on_hand <= 0)""",
        ),
    ),
    View(
        "calendar_events",
        "Events and public holidays",
        [
            Column("date", "DATE", "The day of the event"),
            Column("event", "VARCHAR", "The event's name"),
            "store_level",
            "store_node",
        ],
        RunResult(order="date, event, store_level, store_node"),
    ),
    View(
        "store_periods",
        "Whether each store traded in each period",
        [
            "store",
            "date",
            Column("status", "VARCHAR", "open, closed (see reason), late (its sales have not arrived) or absent"),
            "units",
            Column("products", "INTEGER", "How many products sold"),
            Column(
                "reason",
                "VARCHAR",
                "Why sales are lacking: listed (by the user), habit (it is always shut then) or no sales received",
            ),
        ],
        RunResult(order="store, date"),
    ),
    View(
        "loaded_files",
        "The input files that were read",
        [
            "file",
            Column("table", "VARCHAR", "The input table it fills"),
            Column("loaded_at", "TIMESTAMP", "When it was read, in UTC"),
            "rows_read",
            "rows_loaded",
            "rows_rejected",
            Column("first_date", "DATE", "Its earliest date"),
            Column("last_date", "DATE", "Its latest date"),
        ],
        Copied(sql.text("publish/loaded_files")),
    ),
    View(
        "rejected_rows",
        "Input rows that could not be read",
        [
            "file",
            Column("line", "BIGINT", "The line in that file"),
            Column("reason", "VARCHAR", "What is wrong with the row"),
            Column("text", "VARCHAR", "The row as written"),
        ],
        Copied("FROM rejected_rows ORDER BY file, line"),
    ),
]
