"""One stored run's errors at every level. See docs/method.md for the measures.

Cells are left out where sales say nothing of the forecast: the store was closed or late, the units were left empty,
or the product was out and demand was forecast. A node is the sum of the cells that are kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from threading import Lock

import numpy as np
import polars as pl

from shelfcast.warehouse.database import Database
from shelfcast.warehouse.interval_misses import DrawDemand, implied_variance, tails
from shelfcast.warehouse.runs import Run
from shelfcast.warehouse.stored_forecast import PAIR, Layout, StoredForecast

MODELS = ("blend", "before_overrides", "seasonal_naive")
OUTCOMES_IN_MEMORY = 20_000_000


@dataclass(frozen=True)
class Outcome:
    """One period, by the numbers of Facts.pairs. One more place stands for all the other pairs."""

    units: np.ndarray
    empty: np.ndarray
    unseen: np.ndarray  # empty, or out of stock
    open_stores: list[str]


class Facts:
    """What warehouse.outcomes holds, with numbers for the pairs' names. Any thread may ask."""

    def __init__(self, database: Database) -> None:
        self._sql, self._lock = database.connection.sql, Lock()
        database.execute("scoring/number_pairs")
        self.pairs = self._sql("FROM numbered_pairs").pl()
        self.on = lru_cache(OUTCOMES_IN_MEMORY // (len(self.pairs) + 1) + 2)(self._read)
        self.numbers_of = lru_cache(2)(self._numbers_of)

    def _numbers_of(self, layout: Layout) -> np.ndarray:
        numbers = layout.pairs.join(self.pairs, PAIR, "left", maintain_order="left")["pair"]
        return numbers.fill_null(len(self.pairs)).to_numpy()

    def _read(self, day: date) -> Outcome:
        with self._lock:
            found = self._sql("FROM numbered_facts WHERE date = $1", params=[day]).pl()
            stores = self._sql("SELECT store FROM trading WHERE date = $1", params=[day]).fetchall()

        def by_pair(weights: pl.Expr) -> np.ndarray:
            values = found.select(weights.cast(pl.Float64).fill_null(0)).to_series().to_numpy()
            return np.bincount(found["pair"].to_numpy(), values, len(self.pairs) + 1)

        empty = pl.col("is_empty")
        units, unseen = by_pair(pl.col("units")), by_pair(empty.is_not_null()) > 0
        return Outcome(units, by_pair(empty) > 0, unseen, [store for (store,) in stores])


@dataclass(frozen=True)
class Cells:
    """One period of the pairs, and then the nodes; zero in those that are left out."""

    kept: np.ndarray
    actual: np.ndarray
    forecasts: np.ndarray  # a row for each of MODELS


class RunScores:
    def __init__(self, run: Run, stored: StoredForecast, facts: Facts, draw_demand: DrawDemand) -> None:
        self.run, self.facts = run, facts
        self.draw_demand = draw_demand
        self.stored = stored
        self._levels, self._sum = stored.layout.levels, stored.layout.level_sums
        self._numbers = facts.numbers_of(stored.layout)
        self._factors = stored.interval_factors()
        self._weight = np.where(stored.scale > 0, stored.revenue, 0)
        self._per_scale = _over(self._weight, np.sqrt(stored.scale))

    def periods(self, due: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
        """For each row of `due`: rows of live_scores, interval_misses and, if it is the last word, group_scores."""
        columns, dates = self.run["quantile_columns"], due["date"].to_list()
        pairs = self.stored.periods("forecast", dates, ["mean", "model_mean", *columns])
        nodes = self.stored.periods("aggregates", dates, ["mean", *columns])
        for period, own, above in zip(due.iter_rows(named=True), pairs, nodes, strict=True):
            cells = self._cells(period, own[:2])
            # Where some of a node's cells are left out, its quantiles shrink in step with its mean.
            kept_share = _over(cells.forecasts[0, own.shape[1] :], above[0], 1)
            scores = self._by_level(cells, np.hstack([own[2:], above[1:] * kept_share]))
            day = pl.lit(period["date"]).alias("date")
            yield "live_scores", scores.with_columns(day, run_id=self.run["run_id"], lead=period["lead"])
            if len(columns) > 1:
                misses = self._misses(period["date"], np.delete(own, 1, axis=0), above)
                yield "interval_misses", misses.with_columns(day, run_id=self.run["run_id"])
            if is_last_word(self.run, period["date"]):
                yield "group_scores", self._by_group(cells).with_columns(day)

    def horizon(self, due: pl.DataFrame) -> pl.DataFrame:
        """The rows of horizon_scores: RMSSE over all the periods, weighted by revenue."""
        count, squares = np.zeros(len(self._weight)), np.zeros((len(MODELS), len(self._weight)))
        means = self.stored.periods("forecast", due["date"].to_list(), ["mean", "model_mean"])
        for period, own in zip(due.iter_rows(named=True), means, strict=True):
            cells = self._cells(period, own)
            count += cells.kept
            squares += (cells.forecasts - cells.actual) ** 2
        errors, weight = np.sqrt(_over(squares, count)) * self._per_scale, self._sum(self._weight * (count > 0))
        wrmsse = [_over(self._sum(own), weight, np.nan) for own in errors]
        return self._rows(count > 0, wrmsse=wrmsse).with_columns(run_id=self.run["run_id"])

    def _cells(self, period: dict[str, date], means: np.ndarray) -> Cells:
        now, earlier = self.facts.on(period["date"]), self.facts.on(period["naive_date"])
        hidden = (now.unseen if self.run["target"] == "demand" else now.empty)[self._numbers]
        kept = self._trading(now, means[0]) & ~hidden
        means = np.where(np.isnan(means), means[0], means)  # model_mean is stored only where it differs
        pairs = np.where(kept, [kept, now.units[self._numbers], *means, earlier.units[self._numbers]], 0)
        every = np.hstack([pairs, self.stored.layout.node_sums(pairs)])
        return Cells(every[0] > 0, every[1], every[2:])

    def _by_level(self, cells: Cells, quantiles: np.ndarray) -> pl.DataFrame:
        levels, actual, (mean, model_mean, _) = self.run["quantiles"], cells.actual, cells.forecasts
        errors, nothing = np.abs(cells.forecasts - actual), np.full(len(self._levels), np.nan)
        pinball = covered = nothing
        if levels:
            miss = actual - quantiles
            loss = np.einsum("q,qs->s", levels, miss) - np.minimum(miss, 0, out=miss).sum(axis=0)
            loss = np.where(cells.kept, loss / len(levels), 0)
            pinball = self._scaled_sum(cells, _over(self._weight * loss, self.stored.absolute_scale))
        if len(levels) > 1:
            covered = self._sum(cells.kept & (actual >= quantiles[0] - 1e-6) & (actual <= quantiles[-1] + 1e-6))
        interval = nothing if len(levels) < 2 else np.full(len(nothing), round(levels[-1] - levels[0], 6))
        return self._rows(
            cells.kept,
            actual=[self._sum(actual)] * len(MODELS),
            weight=[self._sum(self._weight * cells.kept)] * len(MODELS),
            cells=[self._sum(cells.kept)] * len(MODELS),
            forecast=[self._sum(own) for own in cells.forecasts],
            absolute_error=[self._sum(own) for own in errors],
            scaled_error=[self._scaled_sum(cells, own * self._per_scale) for own in errors],
            # Only the published forecast has quantiles.
            scaled_pinball=[pinball, nothing, nothing],
            covered=[covered, nothing, nothing],
            interval=[interval, nothing, nothing],
        ).with_columns(overridden=bool((np.abs(mean - model_mean) > 1e-9 * (1 + mean)).any()))

    def _misses(self, day: date, own: np.ndarray, above: np.ndarray) -> pl.DataFrame:
        """A row for each level, from the mean and then the quantiles of the pairs and of the nodes above them.

        Pairs that sold out are the ones with high demand, so they count too, with a draw of that demand.
        """
        now = self.facts.on(day)
        levels = self.run["quantiles"]
        seen = self._trading(now, own[0]) & ~now.empty[self._numbers]
        mean, demand = np.where(seen, [own[0], now.units[self._numbers]], 0)
        sold_out = seen & now.unseen[self._numbers] & (self.run["target"] == "demand")
        variance = implied_variance(levels, own[1:, sold_out], mean[sold_out])
        demand[sold_out] = self.draw_demand(demand[sold_out], mean[sold_out], variance, day.toordinal())

        node_mean, node_demand = self.stored.layout.node_sums(np.stack([mean, demand]))
        quantiles = np.hstack([own[1:] * seen, above[1:] * _over(node_mean, above[0])])
        judged, promised, missed = np.zeros((3, len(self._levels)))
        for tail in tails(levels, quantiles, np.concatenate([demand, node_demand])):
            count = self._sum(tail.judged)
            judged += count
            promised += tail.chance * count
            missed += self._sum(tail.missed * tail.judged)
        counts = {"factor": self._factors, "tails": judged, "promised": promised, "missed": missed}
        hidden = mean[sold_out].sum() / max(mean.sum(), 1e-9)
        return pl.DataFrame({"level": self._levels} | counts).with_columns(sold_out=hidden)

    def _trading(self, now: Outcome, mean: np.ndarray) -> np.ndarray:
        """For each pair, whether it has a forecast and its store was open."""
        return self.stored.layout.in_stores(now.open_stores) & ~np.isnan(mean)

    def _by_group(self, cells: Cells) -> pl.DataFrame:
        """At the lowest level of groups, in each store."""
        pairs = np.s_[: len(self.stored.pairs)]
        kept, actual, (mean, _, naive) = cells.kept[pairs], cells.actual[pairs], cells.forecasts[:, pairs]
        measures = {
            "revenue": self.stored.revenue[pairs] * kept,
            "actual": actual,
            "forecast": mean,
            "absolute_error": np.abs(mean - actual),
            "naive_error": np.abs(naive - actual),
        }
        sums = dict(zip(measures, self.stored.layout.node_sums(np.stack([*measures.values()])), strict=True))
        nodes = self.stored.nodes.with_columns(**sums).filter(cells.kept[len(kept) :])
        lowest = nodes.filter(product_level=self.run["product_levels"][-2], store_level="store")
        return lowest.drop("store_level").rename({"store_node": "store"})

    def _scaled_sum(self, cells: Cells, values: np.ndarray) -> np.ndarray:
        """NaN for a level in which nothing has a scale."""
        return np.where(self._sum(cells.kept & (self.stored.scale > 0)) > 0, self._sum(values), np.nan)

    def _rows(self, kept: np.ndarray, **by_model: list[np.ndarray]) -> pl.DataFrame:
        """A row for each model, at each level that keeps something."""
        columns = {name: np.concatenate(values) for name, values in by_model.items()}
        labels = {"level": self._levels * len(MODELS), "model": [model for model in MODELS for _ in self._levels]}
        return pl.DataFrame(labels | columns, nan_to_null=True).filter(np.tile(self._sum(kept) > 0, len(MODELS)))


def is_last_word(run: Run, day: date) -> bool:
    """Whether the next run's forecast had not yet taken over."""
    return day < (run["until"] or date.max)


def _over(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom > 0)
