"""What a run says of prices and promotions: the path that it assumes, each product's response, and the plan's end."""

import numpy as np
import polars as pl

from shelfcast.etl.panel.build import Chain
from shelfcast.models.demand.elasticities import elasticities
from shelfcast.models.demand.lift import Response
from shelfcast.models.structure.panel import Panel
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.results import empty_result

DECIMALS = 4  # of a price; more would show the rounding of float32
LEAST_UNPLANNED = 0.01  # of the forecast; less is not worth an alert


def price_spans(pairs: pl.DataFrame, dates: np.ndarray, panel: Panel) -> pl.DataFrame:
    """A row for each pair and each run of coming periods with the same prices. `dates` are those of the horizon."""
    if panel.prices is None:
        return empty_result("price_spans")
    price = panel.prices.assumed[:, panel.periods :]
    regular = panel.prices.regular[:, panel.periods :]
    changes = (np.diff(price, axis=1) != 0) | (np.diff(regular, axis=1) != 0)
    edge = np.ones((len(price), 1), bool)
    row, first = np.nonzero(np.hstack([edge, changes]) & (price > 0))
    _, last = np.nonzero(np.hstack([changes, edge]) & (price > 0))
    return pairs[row].with_columns(
        start=pl.Series(dates[first]),
        last=pl.Series(dates[last]),
        regular_price=rounded(regular[row, first]),
        price=rounded(price[row, first]),
    )


def price_effects(pairs: pl.DataFrame, panel: Panel, response: Response) -> pl.DataFrame:
    frames = [empty_result("price_effects")]
    for found in elasticities(panel, response):
        rows = pl.DataFrame(
            {
                "product": pairs["product"].gather(found.series),
                "kind": found.kind,
                "elasticity": rounded(found.mode),
                "elasticity_low": rounded(found.low),
                "elasticity_high": rounded(found.high),
                "lowest_price": rounded(found.lowest_price),
                "highest_price": rounded(found.highest_price),
                "changes": found.changes,
            }
        )
        frames.append(rows)
    return pl.concat(frames, how="vertical_relaxed")


def plan_alerts(chain: Chain, *, units: float, unplanned_units: float) -> list[Alert]:
    """`units` are those of the whole forecast without the `unplanned_units`."""
    if abs(unplanned_units) <= LEAST_UNPLANNED * units:
        return []
    timeline = chain.timeline
    first = timeline.periods.start(timeline.length + chain.plan_reach.deals)
    message = (
        f"The plan of promotions and prices is taken to end before {first}. From then on, each product's usual deals "
        f"are assumed, which change the forecast by {unplanned_units / units:+.0%} in all. Orders do not buy for them. "
        "If the plan is complete for longer, set forecast.planned_until."
    )
    return [Alert("plan_runs_out", "info", message)]


def rounded(values: np.ndarray) -> pl.Series:
    return pl.Series(values.astype(np.float64).round(DECIMALS), nan_to_null=True)
