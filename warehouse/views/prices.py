"""The prices that the forecast assumes, and what they do to sales."""

import shelfcast.sql_files as sql
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.sources import Derived, RunResult
from shelfcast.warehouse.views.view import View

PRICES = [
    Column("regular_price", "DOUBLE", "The price outside deals"),
    Column("price", "DOUBLE", "The price that the forecast assumes; the mean over the period's days"),
]

VIEWS = [
    View(
        "price_spans",
        "Each run of coming periods in which a pair's prices stay the same",
        ["store", "product", "start", Column("last", "DATE", "The first day of its last period"), *PRICES],
        RunResult(order="product, store, start", optional=True, large=True),
        hidden=True,
    ),
    View(
        "price_path",
        "The price assumed for each product, store and coming period, and its regular price",
        ["date", "store", "product", *PRICES],
        Derived(sql.text("views/price_path")),
    ),
    View(
        "price_effects",
        "Each product's price elasticities, and the prices that they were learnt from",
        [
            "product",
            Column("kind", "VARCHAR", "regular price, temporary cut, or cut with promotion: KIND"),
            Column("elasticity", "DOUBLE", "The percent by which units change when the price rises by 1%"),
            Column("elasticity_low", "DOUBLE", "The lower end of its 90% interval"),
            Column("elasticity_high", "DOUBLE", "The upper end"),
            Column("lowest_price", "DOUBLE", "The lowest price of that kind at which it sold; NULL if there was none"),
            Column("highest_price", "DOUBLE", "The highest"),
            Column("changes", "INTEGER", "The periods in which a store made a change of that kind"),
        ],
        RunResult(order="product, kind", optional=True),
    ),
]
