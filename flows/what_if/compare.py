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
from shelfcast.flows.what_if.notes import (
    against_price,
    fixed_by_overrides,
    money_notes,
    regular_price_outside,
    replaced_cuts,
    why_unchanged,
)
from shelfcast.flows.what_if.orders import orders_under
from shelfcast.models.combine.change import Change, TwoPlans
from shelfcast.warehouse.alert import Alert

CHANGE_COLUMNS = [
    *("base_units", "units", "units_low", "units_high", "base_unplanned_units", "unplanned_units"),
    *("base_revenue", "revenue", "base_margin", "margin", "margin_low", "margin_high"),
    *("margin_change", "margin_change_low", "margin_change_high"),
]
TOTAL_COLUMNS = [*CHANGE_COLUMNS, "base_order_units", "order_units", "base_order_cost", "order_cost"]
OF_NEW_PRICES = ("price_outside", "price_superseded", "price_outranks", "price_lapses")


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
        """For each watched pair and period: its units, its price and its margin under both plans."""
        plans = self._plans
        numbers = {
            "base_units": plans.base,
            "units": plans.mean,
            "base_unplanned_units": plans.base_unplanned,
            "unplanned_units": plans.unplanned,
            "base_price": plans.base_price,
            "price": plans.price,
            "unit_cost": np.broadcast_to(plans.unit_cost, plans.price.shape),
            "base_margin": plans.base * (plans.base_price - plans.unit_cost),
            "margin": plans.mean * (plans.price - plans.unit_cost),
        }
        return _by_date(self.watched.night, self.watched.series, [*KEY, "planned"], numbers)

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
        night = self.watched.night
        plans = self._plans
        unchanged = why_unchanged(night, self.other, self.outcome, plans)
        of_overrides = fixed_by_overrides(self.watched, self.outcome)
        if plans.same_prices:
            # Rows that restate the plan's prices are in no doubt.
            return [alert for alert in self.doubts if alert.kind not in OF_NEW_PRICES] + of_overrides + unchanged
        of_prices = regular_price_outside(night, self.outcome) + replaced_cuts(self.watched, plans)
        return self.doubts + of_prices + of_overrides + (unchanged or against_price(self.details))

    @property
    def money_alerts(self) -> list[Alert]:
        return money_notes(self.watched, self._plans)

    @cached_property
    def _plans(self) -> TwoPlans:
        return self.watched.two_plans(self.outcome)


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
    """By CHANGE_COLUMNS."""
    margin_change = None if change.margin is None or change.base_margin is None else change.margin - change.base_margin
    row = {
        "base_units": change.base,
        "units": change.mean,
        "base_unplanned_units": change.base_unplanned,
        "unplanned_units": change.unplanned,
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


def _by_date(night: KeptNight, series: pl.DataFrame, labels: list[str], numbers: dict[str, np.ndarray]) -> pl.DataFrame:
    """A row for each of the `series` and each period, by store, product and date. `numbers` are series x horizon."""
    timeline = night.basis.chain.timeline
    order = np.lexsort((series["product_code"].to_numpy(), series["store_code"].to_numpy()))
    return series.select(labels)[np.repeat(order, timeline.horizon)].select(
        pl.Series("date", np.tile(timeline.edges[timeline.length : -1], len(order)), dtype=pl.Date),
        pl.all(),
        *(pl.Series(name, values[order].ravel(), nan_to_null=True) for name, values in numbers.items()),
    )
