"""Says where the answer to another plan may mislead. `etl/scenario/plan_evidence.py` does so for the plan's rows."""

import numpy as np
import polars as pl

from shelfcast.etl.scenario.other_plan import OtherPlan
from shelfcast.flows.forecast.prices import LEAST_UNPLANNED
from shelfcast.flows.what_if.kept_night import KeptNight, Outcome
from shelfcast.flows.what_if.money import Watched, as_written
from shelfcast.models.combine.change import TwoPlans
from shelfcast.models.combine.overrides import series_reached
from shelfcast.models.demand.drivers import REGULAR_PRICE
from shelfcast.models.demand.price_path import SETTINGS
from shelfcast.warehouse.alert import Alert, name_some

SMALLEST_PRICE_CHANGE = 0.02  # in log units; the effect of less may be lost among others
LEAST_RISE = 0.01  # as a share of the units; the trees' steps are smaller


def why_unchanged(night: KeptNight, other: OtherPlan, outcome: Outcome, plans: TwoPlans) -> list[Alert]:
    means = zip(outcome.means, night.tonight.means, strict=True)
    if not all(np.allclose(mean, base, rtol=1e-4, atol=1e-5) for mean, base in means):
        return []
    tables = {*other.chain.laid, *(() if other.events is None else ["events"])}
    if not tables and not other.restates_prices:
        reason = "its rows are in the plan already, lie outside the horizon, or name no pair or driver that is known"
    elif tables <= {"prices"} and plans.same_prices:
        reason = "these are the prices that it assumes already"
    elif night.basis.method.by_paper:
        reason = "the paper's method takes no account of prices, promotions, events or drivers"
    else:
        reason = "no effect was learnt for its rows, or their pairs are ended, constant or fixed by an override"
    return [Alert("no_change", "warning", f"The forecast stays as it is: {reason}.")]


def regular_price_outside(night: KeptNight, outcome: Outcome) -> list[Alert]:
    """A price that has been seen in deals alone says little of what it would sell for good."""
    effects = night.price_effects.with_columns(lowest_ever=pl.min("lowest_price").over("product"))
    found = []
    for number, predicted in outcome.predicted.items():
        partition = night.basis.partitions[number]
        regular = predicted.prices.regular
        lowered = np.where(regular < night.plan.prices(partition).regular, regular, np.nan)
        lowest = pl.Series(as_written(np.fmin.reduce(lowered, axis=1).astype(np.float64)), nan_to_null=True)
        products = (
            partition.series.with_columns(price=lowest)
            .group_by("product", "product_code")
            .agg(pl.min("price"))
            .join(effects.filter(kind=REGULAR_PRICE), on="product")
            .filter(pl.col("price").is_between("lowest_ever", "lowest_price", closed="left"))
        )
        found += [
            f"{night.label_of(row['product_code'])} at {row['price']:g} (lowest: {row['lowest_price']:g})"
            for row in products.iter_rows(named=True)
        ]
    message = (
        "A price counts as a new regular price, but only temporary cuts have been so low, so its effect is a guess: "
        f"{name_some(sorted(found))}. For a temporary cut, give an `end` within a few weeks."
    )
    return [Alert("price_outside", "warning", message)] if found else []


def replaced_cuts(watched: Watched, plans: TwoPlans) -> list[Alert]:
    """A new regular price for the whole horizon is easily given without a thought for the deals that are planned."""
    night = watched.night
    on_deal = np.zeros(plans.price.shape, bool)
    for number, rows in watched.rows_by_partition().items():
        path = night.plan.prices(night.basis.partitions[number])
        is_cut = np.log(path.regular / path.assumed)[rows] > SETTINGS.shallowest_deal
        on_deal[(watched.series["part"] == number).to_numpy()] = is_cut
    raised = (on_deal & (np.log(plans.price / plans.base_price) > SETTINGS.shallowest_deal)).any(axis=1)
    names = name_some([night.label_of(code) for code in watched.series.filter(raised)["product_code"].unique().sort()])
    message = f"A higher price takes the place of a planned cut of {names}. Any promotion on those days stays."
    return [Alert("replaces_cut", "info", message)] if raised.any() else []


def fixed_by_overrides(watched: Watched, outcome: Outcome) -> list[Alert]:
    """An override in units keeps its total, so what a plan adds on one of its days is taken from the others."""
    night = watched.night
    chain = night.basis.chain
    overrides = night.basis.overrides.drop_nulls("units")
    series = watched.series.filter("planned")
    if overrides.is_empty() or series.is_empty():
        return []
    moved = np.concatenate(
        [
            ~np.isclose(outcome.blends[number].mean, night.tonight.blends[number].mean, rtol=1e-4)[
                own["row"].to_numpy()
            ]
            for (number,), own in series.group_by("part", maintain_order=True)
        ]
    )
    edges = chain.timeline.edges[chain.timeline.length :]
    product = series["product_code"].to_numpy()
    store = series["store_code"].to_numpy()
    names = []
    for row in overrides.iter_rows(named=True):
        periods = (edges[1:] > np.datetime64(row["start"])) & (edges[:-1] <= np.datetime64(row["end"]))
        if moved[series_reached(row, chain.hierarchy, product=product, store=store)][:, periods].any():
            names.append(f"{row['label']} from {row['start']} to {row['end']}")
    message = (
        f"An override fixes the total units of {name_some(names)}. There, another plan only moves units among the "
        "override's days, stores and products. To let the total move, give the override as a factor."
    )
    return [Alert("fixed_by_override", "warning", message)] if names else []


def money_notes(watched: Watched, plans: TwoPlans) -> list[Alert]:
    """On the units that revenue and margin leave out."""
    return _unplanned_left_out(watched, plans) + _missing_costs(watched, plans)


def _unplanned_left_out(watched: Watched, plans: TwoPlans) -> list[Alert]:
    own = plans.of(watched.planned)
    if abs(own.base_unplanned.sum()) <= LEAST_UNPLANNED * own.base.sum():
        return []
    chain = watched.night.basis.chain
    first = chain.timeline.periods.start(chain.timeline.length + chain.plan_reach.deals)
    message = (
        f"From {first}, the published forecast also expects the usual promotions, which nobody has planned yet. They "
        f"change its units by {own.base_unplanned.sum() / own.base.sum():+.0%}, but have no price, so both plans are "
        "compared without them. If the plan is complete for longer, set forecast.planned_until."
    )
    return [Alert("unplanned_left_out", "info", message)]


def _missing_costs(watched: Watched, plans: TwoPlans) -> list[Alert]:
    """A margin that is known for only some of the pairs that sell would pass for that of them all."""
    left_out = (((plans.base > 0) | (plans.mean > 0)) & ~plans.costed).any(axis=1)
    if not plans.costed.any() or not left_out.any():
        return []
    codes = watched.series.filter(left_out)["product_code"].unique().sort()
    names = name_some([watched.night.label_of(code) for code in codes])
    message = f"Margin leaves out the pairs that have no price, or no unit_cost in supply: those of {names}."
    return [Alert("no_unit_cost", "info", message)]


def against_price(rows: pl.DataFrame) -> list[Alert]:
    """Past price changes often came with something else, such as a product running out."""
    rise = (pl.col("price") / pl.col("base_price")).log()
    moved = rows.filter(rise.abs() > SMALLEST_PRICE_CHANGE, pl.col("base_units") > 0).group_by("product")
    odd = moved.agg(along=((pl.col("units") - pl.col("base_units")) * rise).sum()).filter(pl.col("along") >= 0)
    message = (
        f"The history holds no evidence that a lower price sells more of {name_some(sorted(odd['product']))}: "
        "here the forecast stays, or moves the same way as the price. Do not set a price by it."
    )
    return [Alert("no_evidence", "warning", message)] if len(odd) else []


def rising_with_price(curve: pl.DataFrame) -> list[Alert]:
    """`curve` has the units by rising price."""
    rising = curve.filter(pl.col("units") > (1 + LEAST_RISE) * pl.col("units").cum_min())
    if rising.is_empty():
        return []
    message = (
        f"More sells at {rising['price'][0]:,.2f} than at a lower price, so do not set a price by this curve. A cut "
        "that runs into a planned one can count as a new regular price, which sells less than a deal: try other dates."
    )
    return [Alert("no_evidence", "warning", message)]
