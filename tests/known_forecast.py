"""A forecast simple enough to check by arithmetic, for tests of all that surrounds the models.

Each pair's mean is its average over the last 7 periods, and its quantile q is 2 q times that.
"""

from contextlib import contextmanager
from types import SimpleNamespace

import polars as pl
import pytest

import shelfcast
from shelfcast.etl.calendar.periods import Periods
from shelfcast.flows import night
from shelfcast.flows.tuning.tune import Tuning
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.weights import Weights
from shelfcast.warehouse.results import RESULTS, empty_result, write_result

KEY = ["store", "product"]
NODE = ["product_level", "product_node", "store_level", "store_node"]
WRITTEN_LATER = ("profiles", "store_clusters")


class KnownForecast:
    """Takes the place of the models. `change(results)` may alter the frames before they are written."""

    def __init__(self, patch):
        self.change = lambda results: None
        patch(night, "plan_night", self.plan_night)
        untuned = {"hyperparameters": {}, "boosters": None, "weights": Weights(), "spreads": Spreads()}
        patch(night, "tune_if_due", lambda project, plan, *_: Tuning(as_of=plan.as_of, **untuned))
        patch(night, "write_forecast", self.write_forecast)
        patch(night, "has_stock_position", lambda database: False)

    @contextmanager
    def plan_night(self, database, project, as_of, carry):
        sales = database.connection.sql("SELECT date, store, product, units FROM sales").pl()
        as_of = as_of or sales["date"].max()
        periods = Periods(project.settings.forecast.frequency, sales["date"].min())
        sales = sales.filter(pl.col("date") <= as_of)
        sales = sales.with_columns(date=pl.Series(periods.starts(periods.numbers(sales["date"].to_numpy()))))
        last = periods.number(as_of)
        hierarchy = project.settings.hierarchy
        plan = SimpleNamespace(
            as_of=as_of,
            last_period=periods.start(last),
            first_forecast=periods.start(last + 1),
            alerts=[],
            dates=[periods.start(number) for number in range(last + 1 + project.settings.forecast.horizon)],
            sales=sales.group_by("date", *KEY).agg(pl.sum("units")),
            product_nodes=nodes_of(database, sales, "product", hierarchy.product_levels),
            store_nodes=nodes_of(database, sales, "store", hierarchy.store_levels),
        )
        plan.store_periods = store_periods(plan.sales, plan.dates[: last + 1])
        yield plan

    def write_forecast(self, project, plan, tuning, folder, progress, basis):
        results = forecast_results(project.settings.forecast, plan)
        self.change(results)
        for name, frame in results.items():
            write_result(folder, name, frame)
        return []


def run_known_night(root, as_of=None):
    """For a fixture that prepares one project, to be copied for many tests."""
    with pytest.MonkeyPatch.context() as patch:
        KnownForecast(patch.setattr)
        shelfcast.run(root, direct=True, as_of=as_of)
    return root


def nodes_of(database, sales, key, levels):
    known = dict(database.connection.sql(f"SELECT {key}, attributes FROM {key}s").fetchall())
    rows = [
        (item, item, level, depth, {"all": "all", key: item, **known.get(item, {})}.get(level, "unknown"))
        for item in sales[key].unique()
        for depth, level in enumerate(levels)
    ]
    return pl.DataFrame(rows, schema=[key, "name", "level", "depth", "node"], orient="row")


def at_every_level(pairs, product_nodes, store_nodes, *values, by=()):
    products = product_nodes.select("product", product_level="level", product_node="node")
    stores = store_nodes.select("store", store_level="level", store_node="node")
    return pairs.join(products, on="product").join(stores, on="store").group_by(*NODE, *by).agg(pl.sum(*values))


def store_periods(sales, past):
    sold = sales.group_by("store", "date").agg(pl.sum("units"), products=pl.len())
    trading = sold.select("store").unique().join(pl.DataFrame({"date": past}), how="cross")
    status = pl.when(pl.col("products").is_null()).then(pl.lit("late")).otherwise(pl.lit("open"))
    return (
        trading.join(sold, on=["store", "date"], how="left")
        .select("store", "date", status.alias("status"), "units", "products")
        .fill_null(0)
        .with_columns(reason=pl.when(status="late").then(pl.lit("no sales received")))
    )


def forecast_results(settings, plan):
    past, future = plan.dates[: -settings.horizon], pl.DataFrame({"date": plan.dates[-settings.horizon :]})
    recent = pl.col("units").filter(pl.col("date") >= past[-7:][0])
    pairs = plan.sales.group_by(KEY).agg(mean=recent.sum().clip(0) / 7).with_columns(revenue=pl.col("mean") * 7)
    nodes = at_every_level(pairs, plan.product_nodes, plan.store_nodes, "mean", "revenue")
    nodes = nodes.filter((pl.col("product_level") != "product") | (pl.col("store_level") != "store"))
    levels = dict(zip(settings.quantile_columns, settings.quantiles, strict=True))
    numbers = ["mean", *((2 * level * pl.col("mean")).alias(name) for name, level in levels.items())]
    scales = {"scale": pl.col("mean") + 1, "absolute_scale": (pl.col("mean") + 1).sqrt()}
    one_period = pl.lit(1).alias("periods")
    fit = {
        "route": "store_group",
        "product_node": "all",
        "store_node": "all",
        "requested": "sarimax",
        "model": "sarimax",
    }
    return {name: empty_result(name, settings.quantile_columns) for name in RESULTS if name not in WRITTEN_LATER} | {
        "forecast": future.join(pairs, how="cross").select("date", *KEY, *numbers, model_mean="mean").sort("date"),
        "aggregates": future.join(nodes, how="cross").select(*NODE, "date", *numbers).sort("date"),
        "lead_time_demand": pairs.select(*KEY, one_period, *numbers),
        "lead_time_aggregates": nodes.filter(product_level="product").select(
            pl.col("product_node").alias("product"), *NODE[2:], one_period, *numbers
        ),
        "series": pairs.select(*KEY, pl.lit("active").alias("status"), "revenue", **scales),
        "aggregate_series": nodes.select(*NODE, "revenue", **scales),
        "model_fits": pl.concat([empty_result("model_fits"), pl.DataFrame(fit)], how="diagonal"),
        "product_nodes": plan.product_nodes,
        "store_nodes": plan.store_nodes,
        "store_periods": plan.store_periods,
    }
