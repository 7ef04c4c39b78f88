"""One other plan beside tonight's: in units, in money and in tonight's orders."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.scenario.other_plan import OtherPlan, known_rows, lay_over, read_plan_rows
from shelfcast.etl.scenario.plan_evidence import doubts_about
from shelfcast.flows.project import Project
from shelfcast.flows.what_if.kept_night import KeptNight, Outcome, open_night
from shelfcast.flows.what_if.money import Watched
from shelfcast.flows.what_if.orders import orders_under
from shelfcast.models.combine.change import Change, TwoPlans
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.naming import name_and_id

SMALLEST_PRICE_CHANGE = 0.02  # in log units; the effect of less may be lost among others
MONEY_COLUMNS = [
    *("base_revenue", "revenue", "base_margin", "margin", "margin_low", "margin_high"),
    *("margin_change", "margin_change_low", "margin_change_high"),
]
TOTAL_COLUMNS = [
    *("base_units", "units", "units_low", "units_high"),
    *MONEY_COLUMNS,
    *("base_order_units", "order_units", "base_order_cost", "order_cost"),
]


@dataclass(frozen=True, kw_only=True)
class Compared:
    """Each table is worked out when it is first asked for."""

    other: OtherPlan
    outcome: Outcome
    watched: Watched
    doubts: list[Alert]  # about the rows themselves

    @cached_property
    def forecast(self) -> pl.DataFrame:
        """For every pair and period: date, store, product, base and mean."""
        night = self.watched.night
        means = {"base": np.concatenate(night.tonight.means), "mean": np.concatenate(self.outcome.means)}
        return _by_date(night, night.series, KEY, means)

    @cached_property
    def details(self) -> pl.DataFrame:
        """The same for the watched pairs, with their prices and margins."""
        plans = self._plans
        numbers = {"base": plans.base, "mean": plans.mean, "base_price": plans.base_price, "price": plans.price}
        rows = _by_date(self.watched.night, self.watched.series, [*KEY, "planned", "unit_cost"], numbers)
        return rows.select(
            pl.exclude("unit_cost"),
            "unit_cost",
            base_margin=pl.col("base") * (pl.col("base_price") - pl.col("unit_cost")),
            margin=pl.col("mean") * (pl.col("price") - pl.col("unit_cost")),
        )

    @cached_property
    def orders(self) -> pl.DataFrame:
        return orders_under(self.watched, self.outcome)

    @cached_property
    def totals(self) -> pl.DataFrame:
        """TOTAL_COLUMNS of the `pairs` that are planned; and, if they have rivals, of those and of both together."""
        planned = self.watched.planned
        roles = {"planned": [True]} if planned.any() else {}
        if not planned.all():
            roles |= {"rivals": [False], "together": [True, False]}
        rows = []
        for name, flags in roles.items():
            change = self.watched.change(self._plans, np.isin(planned, flags))
            orders = self.orders.filter(pl.col("planned").is_in(flags))
            ordered = {
                f"{plan}order_{measure}": known.sum() if len(known := orders[plan + measure].drop_nulls()) else None
                for plan in ("base_", "")
                for measure in ("units", "cost")
            }
            rows.append({"pairs": name} | as_row(change) | ordered)
        return pl.DataFrame(rows, schema={"pairs": pl.String, **dict.fromkeys(TOTAL_COLUMNS, pl.Float64)})

    @property
    def alerts(self) -> list[Alert]:
        return self.doubts + (self._why_unchanged() or against_price(self.details))

    @property
    def money_alerts(self) -> list[Alert]:
        return missing_costs(self.watched, self._plans)

    @cached_property
    def _plans(self) -> TwoPlans:
        return self.watched.two_plans(self.outcome)

    def _why_unchanged(self) -> list[Alert]:
        night = self.watched.night
        means = zip(self.outcome.means, night.tonight.means, strict=True)
        if not all(np.allclose(mean, base, rtol=1e-4, atol=1e-5) for mean, base in means):
            return []
        tables = {*self.other.chain.laid, *(() if self.other.events is None else ["events"])}
        if not tables:
            reason = (
                "its rows are in the plan already, lie outside the horizon, or name no pair or driver that is known"
            )
        elif tables == {"prices"} and np.allclose(self._plans.price, self._plans.base_price, equal_nan=True):
            reason = "these are the prices that it assumes already"
        elif night.basis.method.by_paper:
            reason = "the paper's method takes no account of prices, promotions, events or drivers"
        else:
            reason = "no effect was learnt for its rows, or their pairs are ended, constant or fixed by an override"
        return [Alert("no_change", "warning", f"The forecast stays as it is: {reason}.")]


def compare(project: Project, given: Mapping[str, Path | pl.DataFrame]) -> Compared:
    """`given` has the other plan's rows, by table."""
    with open_night(project) as night:
        chain = night.basis.chain
        tables = {}
        doubts = []
        for name, source in given.items():
            rows, of_reading = read_plan_rows(name, source, project.settings.input.of(name), chain.hierarchy)
            tables[name], of_ids = known_rows(name, rows, chain.hierarchy)
            doubts += of_reading + of_ids
        other = lay_over(night.plan, tables)
        doubts += doubts_about(other, night.plan, tables)
        if other.events is not None:
            events = night.plan.events.with_rows(other.events, chain.timeline)
            inputs = replace(night.basis.calendar_inputs, events=events)
            trading, calendar, _ = inputs.lay_out(chain.timeline, chain.hierarchy.stores)
            other = replace(other, chain=replace(other.chain, calendar=calendar, openness=trading.openness))
        planned = np.concatenate([other.reaches(partition) for partition in night.basis.partitions])
        return Compared(other=other, outcome=night.under(other), watched=Watched.of(night, planned), doubts=doubts)


def as_row(change: Change) -> dict[str, float | None]:
    """The units and the MONEY_COLUMNS."""
    margin_change = None if change.margin is None or change.base_margin is None else change.margin - change.base_margin
    row = {
        "base_units": change.base,
        "units": change.mean,
        "base_revenue": change.base_revenue,
        "revenue": change.revenue,
        "base_margin": change.base_margin,
        "margin": change.margin,
        "margin_change": margin_change,
    }
    intervals = {
        "units": change.units_interval,
        "margin": change.margin_interval,
        "margin_change": change.change_interval,
    }
    for name, interval in intervals.items():
        row[f"{name}_low"], row[f"{name}_high"] = interval or (None, None)
    return row


def missing_costs(watched: Watched, plans: TwoPlans) -> list[Alert]:
    """A margin that is known for only some of the pairs that sell would pass for that of them all."""
    left_out = (((plans.base > 0) | (plans.mean > 0)) & ~plans.costed).any(axis=1)
    if not plans.costed.any() or not left_out.any():
        return []
    products = watched.night.basis.chain.hierarchy.products
    codes = watched.series.filter(left_out)["product_code"].unique().sort()
    names = name_some([name_and_id(products.names[code], products.ids[code]) for code in codes])
    message = f"Margin leaves out the pairs that have no price, or no unit_cost in supply: those of {names}."
    return [Alert("no_unit_cost", "info", message)]


def against_price(rows: pl.DataFrame) -> list[Alert]:
    """Past price changes often came with something else, such as a product running out."""
    rise = (pl.col("price") / pl.col("base_price")).log()
    moved = rows.filter(rise.abs() > SMALLEST_PRICE_CHANGE, pl.col("base") > 0).group_by("product")
    odd = moved.agg(along=((pl.col("mean") - pl.col("base")) * rise).sum()).filter(pl.col("along") >= 0)
    message = (
        f"The history holds no evidence that a lower price sells more of {name_some(sorted(odd['product']))}: "
        "here the forecast stays, or moves the same way as the price. Do not set a price by it."
    )
    return [Alert("no_evidence", "warning", message)] if len(odd) else []


def _by_date(night: KeptNight, series: pl.DataFrame, labels: list[str], numbers: dict[str, np.ndarray]) -> pl.DataFrame:
    """A row for each of the `series` and each period, by store, product and date. `numbers` are series x horizon."""
    timeline = night.basis.chain.timeline
    order = np.lexsort((series["product_code"].to_numpy(), series["store_code"].to_numpy()))
    return series.select(labels)[np.repeat(order, timeline.horizon)].select(
        pl.Series("date", np.tile(timeline.edges[timeline.length : -1], len(order)), dtype=pl.Date),
        pl.all(),
        *(pl.Series(name, values[order].ravel(), nan_to_null=True) for name, values in numbers.items()),
    )
