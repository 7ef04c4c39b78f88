"""A project's whole history as dense arrays, read from its published views, and the scores of a forecast against it."""

from dataclasses import dataclass
from itertools import product as combinations
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

import shelfcast
from shelfcast.etl.calendar.periods import Periods

KEY = ["store", "product"]


@dataclass(frozen=True, kw_only=True)
class History:
    """Arrays are pairs x periods."""

    periods: Periods
    pairs: pl.DataFrame  # store and product
    levels: list[np.ndarray]  # for each level, from the chain to the pairs: each pair's node
    units: np.ndarray
    open: np.ndarray  # whether the pair's store traded
    price: np.ndarray  # NaN where none is known
    promoted: np.ndarray
    event: np.ndarray  # the number of an event that falls in the pair's store, or 0

    @classmethod
    def read(cls, root: Path) -> Self:
        def view(name: str) -> pl.DataFrame:
            return shelfcast.sql(f"FROM {name}", root)

        publication = view("publication").row(0, named=True)
        sales = view("sales").filter(pl.col("date") < publication["first_forecast"])
        store_periods = view("store_periods")
        dates = store_periods.filter(pl.col("date") >= sales["date"].min())["date"].unique().sort()
        sales = sales.filter(pl.col("date") >= dates[0])
        periods = Periods(publication["frequency"], dates[0])
        pairs = sales.select(KEY).unique().sort(KEY)
        numbered = pairs.with_row_index("row")
        cells = numbered.join(dates.to_frame(), how="cross", maintain_order="left_right")
        shape = len(pairs), len(dates)

        def marked(rows: pl.DataFrame, value: pl.Expr) -> np.ndarray:
            """From rows with a date and a pair's `row`. Those in one period add up."""
            rows = rows.filter(pl.col("date") >= dates[0], pl.col("date") < publication["first_forecast"])
            found = np.zeros(shape)
            places = rows["row"].to_numpy(), periods.numbers(rows["date"].to_numpy())
            np.add.at(found, places, rows.with_columns(value=value)["value"].to_numpy())
            return found

        def of_pairs(rows: pl.DataFrame) -> pl.DataFrame:
            """A row with no store is about all stores."""
            everywhere = rows.filter(pl.col("store").is_null()).drop("store").join(numbered, on="product")
            return pl.concat([everywhere, rows.join(numbered, on=KEY)], how="diagonal")

        prices = of_pairs(view("prices")).select("row", "date", "price").sort("date", maintain_order=True)
        price = cells.join_asof(prices, on="date", by="row", check_sortedness=False)["price"]
        promoted_days = of_pairs(view("promotions")).select("row", date=pl.date_ranges("start", "end")).explode("date")
        store_nodes = view("store_nodes")
        events = (
            view("calendar_events")
            .with_columns(number=pl.col("event").rank("dense"))
            .join(store_nodes, left_on=["store_level", "store_node"], right_on=["level", "node"])
            .with_columns(period=pl.col("date").map_batches(lambda days: pl.Series(periods.numbers(days.to_numpy()))))
            .sort("number")
            .unique(["store", "period"], keep="first")
        )
        return cls(
            periods=periods,
            pairs=pairs,
            levels=_levels(pairs, view("product_nodes"), store_nodes),
            units=marked(sales.join(numbered, on=KEY), pl.col("units")),
            open=marked(store_periods.filter(status="open").join(numbered, on="store"), pl.lit(1)) > 0,
            price=price.to_numpy().reshape(shape),
            promoted=marked(promoted_days, pl.lit(1)) > 0,
            event=marked(events.join(numbered, on="store"), pl.col("number")),
        )

    def as_array(self, forecast: pl.DataFrame, origin: int, horizon: int) -> np.ndarray:
        """Pairs x horizon, from rows of date, store, product and mean. A pair with no rows is forecast at zero."""
        rows = forecast.join(self.pairs.with_row_index("row"), on=KEY)
        mean = np.zeros((len(self.pairs), horizon))
        mean[rows["row"].to_numpy(), self.periods.numbers(rows["date"].to_numpy()) - origin] = rows["mean"].to_numpy()
        return mean

    def scores(self, mean: np.ndarray, origin: int) -> dict[str, float]:
        """The measures of docs/method.md, for the pairs that sold before `origin`, where their stores were open."""
        past = self.units[:, :origin]
        errors, actual = self._errors(mean, origin)
        share = self._revenue_shares(origin, horizon=mean.shape[1])
        by_level = [_weighted_rmsse(nodes, past, errors, share) for nodes in self.levels]
        return {"wrmsse": np.mean(by_level), "sku_rmsse": by_level[-1], "bias": errors.sum() / actual.sum()}

    def pinball(self, quantile: np.ndarray, level: float, origin: int) -> float:
        """The pairs' pinball loss, each over its mean absolute one-step change, weighted by revenue."""
        errors, _ = self._errors(quantile, origin)
        loss = np.maximum((1 - level) * errors, -level * errors).mean(axis=1)
        scale = _mean_change(self.units[:, :origin], power=1)
        return float(self._revenue_shares(origin, horizon=quantile.shape[1]) @ (loss / scale))

    def _errors(self, forecast: np.ndarray, origin: int) -> tuple[np.ndarray, np.ndarray]:
        """The forecast less the sales, and the sales. Both are zero in a cell that is not scored."""
        ahead = np.s_[:, origin : origin + forecast.shape[1]]
        scored = self.open[ahead] & self.units[:, :origin].any(axis=1, keepdims=True)
        actual = self.units[ahead] * scored
        return forecast * scored - actual, actual

    def _revenue_shares(self, origin: int, *, horizon: int) -> np.ndarray:
        price = self.price[:, origin - 1]
        usual_price = np.nanmedian(price) if np.isfinite(price).any() else 1
        revenue = self.units[:, :origin][:, -horizon:].sum(axis=1).clip(0) * np.nan_to_num(price, nan=usual_price)
        return revenue / revenue.sum()


def _levels(pairs: pl.DataFrame, product_nodes: pl.DataFrame, store_nodes: pl.DataFrame) -> list[np.ndarray]:
    """Every level of products crossed with every level of stores."""

    def by_depth(side: str, nodes: pl.DataFrame) -> list[np.ndarray]:
        return [
            pairs[side].replace_strict(level[side], level["node"].rank("dense")).to_numpy().astype(np.int64)
            for level in nodes.sort("depth").partition_by("depth")
        ]

    return [
        np.unique(products * (stores.max() + 1) + stores, return_inverse=True)[1]
        for products, stores in combinations(by_depth("product", product_nodes), by_depth("store", store_nodes))
    ]


def _weighted_rmsse(nodes: np.ndarray, past: np.ndarray, errors: np.ndarray, weight: np.ndarray) -> float:
    def summed(values: np.ndarray) -> np.ndarray:
        sums = np.zeros((nodes.max() + 1, values.shape[1]))
        np.add.at(sums, nodes, values)
        return sums

    squared_error = (summed(errors) ** 2).mean(axis=1)
    return float(np.bincount(nodes, weight) @ np.sqrt(squared_error / _mean_change(summed(past), power=2)))


def _mean_change(history: np.ndarray, *, power: int) -> np.ndarray:
    """Each row's scale: the mean of its one-step changes since its first sale. With none, infinity leaves it out."""
    started = np.cumsum(history != 0, axis=1)[:, :-1] > 0
    scale = (np.abs(np.diff(history, axis=1)) ** power * started).sum(axis=1) / np.maximum(started.sum(axis=1), 1)
    return np.where(scale > 0, scale, np.inf)
