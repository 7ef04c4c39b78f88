"""Why the forecast is what it is."""

import shelfcast.sql_files as sql
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.packing import LISTS
from shelfcast.warehouse.views.sources import Derived, History, RunBefore, RunResult
from shelfcast.warehouse.views.view import View

PART = Column("part", "VARCHAR", "usual, or what moves the forecast from it: weekday, season, event: NAME and so on")
PART_UNITS = Column("units", "DOUBLE", "Added to the mean; negative if taken from it")
PART_LISTS: list[Column | str] = [
    "store",
    "product",
    PART,
    Column("skipped", "INTEGER", "The periods before the list's first"),
    Column("units", "DOUBLE[]", "By period; zero in those that it lacks"),
]
SHELF = [
    Column("on_shelf", "DOUBLE", "The probability that it was to be had as usual; under 0.5 in every row"),
    Column("recorded", "BOOLEAN", "Whether the shop's stock shows an empty shelf; if not, that is inferred from sales"),
]

VIEWS = [
    View(
        "part_lists",
        "Each part of each pair's forecast, over the horizon",
        PART_LISTS,
        RunResult(optional=True, large=True, packing=LISTS),  # not sorted: lists of one part compress together
        hidden=True,
    ),
    View(
        "forecast_parts",
        "The forecast in units that add up to its mean: the usual level, and what each cause adds or takes",
        ["date", "store", "product", PART, PART_UNITS],
        Derived(sql.text("views/forecast_parts")),
    ),
    View(
        "earlier_part_lists",
        "The same lists of the run before",
        PART_LISTS,
        RunBefore("part_lists", optional=True, large=True, packing=LISTS),
        hidden=True,
    ),
    View(
        "earlier_parts",
        "The parts of the forecast that was published before this one",
        ["run_id", "date", "store", "product", PART, PART_UNITS],
        Derived(sql.text("views/earlier_parts")),
    ),
    View(
        "group_part_lists",
        "The lists summed over each lowest group in each store, for the monitor. Its first product stands for a group",
        PART_LISTS,
        RunResult(optional=True, packing=LISTS),
        hidden=True,
    ),
    View(
        "earlier_group_part_lists",
        "The same sums of the run before, over the groups that it had",
        PART_LISTS,
        RunBefore("group_part_lists", optional=True, packing=LISTS),
        hidden=True,
    ),
    View(
        "group_forecast",
        "Each model's forecast of each modelled node",
        ["route", "product_node", "store_node", "date", "model", "mean", "weight"],
        RunResult(order="route, product_node, store_node, model, date", large=True),
    ),
    View(
        "shares",
        "How a modelled node's forecast is split among its products and stores",
        [
            "route",
            "store",
            "product",
            Column("share", "DOUBLE", "The pair's share of its modelled node"),
            "product_node",
            "store_node",
        ],
        RunResult(order="product, store, route", large=True),
    ),
    View(
        "route_forecast",
        "Each route's total over the horizon, and its weight in the blend",
        ["route", "store", "product", Column("mean", "DOUBLE", "Expected units over the whole horizon"), "weight"],
        RunResult(order="product, store, route", large=True),
    ),
    View(
        "model_fits",
        "Which model was fitted to each node, and why if it is not the one requested",
        [
            "run_id",
            "route",
            "product_node",
            "store_node",
            Column("requested", "VARCHAR", "The model asked for"),
            Column("model", "VARCHAR", "The model used"),
            Column("reason", "VARCHAR", "Why the two differ"),
            Column("parameters", "VARCHAR", "The form chosen, as JSON"),
            Column("bias_p", "DOUBLE", "p-value of Student's test that one-step errors average zero"),
            Column("stationarity_p", "DOUBLE", "p-value of the KPSS test that one-step errors do not drift"),
            Column("ljung_box_p", "DOUBLE", "p-value of the Ljung-Box test that one-step errors are uncorrelated"),
            Column("residual_verdict", "VARCHAR", "ok, not checked, or some of biased, drifting and autocorrelated"),
        ],
        History("model_fits", order="route, product_node, store_node, requested"),
    ),
    View(
        "effect_fits",
        "When the effects of prices, promotions and the calendar were last estimated for each group, and why",
        [
            "product_node",
            Column("fitted_as_of", "DATE", "The as_of of the night that estimated them"),
            Column("reason", "VARCHAR", "Why that night did"),
        ],
        RunResult(order="product_node", optional=True),
    ),
    View(
        "driver_effects",
        "How prices, promotions and drivers move the forecast",
        ["store", "product", "date", "driver", "factor"],
        RunResult(order="product, store, date, driver", large=True),
    ),
    View(
        "calendar_effects",
        "How the calendar moves the forecast of a group in a store",
        ["product_node", "store_node", "date", "driver", "factor"],
        RunResult(order="product_node, store_node, date, driver"),
    ),
    View(
        "reconciliation",
        "The chain, each region and each store forecast in its own right, and what that did to its products",
        [
            "store_level",
            "store_node",
            "date",
            Column("summed", "DOUBLE", "The sum of its products' forecasts, after the levels above"),
            Column("own", "DOUBLE", "The forecast of its total"),
            Column("weight", "DOUBLE", "The weight of own"),
            "factor",
        ],
        RunResult(order="store_level, store_node, date", optional=True),
    ),
    View(
        "level_shifts",
        "Lasting changes of level, from which the forecast starts",
        [
            Column("store", "VARCHAR", "The store's id; NULL for all stores"),
            Column("product", "VARCHAR", "The product's id; NULL for all products"),
            Column("date", "DATE", "The first period at the new level"),
            Column("factor", "DOUBLE", "The new level over the old"),
        ],
        RunResult(optional=True),
    ),
    View(
        "shelf_gaps",
        "Each run of like periods in which a product was off the shelf",
        ["store", "product", "start", Column("last", "DATE", "The first day of its last period"), *SHELF],
        RunResult(order="product, store, start", optional=True, large=True),
        hidden=True,
    ),
    View(
        "availability",
        "The past periods in which a listed product was probably off the shelf, and from which nothing is learnt",
        ["date", "store", "product", *SHELF],
        Derived(sql.text("views/availability")),
    ),
    View(
        "applied_overrides",
        "Planners' overrides that touch the horizon",
        [
            "start",
            "end",
            "product_level",
            "product_node",
            Column("store", "VARCHAR", "The store's id, or the name of a group of stores; NULL for all stores"),
            Column("units", "DOUBLE", "The units asked for, if given"),
            Column("factor", "DOUBLE", "The factor asked for, if given"),
            Column("reason", "VARCHAR", "The planner's reason"),
            Column("model_units", "DOUBLE", "Units forecast before the override"),
            Column("final_units", "DOUBLE", "Units forecast after it"),
            Column("products", "VARCHAR[]", "The group's products, where it is no node of the hierarchy"),
            Column("stores", "VARCHAR[]", "The group's stores, where the override names a group of them"),
        ],
        RunResult(),
    ),
    View(
        "series",
        "Each pair of a store and a product that is forecast",
        ["store", "product", Column("status", "VARCHAR", "active, new or ended"), "revenue", "scale", "absolute_scale"],
        RunResult(order="product, store"),
    ),
    View(
        "aggregate_series",
        "The weight and scales of each node, for scoring",
        ["product_level", "product_node", "store_level", "store_node", "revenue", "scale", "absolute_scale"],
        RunResult(copied=False),
        hidden=True,
    ),
    View(
        "product_nodes",
        "Where each product stands at each level",
        [
            "product",
            "name",
            Column("level", "VARCHAR", "all, a column of the product hierarchy, or product"),
            "depth",
            "node",
        ],
        RunResult(order="product, depth"),
    ),
    View(
        "store_nodes",
        "Where each store stands at each level",
        [
            "store",
            "name",
            Column("level", "VARCHAR", "all, a column of the store hierarchy, or store"),
            "depth",
            "node",
        ],
        RunResult(order="store, depth"),
    ),
    View(
        "profiles",
        "The shape of each store's week or year",
        [
            "store",
            Column("cycle", "VARCHAR", "week on daily data, otherwise year"),
            Column("position", "INTEGER", "Day of the week, ISO week or month, from 1"),
            Column("label", "VARCHAR", "The position's short name"),
            Column("profile", "DOUBLE", "The period's units over those of the cycle's average period"),
            Column("cluster_profile", "DOUBLE", "The same for the store's cluster"),
            Column("earlier_profile", "DOUBLE", "The same before the store's last change of shape"),
        ],
        RunResult(order="store, position"),
    ),
    View(
        "store_clusters",
        "Stores grouped by the shape of their sales",
        [
            "store",
            Column("cluster", "INTEGER", "The cluster's number; 1 is the largest"),
            Column("distance", "DOUBLE", "Root mean square gap between the store's profile and its cluster's"),
            Column("cycles", "INTEGER", "Weeks or years behind the profile"),
            Column("changed_on", "DATE", "The week in which its shape last changed"),
            Column("reason", "VARCHAR", "Why it has no profile"),
        ],
        RunResult(order="store"),
    ),
]
