"""What the forecast made of empty shelves: the rows behind the view `availability`, and the silent products."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.models.demand.estimate import FittedEffects
from shelfcast.models.structure.panel import Panel
from shelfcast.models.structure.shelf import SOLD_OUT
from shelfcast.warehouse.alert import Alert, name_some

NEWS_DAYS = 238  # of silence, until which an end is told of: eight weeks past the longest wait for one
LEAST_DAYS = 14  # of a silence that is worth a buyer's question
LEAST_PERCENT = 99  # and its probability of being no chance


def gap_rows(pairs: pl.DataFrame, starts: np.ndarray, panel: Panel, effects: FittedEffects) -> pl.DataFrame:
    """A row for each run of periods off the shelf that are alike. `starts` has each period's first day."""
    recorded = np.zeros(panel.units.shape, bool) if panel.shelf is None else panel.shelf >= SOLD_OUT
    percent = effects.gap_percent * panel.listed(0, panel.periods)  # a successor also has the gaps of the old product
    kind = np.pad(percent * np.where(recorded, np.int8(-1), np.int8(1)), ((0, 0), (1, 1)))
    changes = kind[:, 1:] != kind[:, :-1]
    row, first = np.divmod(np.flatnonzero(changes & (kind[:, 1:] != 0)), changes.shape[1])
    stop = np.flatnonzero(changes & (kind[:, :-1] != 0)) % changes.shape[1]
    return pairs[row].with_columns(
        start=pl.Series(starts[first]),
        last=pl.Series(starts[stop - 1]),
        on_shelf=pl.Series((100 - percent[row, first]) / 100),
        recorded=pl.Series(recorded[row, first]),
    )


def silent_rows(
    pairs: pl.DataFrame, starts: np.ndarray, panel: Panel, effects: FittedEffects, baseline: np.ndarray
) -> pl.DataFrame:
    """The series that fell silent within the last year, with nothing to say whether they have ended.

    Each has its `last_sale`, its earlier `rate` in units a period, and whether it is taken as `ended`.
    """
    outlook = effects.outlook
    plain = (effects.gap_percent[:, -1] >= LEAST_PERCENT) & (outlook.silence >= max(panel.span(LEAST_DAYS), 2))
    listed = panel.listed(panel.periods, panel.periods + panel.horizon).any(axis=1)
    has_sold = panel.units.any(axis=1)
    store_trades = panel.openness[panel.store, panel.periods :].any(axis=1)
    rows = np.flatnonzero((plain | outlook.ended) & (outlook.silence <= panel.year) & listed & store_trades & has_sold)
    return pairs[rows].with_columns(
        last_sale=pl.Series(starts[panel.periods - 1 - outlook.silence[rows]]),
        rate=pl.Series(baseline[rows], dtype=pl.Float64),
        ended=pl.Series(outlook.ended[rows]),
    )


def ended_alerts(silent: pl.DataFrame, as_of: date, *, of_demand: bool) -> list[Alert]:
    """`silent` is from `silent_rows`, with labels for its ids. The largest products are named first."""
    ended = silent.filter("ended", pl.col("last_sale") >= as_of - timedelta(NEWS_DAYS))
    products = ended.group_by("product").agg(pl.sum("rate"), pl.max("last_sale"), pl.min("store"), stores=pl.len())
    names = [
        f"product {product} in {f'store {store}' if stores == 1 else f'{stores:,} stores'} (last sold {last_sale})"
        for product, _, last_sale, store, stores in products.sort("rate", "product", descending=True).rows()
    ]
    outcome = "forecast at zero, and not ordered" if of_demand else "forecast by their chance of coming back"
    message = (
        f"Ended, or out of supply? After a long silence these are {outcome}: {name_some(names)}. If one has ended, "
        "give it an `end`. If it will come back, list it in assortment."
    )
    return [Alert("silent_products", "warning", message)] if names else []
