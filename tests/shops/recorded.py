"""Three simulated shops that use most of the forecast, and what was forecast for them when it was last meant to change.

    python -m tests.shops.recorded    records anew; commit the file with the change that moved the numbers

A change that only tidies the code must leave test_recorded.py passing.
"""

import json
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
from llvmlite.binding import get_host_cpu_name

from tests.shops.periods import LEAD, MONTH, leads, yearly, yearly_wave
from tests.shops.shop import Shop

RECORD = Path(__file__).with_name("recorded.json")
PRODUCTS = {"drinks": {"tea": 30, "coffee": 40, "cordial": 0.4}, "food": {"bread": 50, "rice": 3, "soup": 30}}


def daily():
    shop = Shop(as_of="2024-05-15", history=450, horizon=14, products=PRODUCTS)
    shop.config += '[calendar]\ncountry = "US"\npaydays = [25]\n'
    shop.multiply(1.5 ** yearly_wave(peak="01-10"), product="soup")
    leaflet = LEAD % 30 < 5
    shop.multiply(2, product="tea", on=leaflet)
    shop.add_promotion("tea", "leaflet", on=leaflet)
    fair = LEAD % 100 == 7
    shop.multiply(2, on=fair)
    shop.add_event("fair", on=fair)
    shop.multiply(1.6, product="coffee", on=LEAD > -30)
    shop.multiply(0, product="bread", store="park", on=leads(-9, -4))
    shop.add_cells("stock", shop.cells("bread", "park", on=leads(-9, -4)), availability=0.0)
    return shop


def weekly():
    shop = Shop(frequency="week", as_of="2024-11-04", history=160, horizon=8, products=PRODUCTS)
    shop.config += '[calendar]\ncountry = "US"\n'
    shop.multiply(2.5, product="coffee", on=yearly("12-10", "12-23"))
    price = shop.random.choice([2.0, 2.0, 1.6, 1.4], len(shop.lead))
    shop.multiply((price / 2) ** -2, product="tea")
    shop.add_prices("tea", price)
    shop.multiply(0, product="soup", on=LEAD < -10)
    return shop


def monthly():
    shop = Shop(frequency="month", as_of="2024-09-01", history=40, horizon=4, products=PRODUCTS)
    shop.multiply(3, product="tea", on=MONTH == 12)
    shop.multiply(1.01**shop.lead)
    return shop


SHOPS = {"daily": daily, "weekly": weekly, "monthly": monthly}


def arithmetic():
    """What decides the last bits of a sum. Another processor or library may tip a close choice of model."""
    return [get_host_cpu_name(), *(f"{name} {version(name)}" for name in ("lightgbm", "numba", "numpy", "scipy"))]


def figures(name, folder):
    """Each pair's total, each period's total, and each pair's total of its upper quantiles."""
    forecast = SHOPS[name]().forecast(folder)
    return {
        "by pair": forecast.mean.sum(axis=2).ravel(),
        "by period": forecast.mean.sum(axis=(0, 1))[forecast.shop.lead > 0],
        "p95 by pair": forecast.column("p95").sum(axis=2).ravel(),
    }


def main():
    record = {"arithmetic": arithmetic()}
    for name in SHOPS:
        with tempfile.TemporaryDirectory() as folder:
            for figure, values in figures(name, Path(folder)).items():
                record[f"{name}: {figure}"] = np.round(values, 4).tolist()
    lines = (f"  {json.dumps(key)}: {json.dumps(values)}" for key, values in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
