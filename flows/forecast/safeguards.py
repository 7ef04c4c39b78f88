"""Tells where a safeguard stepped in: sales that were not believed, and forecasts that were not."""

import json

import numpy as np
import polars as pl

from shelfcast.models.combine.blend import Blend
from shelfcast.models.demand.spikes import SETTINGS as SPIKES
from shelfcast.models.structure.panel import Panel
from shelfcast.warehouse.alert import Alert, name_some

BLEND, PLAIN = "blend", "plain"  # as `model_fits` names them
NEWS_DAYS = 56


def plain_rows(pairs: pl.DataFrame, blended: Blend) -> pl.DataFrame:
    """The series whose forecast was replaced, with its total as it is (`units`) and as it was (`rejected`)."""
    rows = np.flatnonzero(blended.replaced)
    return pairs[rows].with_columns(
        units=blended.mean[rows].sum(axis=1, dtype=np.float64), rejected=blended.rejected[rows].astype(np.float64)
    )


def plain_fits(plain: pl.DataFrame) -> pl.DataFrame:
    """A row of `model_fits` for each of `plain_rows`."""
    reasons = [
        f"the blend gave {rejected:,.0f} units over the horizon, far from what the history bears out"
        for rejected in plain["rejected"]
    ]
    parameters = [json.dumps({"units": round(units, 1)}) for units in plain["units"]]
    return plain.select(
        route=pl.lit(BLEND),
        product_node="product",
        store_node="store",
        requested=pl.lit(BLEND),
        model=pl.lit(PLAIN),
        reason=pl.Series(reasons, dtype=pl.String),
        parameters=pl.Series(parameters, dtype=pl.String),
    )


def plain_forecast_alerts(plain: pl.DataFrame) -> list[Alert]:
    """The largest series are named first."""
    if plain.is_empty():
        return []
    pairs = plain.sort("units", descending=True, maintain_order=True).select("product", "store")
    names = [f"product {product} in store {store}" for product, store in pairs.rows()]
    message = (
        f"The forecast of {len(names):,} series made no sense beside their history, so each has the mean of its recent "
        f"sales instead: {name_some(names)}. The view model_fits lists them, with model '{PLAIN}'."
    )
    return [Alert("plain_forecast", "warning", message)]


def outlier_rows(pairs: pl.DataFrame, starts: np.ndarray, recorded: Panel, cleaned: Panel) -> pl.DataFrame:
    """The recent sales that are a gross multiple of what was believed. `starts` has each period's first day."""
    first = max(recorded.periods - recorded.span(NEWS_DAYS), 0)
    units = recorded.units[:, first:]
    seen = recorded.exposure[:, first:] > 0
    row, period = np.nonzero(seen & (units > SPIKES.gross * cleaned.units[:, first:]))
    return pairs[row].with_columns(date=pl.Series(starts[first + period]), units=units[row, period].astype(np.float64))


def outlier_alerts(outliers: pl.DataFrame) -> list[Alert]:
    by_period = outliers.group_by("date", "store").agg(pl.sum("units"), pl.min("product"), products=pl.len())
    names = [
        f"{units:,.0f} units of {f'product {product}' if products == 1 else f'{products:,} products'} "
        f"in store {store} on {date}"
        for date, store, units, product, products in by_period.sort("units", "date", "store", descending=True).rows()
    ]
    message = (
        f"Sales over {SPIKES.gross:.0f} times their usual peak are left out of the forecast: {name_some(names)}. "
        "Correct them in the files. If they are right and will come again, list their days as an event."
    )
    return [Alert("outlying_sales", "warning", message)] if names else []
