"""The simulated chain's products and stores."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl


@dataclass(frozen=True)
class Department:
    category: str
    name: str
    peak_day: int  # of the year
    season: float  # the yearly swing, in log units
    holiday_lift: float  # in log units, on the day before a holiday
    price: float
    goods: tuple[str, ...]


DEPARTMENTS = (
    Department("Drinks", "Soft drinks", 200, 0.35, 0.5, 2.0, ("Cola", "Lemonade", "Iced tea", "Mineral water")),
    Department("Drinks", "Hot drinks", 10, 0.30, 0.2, 6.0, ("Ground coffee", "Green tea", "Cocoa", "Espresso beans")),
    Department("Fresh", "Bakery", 340, 0.08, 0.6, 3.0, ("Sourdough", "Baguette", "Bagels", "Croissants")),
    Department("Fresh", "Dairy", 60, 0.05, 0.3, 2.5, ("Whole milk", "Yogurt", "Butter", "Cheddar")),
    Department("Treats", "Ice cream", 205, 0.60, 0.4, 5.0, ("Vanilla tub", "Mango sorbet", "Mint cones", "Ice pops")),
    Department("Treats", "Sweets", 350, 0.25, 0.7, 2.5, ("Dark chocolate", "Toffee", "Shortbread", "Fruit gums")),
)
VARIETIES = ("classic", "family size", "organic")
REGIONS = ("North", "South", "Coast")
DISTRICTS = ("Old Town", "Riverside", "Harbor", "Hillcrest", "Station Square", "Lakeview", "Market Street", "Parkside")


def simulate_products(count: int, first: date, end: date, random: np.random.Generator) -> pl.DataFrame:
    """The products table, with the hidden traits that demand follows."""
    rows = []
    for number in range(count):
        place, position = divmod(number, len(DEPARTMENTS))
        department = DEPARTMENTS[position]
        variety, good = divmod(place, len(department.goods))
        series, variety = divmod(variety, len(VARIETIES))
        rows.append(
            {
                "product": f"P{number + 1:04}",
                "name": f"{department.goods[good]}, {VARIETIES[variety]}" + (f" {series + 1}" if series else ""),
                "category": department.category,
                "department": department.name,
                "peak_day": department.peak_day,
                "season": department.season,
                "holiday_lift": department.holiday_lift,
                "price": round(department.price * random.lognormal(0, 0.25), 1) + 0.09,
                "daily_units": random.lognormal(1.0, 1.0),
                "elasticity": random.uniform(-2.2, -0.8),
            }
        )
    return pl.DataFrame(rows).hstack(_lives([row["product"] for row in rows], first, end))


def _lives(products: list[object], first: date, end: date) -> pl.DataFrame:
    """Two past launches, an ended product, and its successor, which has not sold yet."""
    count = len(products)
    launch: list[date | None] = [None] * count
    ended: list[date | None] = [None] * count
    replaces: list[object] = [None] * count
    if count >= 2 * len(DEPARTMENTS):
        days = (end - first).days
        predecessor = count - 1 - len(DEPARTMENTS)
        launch[-3] = end - timedelta(min(150, days // 2))
        launch[-2] = end - timedelta(min(18, days // 4))
        launch[-1], replaces[-1] = end + timedelta(5), products[predecessor]
        ended[predecessor] = end - timedelta(min(10, days // 8))
    return pl.DataFrame(
        {"launch": launch, "end": ended, "replaces": replaces},
        schema={"launch": pl.Date, "end": pl.Date, "replaces": pl.String},
    )


def simulate_stores(count: int, random: np.random.Generator) -> pl.DataFrame:
    names = [divmod(number, len(DISTRICTS)) for number in range(count)]
    return pl.DataFrame(
        {
            "store": [f"S{number + 1:02}" for number in range(count)],
            "name": [DISTRICTS[district] + (f" {series + 1}" if series else "") for series, district in names],
            "region": [REGIONS[number % len(REGIONS)] for number in range(count)],
            "address": [f"{number + 1} Example Street" for number in range(count)],
            "size": random.lognormal(0, 0.35, count),
        }
    )
