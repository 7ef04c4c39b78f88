"""A simulated shop with 95% service, whose suppliers are late one time in four, by one to three days.

Every order is proposed by a whole run and placed in the order book. The deliveries come back in the table `receipts`.
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import shelfcast
from benchmarks.cases import show
from benchmarks.service import FIRST_DAY, simulate_demand
from shelfcast.models.orders.lines import NEVER
from shelfcast.models.orders.shop import Shop

DAYS_BEFORE = 182
LEAD_TIME = 2
LONGEST_DELAY = 3
LATE_SHARE = 0.25
DAILY_RATES = (1.0, 6.0, 40.0)
SUPPLIERS = 60  # every third is always on time; each has a product of each rate
STORES = 2
CONFIG = "[forecast]\nhorizon = 14\n[orders]\nlead_time = {lead_time}\nreview = {review}\nlearn_delays = {learns}\n"


@dataclass(frozen=True, kw_only=True)
class Routine:
    review: int
    orders: int
    unscored: int  # the first so many, while the suppliers are not yet known


ROUTINES = {"weekly": Routine(review=7, orders=36, unscored=12), "daily": Routine(review=1, orders=70, unscored=21)}


def trade(root: Path, routine: Routine, *, learns: bool) -> pl.DataFrame:
    """For each pair, the share of the spans between deliveries in which its stock `lasted`, and its mean `stock`."""
    random = np.random.default_rng(0)
    products = pl.DataFrame({"supplier": range(SUPPLIERS)}).join(pl.DataFrame({"rate": DAILY_RATES}), how="cross")
    products = products.with_row_index("product").with_columns(punctual=pl.col("supplier") % 3 == 0)
    pairs = products.join(pl.DataFrame({"store": range(STORES)}), how="cross").cast({"product": str, "store": str})
    keys = pairs.select("store", "product")
    days = routine.orders * routine.review + LEAD_TIME + LONGEST_DELAY
    demand = simulate_demand(pairs["rate"].to_numpy(), DAYS_BEFORE + days, random)
    # A supplier's lorry is late for all its stores and products at once.
    shape = (routine.orders, SUPPLIERS)
    delays = (random.random(shape) < LATE_SHARE) * random.integers(1, LONGEST_DELAY + 1, shape)
    delays = delays[:, pairs["supplier"].to_numpy()] * ~pairs["punctual"].to_numpy()

    def day_of(number: int) -> date:
        return FIRST_DAY + timedelta(DAYS_BEFORE + int(number))

    (data := root / "data").mkdir(parents=True)
    (root / "shelfcast.toml").write_text(
        CONFIG.format(lead_time=LEAD_TIME, review=routine.review, learns=str(learns).lower())
    )
    products.select("product", "supplier").write_csv(data / "supply.csv")
    left = np.ceil(pairs["rate"].to_numpy() * (LEAD_TIME + 2))
    shop = Shop(left, np.full(len(pairs), NEVER), days)
    sales = [keys.with_columns(date=day_of(past - DAYS_BEFORE), units=demand[past]) for past in range(DAYS_BEFORE)]
    receipts, short, stock = [], [], []
    for now in range(days):
        number, since_order = divmod(now, routine.review)
        if not since_order and number < routine.orders:
            pl.concat(sales).filter(pl.col("units") > 0).write_parquet(data / "sales.parquet")
            keys.with_columns(on_hand=left, date=day_of(now - 1)).write_csv(data / "inventory.csv")
            if receipts:
                pl.concat(receipts).filter(pl.col("date") < day_of(now)).write_csv(data / "receipts.csv")
            shelfcast.run(root, direct=True)
            placed = keys.join(shelfcast.place(root), on=keys.columns, how="left", maintain_order="left")
            shop.order(placed["units"].fill_null(0).to_numpy(), LEAD_TIME + delays[number])
            came_on = pl.Series([day_of(now + LEAD_TIME + delay) for delay in delays[number]])
            receipts.append(placed.select(*keys.columns, "order", "units", date=came_on).drop_nulls())
        lost, left, _ = shop.trade(demand[DAYS_BEFORE + now])
        sales.append(keys.with_columns(date=day_of(now), units=demand[DAYS_BEFORE + now] - lost))
        short.append(lost > 0)
        stock.append(left)

    # Daily deliveries overtake one another, so there a span is a day.
    starts = np.arange(routine.orders)[:, None] * routine.review + LEAD_TIME + delays * (routine.review > LONGEST_DELAY)
    short_before = np.vstack([np.zeros(len(pairs)), np.cumsum(short, axis=0)])
    in_span = np.diff(np.take_along_axis(short_before, starts[routine.unscored :], axis=0), axis=0)
    scored = slice(routine.unscored * routine.review, routine.orders * routine.review)
    return pairs.with_columns(lasted=(in_span == 0).mean(axis=0), stock=np.mean(stock[scored], axis=0))


def rows(names: list[str], learning: list[bool]) -> Iterator[list[object]]:
    for name in names:
        for learns in learning:
            with TemporaryDirectory() as scratch:
                pairs = trade(Path(scratch, "shop"), ROUTINES[name], learns=learns)
            for (punctual,), own in pairs.sort("punctual", descending=True).group_by("punctual", maintain_order=True):
                by_rate = own.group_by("rate").agg(pl.mean("lasted")).sort("rate")["lasted"]
                services = [f"{share:.1%}" for share in (own["lasted"].mean(), *by_rate)]
                days = f"{own['stock'].sum() / own['rate'].sum():.1f}"
                yield [name, "on time" if punctual else "late", "yes" if learns else "no", *services, days]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ROUTINES, default=list(ROUTINES))
    parser.add_argument("--learning", nargs="+", choices=["no", "yes"], default=["no", "yes"])
    options = parser.parse_args()
    warnings.simplefilter("ignore", shelfcast.AlertWarning)  # the simulated dates are stale
    header = [
        "Ordered",
        "Suppliers",
        "Delays learnt",
        "Service",
        *(f"{rate:g} a day" for rate in DAILY_RATES),
        "Days of stock",
    ]
    show(header, rows(options.only, [answer == "yes" for answer in options.learning]))


if __name__ == "__main__":
    main()
