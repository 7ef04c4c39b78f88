"""Small simulated projects."""

import tempfile
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl

from shelfcast.config import load_project
from shelfcast.etl.loading.load import load_inputs
from shelfcast.flows.delivery.publish import exclusive_database
from shelfcast.flows.forecast.plan import plan_night
from shelfcast.flows.forecast.write import write_forecast
from shelfcast.flows.tuning.tune import tune_if_due

LAST_DAY = date(2024, 6, 30)
CONFIG = """
[forecast]
horizon = 7

[hierarchy]
product = ["category"]
store = ["region"]
"""


def simulated_sales(stores=3, products=6, days=140, last_day=LAST_DAY, seed=0):
    """Poisson sales with a weekly pattern, for stores S1... and products P1..., with no zero rows."""
    dates = [last_day - timedelta(back) for back in reversed(range(days))]
    weekday = np.array([0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8])[[day.weekday() for day in dates]]
    rate = weekday[:, None, None] * (1 + np.arange(stores) % 3 / 2)[:, None] * (4 + 2 * (np.arange(products) % 6))
    units = np.random.default_rng(seed).poisson(rate)
    day, store, product = np.nonzero(units)
    return pl.DataFrame({"date": pl.Series(dates).gather(day), "store": store + 1, "product": product + 1}).select(
        "date",
        store=pl.format("S{}", "store"),
        product=pl.format("P{}", "product"),
        units=pl.Series(units[day, store, product], dtype=pl.Float64),
    )


def write_project(root, config=CONFIG, **tables):
    """Write shelfcast.toml and data/NAME.csv for each frame (or CSV text) given; None leaves a table out.

    Sales default to `simulated_sales()`; products and stores to two categories and two regions over the ids in sales.
    """
    sales = tables.setdefault("sales", simulated_sales())
    if isinstance(sales, pl.DataFrame):
        for table, key, column, nodes in [
            ("products", "product", "category", ["food", "home"]),
            ("stores", "store", "region", ["north", "south"]),
        ]:
            if key in sales.columns:
                ids = sales[key].unique().sort()
                tables.setdefault(table, pl.DataFrame({key: ids, column: [nodes[n % 2] for n in range(len(ids))]}))
    (root / "data").mkdir(parents=True, exist_ok=True)
    (root / "shelfcast.toml").write_text(config, encoding="utf-8")
    for name, table in tables.items():
        if table is not None:
            text = table if isinstance(table, str) else table.write_csv()
            (root / "data" / f"{name}.csv").write_text(text, encoding="utf-8")
    return root


def forecast_tables(root, as_of=None):
    """Load, tune and forecast, without the audits and the publishing; gives each result as a frame."""
    project, folder = load_project(root), Path(tempfile.mkdtemp(dir=root))
    with exclusive_database(project) as database:
        load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        with plan_night(database, project, as_of) as plan:
            alerts = write_forecast(project, plan, tune_if_due(project, plan, False), folder)
    tables = {part.name: pl.read_parquet(part / "*.parquet") for part in folder.iterdir()}
    tables["forecast"] = (
        tables["forecast"].with_columns(pl.coalesce("model_mean", "mean")).sort("store", "product", "date")
    )
    return SimpleNamespace(**tables, alerts=plan.alerts + alerts, as_of=plan.as_of)


def planned(root, as_of=None):
    """Load and lay the night out, without forecasting."""
    project = load_project(root)
    with exclusive_database(project) as database:
        load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        with plan_night(database, project, as_of) as plan:
            return plan


def said(found, kind):
    """The messages of one kind of alert, as one text."""
    return " ".join(alert.message for alert in found.alerts if alert.kind == kind)


def series(product, units, store="S1", last_day=LAST_DAY, step=1):
    """One series' rows, the last of `units` on `last_day`."""
    dates = [last_day - timedelta(step * back) for back in reversed(range(len(units)))]
    return pl.DataFrame(
        {"date": dates, "store": store, "product": product, "units": pl.Series(units, dtype=pl.Float64)}
    )


def day(after):
    return LAST_DAY + timedelta(after)


def means(tables, **where):
    """The forecast by date, summed over the series that match."""
    rows = tables.forecast.filter(**where) if where else tables.forecast
    return rows.group_by("date").agg(pl.sum("mean")).sort("date")["mean"].to_numpy()
