"""One product in some stores, whose price for a span of days is open; and the prices that its history covers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.etl.panel.partitions import Partition
from shelfcast.etl.scenario.night_plan import prices_ahead
from shelfcast.etl.scenario.other_plan import OtherPlan, lay_over
from shelfcast.flows.what_if.kept_night import KeptNight, Outcome
from shelfcast.flows.what_if.money import Watched, as_written
from shelfcast.models.combine.change import TwoPlans
from shelfcast.models.demand.drivers import REGULAR_PRICE
from shelfcast.models.demand.price_path import SETTINGS
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Covered:
    """For each of an offer's pairs, the prices that the evidence covers. NaN where it covers none."""

    lowest: np.ndarray
    highest: np.ndarray
    notes: list[Alert]


@dataclass(frozen=True, kw_only=True)
class Offer:
    night: KeptNight
    pairs: pl.DataFrame  # rows of `KeptNight.series`, in its order, with the span's first `date` and its `end`
    promotion: str | None = None  # the kind of promotion that comes with the price
    keeps_lower_prices: bool = False  # whether the plan's price stays in the periods in which it is the lower

    @cached_property
    def watched(self) -> Watched:
        series = self.night.series
        of_product = pl.col("product") == self.pairs["product"][0]
        planned = series.select(of_product & pl.col("store").is_in(self.pairs["store"].implode())).to_series()
        return Watched.of(self.night, planned.to_numpy())

    @property
    def partition(self) -> Partition:
        return self.night.basis.partitions[self.pairs["part"][0]]

    @property
    def label(self) -> str:
        return self.night.label_of(self.pairs["product_code"][0])

    @property
    def base(self) -> np.ndarray:
        """Pairs x horizon: tonight's units, without the promotions that nobody has planned."""
        return self.night.tonight.planned_means[self.partition.number][self.pairs["row"].to_numpy()]

    def plan_at(self, prices: np.ndarray | float) -> OtherPlan:
        """`prices` is one for all pairs, or one for each."""
        spans = self.pairs.select("store", "product", "date", "end")
        offered = spans.with_columns(price=np.broadcast_to(prices, len(spans)).astype(np.float64))
        # Of two spans, the one that begins later or is listed later wins.
        tables = {"prices": pl.concat([offered, self._lower_prices(offered)]) if self.keeps_lower_prices else offered}
        if self.promotion:
            tables["promotions"] = spans.rename({"date": "start"}).with_columns(kind=pl.lit(self.promotion))
        return lay_over(self.night.plan, tables)

    def _lower_prices(self, offered: pl.DataFrame) -> pl.DataFrame:
        """Rows like those `offered`, for the periods of their spans in which the plan has a lower price."""
        timeline = self.night.basis.chain.timeline
        edges = timeline.edges[timeline.length :]
        assumed = self.night.plan.prices(self.partition).assumed[self.pairs["row"].to_numpy()]
        pair, period = np.nonzero(assumed < offered["price"].to_numpy()[:, None])
        lower = offered[pair].with_columns(
            date=pl.max_horizontal("date", pl.Series(edges[period])),
            end=pl.min_horizontal("end", pl.Series(edges[period + 1] - 1)),
            price=assumed[pair, period].astype(np.float64),
        )
        return lower.filter(pl.col("date") <= pl.col("end"))

    def outcome_at(self, prices: np.ndarray | float) -> Outcome:
        return self.night.under(self.plan_at(prices))

    def at(self, prices: np.ndarray | float) -> TwoPlans:
        """The watched series, as what-if gives them for these prices."""
        return self.watched.two_plans(self.outcome_at(prices))

    def first_prices(self) -> np.ndarray:
        """Each pair's regular price at the start of its span."""
        timeline = self.night.basis.chain.timeline
        first = timeline.periods.numbers(self.pairs["date"].to_numpy()) - timeline.length
        regular = self.night.plan.prices(self.partition).regular
        return as_written(regular[self.pairs["row"].to_numpy(), first].astype(np.float64))

    def covered(self) -> Covered:
        """A rise changes the regular price. A cut does so too, or else is temporary, and each has its own evidence."""
        effects = self.night.price_effects.filter(pl.col("changes") > 0, product=self.pairs["product"][0])
        regular_low, regular_high = _range_of(effects.filter(kind=REGULAR_PRICE))
        deal_low, _ = _range_of(effects.filter(pl.col("kind") != REGULAR_PRICE))
        now = self.first_prices()
        lasting = self._cut_would_last(now)

        lowest = np.where(lasting, regular_low, np.fmin(deal_low, now))
        highest = np.where(lasting, regular_high, np.fmax(regular_high, now))
        known = ~np.isnan(now) & (lowest < highest)
        notes = []
        if lasting.any() and deal_low < np.fmin(regular_low, np.nanmin(now)):
            message = (
                f"A cut over these dates counts as a new regular price. Temporary cuts of {self.label} have gone "
                f"down to {deal_low:,.2f}: to see those prices, give a shorter span, or a promotion."
            )
            notes.append(Alert("lasting_cut", "info", message))
        return Covered(
            lowest=as_written(np.where(known, lowest, np.nan)),
            highest=as_written(np.where(known, highest, np.nan)),
            notes=notes,
        )

    def _cut_would_last(self, now: np.ndarray) -> np.ndarray:
        """For each pair, whether the price path takes a cut over its span for a new regular price."""
        halved = np.nan_to_num(now / 2, nan=1)
        regular = prices_ahead(self.plan_at(halved).chain, self.partition).regular[self.pairs["row"].to_numpy()]
        return np.asarray((regular < np.exp(SETTINGS.same_price) * halved[:, None]).any(axis=1) & ~np.isnan(now))


def _range_of(effects: pl.DataFrame) -> tuple[float, float]:
    """The lowest and the highest price of these rows of `price_effects`; NaN if there are none."""
    ends = effects.select(pl.min("lowest_price"), pl.max("highest_price"))
    lowest, highest = ends.fill_null(np.nan).row(0)
    return lowest, highest


def chosen_pairs(night: KeptNight, product: str | None, stores: Sequence[str]) -> pl.DataFrame:
    """Rows of `KeptNight.series`. Each of `stores` is an id or a group, and none stands for all."""
    hierarchy = night.basis.chain.hierarchy
    pairs = night.series
    if product is not None:
        if product not in hierarchy.products.ids:
            named = hierarchy.products.ids.filter(hierarchy.products.names == product).to_list()
            hint = f"That is the name of {name_some(named)}: give the id." if named else "Give one product's id."
            raise InputError(f'The published forecast has no product "{product}". {hint}')
        pairs = pairs.filter(product=product)
    if stores:
        chosen = np.zeros(len(hierarchy.stores.ids), bool)
        for name in stores:
            under = (hierarchy.stores.under(level, name) for level in reversed(hierarchy.stores.levels))
            if (members := next((found for found in under if found.any()), None)) is None:
                raise InputError(f'The published forecast has no store or group of stores "{name}". Check the id.')
            chosen |= members
        pairs = pairs.filter(chosen[pairs["store_code"].to_numpy()])
    if pairs.is_empty():
        raise InputError(f'The product "{product}" has no forecast in {name_some(list(stores))}.')
    return pairs
