"""The forecast, at every level and over lead times."""

import shelfcast.sql_files as sql
from shelfcast.warehouse.views.columns import QUANTILES
from shelfcast.warehouse.views.packing import MEANS, PAIR_MEANS
from shelfcast.warehouse.views.sources import Derived, History, Newest, RunResult
from shelfcast.warehouse.views.view import View

FORECASTS = History("forecast", order="product, store, date", large=True, packing=PAIR_MEANS)

VIEWS = [
    View(
        "forecast",
        "Units for each product, store and period, from the last published run",
        ["date", "store", "product", "mean", QUANTILES, "model_mean"],
        Newest(FORECASTS),
    ),
    View(
        "forecast_history",
        "The forecasts of the last few published runs",
        ["run_id", "as_of", "date", "store", "product", "mean", QUANTILES, "model_mean"],
        FORECASTS,
    ),
    View(
        "aggregates",
        "The forecast at every pair of levels but product x store",
        ["product_level", "product_node", "store_level", "store_node", "date", "mean", QUANTILES],
        RunResult(order="product_level, store_level, product_node, store_node, date", large=True),
        hidden=True,
    ),
    View(
        "forecast_levels",
        "The forecast at every pair of a product level and a store level",
        ["product_level", "product_node", "store_level", "store_node", "date", "mean", QUANTILES],
        Derived(sql.text("views/forecast_levels")),
    ),
    View(
        "lead_time_demand",
        "Total units over the next so many periods, for each product and store",
        ["store", "product", "periods", "mean", QUANTILES],
        RunResult(order="product, store, periods", large=True, packing=MEANS),
    ),
    View(
        "lead_time_aggregates",
        "Totals over lead times at every store level but store",
        ["product", "store_level", "store_node", "periods", "mean", QUANTILES],
        RunResult(order="product, store_level, store_node, periods", large=True),
        hidden=True,
    ),
    View(
        "lead_time_levels",
        "Total units over the next so many periods, for each product at every store level",
        ["product", "store_level", "store_node", "periods", "mean", QUANTILES],
        Derived(sql.text("views/lead_time_levels")),
    ),
]
