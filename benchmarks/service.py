"""A simulated shop that orders as shelfcast says for a year: the service that it gets, beside the one asked.

Every order comes from a whole run with the default models, which sees only what the shop sold and its closing stock.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shelfcast
from benchmarks.cases import show
from shelfcast.models.orders.lines import NEVER
from shelfcast.models.orders.shop import Shop

FIRST_DAY, DAYS_BEFORE, DAYS = date(2023, 1, 2), 420, 364
DAILY_RATES, SERVICES, PRODUCTS_OF_A_KIND, STORES = (0.2, 1.0, 6.0, 40.0), (0.9, 0.98), 8, 5
WEEKDAYS = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.5, 0.7])
CONFIG = """[forecast]
frequency = "{frequency}"
horizon = {horizon}
[hierarchy]
product = ["category"]
[orders]
lead_time = {lead_time}
review = {review}
"""


@dataclass(frozen=True)
class Routine:
    frequency: str
    horizon: int
    lead_time: int
    review: int


ROUTINES = {
    "days, ordered weekly": Routine("day", 14, 2, 7),
    "weeks": Routine("week", 4, 1, 1),
    "days, ordered daily": Routine("day", 7, 2, 1),
}


def simulate_demand(rates: np.ndarray, days: int, random: np.random.Generator) -> np.ndarray:
    """Days x pairs. Each level wanders by about 15% over months, and a day's variance is 1.5 times its mean."""
    drift = np.zeros((days, len(rates)))
    for day in range(1, days):
        drift[day] = 0.99 * drift[day - 1] + random.normal(0, 0.021, len(rates))
    means = rates * np.exp(drift) * np.resize(WEEKDAYS, days)[:, None]
    return random.negative_binomial(2 * means, 2 / 3).astype(float)


def trade_for_a_year(root: Path, routine: Routine) -> pl.DataFrame:
    """A row for each order: its pair, the risk that was published with it, and whether the stock `lasted`."""
    random, days = np.random.default_rng(0), 7 if routine.frequency == "week" else 1
    kinds = product(DAILY_RATES, SERVICES, range(PRODUCTS_OF_A_KIND))
    products = pl.DataFrame(list(kinds), ["rate", "service_level", "category"], orient="row").with_row_index("product")
    pairs = products.join(pl.DataFrame({"store": range(STORES)}), how="cross").cast({"product": str, "store": str})
    keys, rates = pairs.select("store", "product"), pairs["rate"].to_numpy() * random.uniform(0.7, 1.3, len(pairs))
    demand = simulate_demand(rates, DAYS_BEFORE + DAYS + 14, random).reshape(-1, days, len(pairs)).sum(axis=1)
    before, lead_time, review = DAYS_BEFORE // days, routine.lead_time, routine.review

    def dated(period: int, **columns: np.ndarray) -> pl.DataFrame:
        return keys.with_columns(date=FIRST_DAY + timedelta(days * period), **columns)

    (root / "data").mkdir(parents=True)
    (root / "shelfcast.toml").write_text(CONFIG.format(**vars(routine)))
    products.select("product", "category").write_csv(root / "data/products.csv")
    products.select("product", "service_level").write_csv(root / "data/supply.csv")
    opening = np.rint(rates * days * lead_time)
    shop = Shop(opening, np.full(len(pairs), NEVER), len(demand) - before)
    sales, stock = [dated(past, units=demand[past]) for past in range(before)], [dated(before - 1, on_hand=opening)]
    due, risks, short = [dated(before, units=0 * opening)], [], []
    for now in range(before, len(demand)):
        if shop.now % review == 0 and shop.now * days < DAYS:
            pl.concat(sales).filter(pl.col("units") > 0).write_parquet(root / "data/sales.parquet")
            pl.concat(stock).write_parquet(root / "data/stock.parquet")
            coming = pl.concat(due).filter(pl.col("date") >= FIRST_DAY + timedelta(days * now))
            coming.rename({"date": "arrives"}).write_csv(root / "data/open_orders.csv")
            shelfcast.run(root, direct=True)
            orders = keys.join(shelfcast.sql("FROM orders", root), on=keys.columns, maintain_order="left")
            shop.order(orders["units"].to_numpy(), np.full(len(pairs), lead_time))
            due.append(dated(now + lead_time, units=orders["units"].to_numpy()))
            risks.append(orders["stockout_risk"])
        lost, left, _ = shop.trade(demand[now])
        sales.append(dated(now, units=demand[now] - lost))
        stock.append(dated(now, on_hand=left))
        short.append(lost > 0)
    cycles = np.reshape(short[lead_time : lead_time + review * len(risks)], (len(risks), review, -1))
    return pl.concat(
        pairs.with_columns(risk=risk, lasted=~cycle.any(axis=0)) for risk, cycle in zip(risks, cycles, strict=True)
    )


def rows(names: list[str]) -> Iterator[list[object]]:
    for name in names:
        with TemporaryDirectory() as scratch:
            orders = trade_for_a_year(Path(scratch, "shop"), ROUTINES[name])
        means = orders.group_by("service_level", "rate").agg(pl.mean("lasted"), promised=1 - pl.mean("risk"))
        for service in SERVICES:
            own = means.filter(service_level=service).sort("rate").select("lasted", "promised")
            yield [name, f"{service:.0%}", *(f"{lasted:.1%} ({promised:.1%})" for lasted, promised in own.rows())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ROUTINES, default=list(ROUTINES))
    show(["Shop", "Asked", *(f"{rate:g} a day" for rate in DAILY_RATES)], rows(parser.parse_args().only))


if __name__ == "__main__":
    main()
