"""What the simulated chain knows ahead: prices, promotions, events, closures and an override."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

PLANNED_DAYS = 56
# The price as a share of the regular one, and the lift that the price does not explain.
PROMOTIONS = {"discount": (0.75, 1.1), "display": (1.0, 1.5), "flyer": (0.85, 1.7)}


@dataclass(frozen=True)
class Offers:
    prices: pl.DataFrame
    promotions: pl.DataFrame
    lift: np.ndarray  # products by days


def simulate_offers(products: pl.DataFrame, dates: pl.Series, random: np.random.Generator) -> Offers:
    """Chain-wide prices that rise now and then, and week-long promotions with a dip after them."""
    shape = (products.height, len(dates))
    first_price = products["price"].to_numpy()[:, None]
    price = first_price * 1.05 ** (random.random(shape) < 1 / 300).cumsum(axis=1)
    lift = np.ones(shape)
    thursdays = np.flatnonzero(dates.dt.weekday().to_numpy()[:-6] == 4)
    promotions = []
    for product, week in np.argwhere(random.random((products.height, len(thursdays))) < 0.05).tolist():
        start, kind = int(thursdays[week]), list(PROMOTIONS)[random.integers(len(PROMOTIONS))]
        price[product, start : start + 7] *= PROMOTIONS[kind][0]
        lift[product, start : start + 7] *= PROMOTIONS[kind][1]
        lift[product, start + 7 : start + 14] *= 0.9
        promotions.append((dates[start], dates[start + 6], products["product"][product], kind))
    price = price.round(2)
    changed, day = np.nonzero(np.diff(price, axis=1, prepend=0))
    return Offers(
        prices=pl.DataFrame(
            {"date": dates[day], "product": products["product"][changed], "price": price[changed, day]}
        ),
        promotions=pl.DataFrame(
            promotions, schema={"start": pl.Date, "end": pl.Date, "product": pl.String, "kind": pl.String}, orient="row"
        ),
        lift=lift * (price / first_price) ** products["elasticity"].to_numpy()[:, None],
    )


def simulate_events(stores: pl.DataFrame, dates: pl.Series) -> pl.DataFrame:
    """A street market in one region, on the first Saturday of each month."""
    saturdays = dates.filter((dates.dt.weekday() == 6) & (dates.dt.day() <= 7))
    return pl.DataFrame({"date": saturdays}).with_columns(
        event=pl.lit("Street market"), region=pl.lit(stores["region"][0])
    )


def simulate_closures(stores: pl.DataFrame, dates: pl.Series, end: date) -> pl.DataFrame:
    """Every store closes for Christmas; the last one also had a refit, and plans a stocktaking."""
    christmases = [(day, None) for day in dates.filter((dates.dt.month() == 12) & (dates.dt.day() == 25))]
    own_days = [end + timedelta(offset) for offset in (*range(-75, -70), 12)]
    own = [(day, stores["store"][-1]) for day in own_days if day > dates[0]]
    return pl.DataFrame(christmases + own, schema={"date": pl.Date, "store": pl.String}, orient="row").sort("date")


def simulate_overrides(products: pl.DataFrame, stores: pl.DataFrame, end: date) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "start": [end + timedelta(3)],
            "end": [end + timedelta(5)],
            "product": [products["product"][0]],
            "store": [stores["store"][0]],
            "factor": [1.5],
            "reason": ["Sports tournament next door"],
        }
    )
