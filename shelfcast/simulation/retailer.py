"""Writes a simulated retailer as a project folder."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import numpy as np
import polars as pl

from shelfcast.simulation import catalog, clearance, demand, plans, supply
from shelfcast.warehouse.errors import InputError

NOTICE = "# A simulated retailer: every product, store and sale in data/ is made up."
CONFIG = f"""{NOTICE}

[forecast]
frequency = "day"
horizon = 28
quantiles = [0.05, 0.25, 0.5, 0.75, 0.95]

[orders]
company = "Example Markets"

[warehouse]
lead_score_periods = 56

[hierarchy]
product = ["category", "department"]
store = ["region"]

[calendar]
country = "{demand.COUNTRY}"
"""


@dataclass(frozen=True)
class Retailer:
    folder: Path
    products: int
    stores: int
    first: date
    end: date
    sales_rows: int


def simulate_tables(products: int, stores: int, days: int, end: date, seed: int) -> dict[str, pl.DataFrame]:
    """The tables of data/, by name. Sales and stock stop at `end`; plans reach eight weeks past it."""
    if products < 1 or stores < 1 or days < 1:
        raise InputError("A simulated retailer needs at least one product, one store and one day.")
    random = np.random.default_rng(seed)
    first = end - timedelta(days - 1)
    dates = pl.date_range(first, end + timedelta(plans.PLANNED_DAYS), eager=True)
    product_table = catalog.simulate_products(products, first, end, random)
    store_table = catalog.simulate_stores(stores, random)
    offers = plans.simulate_offers(product_table, dates, random)
    events = plans.simulate_events(store_table, dates)
    closures = plans.simulate_closures(store_table, dates, end)
    chain = demand.chain_demand(product_table, dates, offers.lift, random)[:, :days]

    def rows(store: str, name: str, values: np.ndarray, kept: np.ndarray) -> pl.DataFrame:
        day, product = np.nonzero(kept.T)
        return pl.select(
            date=dates[day], store=pl.lit(store), product=product_table["product"][product], value=values[product, day]
        ).rename({"value": name})

    def falls_on(table: pl.DataFrame) -> np.ndarray:
        return dates[:days].is_in(table["date"].to_list()).to_numpy()

    sales, stock = [], []
    for store, region, size in store_table.select("store", "region", "size").iter_rows():
        market = falls_on(events.filter(region=region))
        closed = falls_on(closures.filter(pl.col("store").fill_null(store) == store))
        units, availability = demand.store_sales(chain, size, market, closed, random)
        sales.append(rows(store, "units", units, units > 0))
        stock.append(rows(store, "availability", availability, availability < 1))
    tables = {
        "sales": pl.concat(sales),
        "stock": pl.concat(stock),
        "products": product_table.select("product", "name", "category", "department", "launch", "end", "replaces"),
        "stores": store_table.drop("size"),
        "prices": offers.prices,
        "promotions": offers.promotions,
        "events": events,
        "closures": closures,
        "overrides": plans.simulate_overrides(product_table, store_table, end),
        **supply.simulate_supply(product_table, store_table, end, random),
    }
    return clearance.with_clearance(tables, end)


def write_retailer(
    folder: Path | str,
    *,
    products: int = 72,
    stores: int = 6,
    days: int = 800,
    end: date = date(2025, 6, 29),
    seed: int = 0,
    file_format: Literal["csv", "parquet"] = "csv",
) -> Retailer:
    """Write data/ and shelfcast.toml, which must not exist. The same arguments give the same files.

    Launches and the ended product need at least 12 products.
    """
    folder = Path(folder)
    for path in (folder / "data", folder / "shelfcast.toml", folder / "state", folder / "warehouse.duckdb"):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists, and simulated data never goes over a project. Name a new folder.")
    tables = simulate_tables(products, stores, days, end, seed)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # An interrupted write leaves no half of a retailer to be mistaken for a user's data.
        with TemporaryDirectory(dir=folder, prefix=".simulating-") as scratch:
            data = Path(scratch, "data")
            data.mkdir()
            for name, table in tables.items():
                write = table.write_csv if file_format == "csv" else table.write_parquet
                write(data / f"{name}.{file_format}")
            data.rename(folder / "data")
        (folder / "shelfcast.toml").write_text(CONFIG, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}. Name another folder.") from None
    return Retailer(folder, products, stores, end - timedelta(days - 1), end, tables["sales"].height)


def is_simulated(folder: Path) -> bool:
    config = folder / "shelfcast.toml"
    return config.is_file() and config.read_bytes().startswith(NOTICE.encode())
