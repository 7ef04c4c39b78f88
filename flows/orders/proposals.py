"""Hands some pairs and their stock to the order policy, and dates its answers."""

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain
from shelfcast.flows.forecast.results import by_period
from shelfcast.flows.orders.lines import moments, timing_of
from shelfcast.models.orders.forecast import PairForecast
from shelfcast.models.orders.workings import work_out_orders


def dated_lots(batches: pl.DataFrame, due: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    """Stock `on_hand` and on its way: store, product, units, and the moments at which its sale can `start` and must
    `stop`, in periods from the start of the forecast. `stop` is null where no expiry is given."""
    held = batches.select(
        *KEY,
        units="on_hand",
        start=pl.lit(0.0),
        stop=moments(batches["expires"], timeline, days_later=1),
        on_hand=True,
    )
    coming = due.select(*KEY, "units", start=moments(due["arrives"], timeline), on_hand=False)
    return pl.concat([held, coming], how="diagonal")


def propose_for(
    pairs: pl.DataFrame, lots: pl.DataFrame, forecast: PairForecast, chain: Chain
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `orders`, with the terms and all that exceptions need; and rows of `stock_projection`."""
    timeline = chain.timeline
    ordering, timing = timing_of(pairs, chain)
    # A product that is replaced is ordered only for the days before that.
    replaced_from = pairs["replaced_from"].to_numpy()
    replaced = timing.arrives >= replaced_from
    until = np.where(replaced, timing.until, np.minimum(timing.until, replaced_from))
    timing = timing._replace(until=until, next_order=np.minimum(timing.next_order, until))
    demand = forecast.demand(timing.until)
    rows, projection = work_out_orders(
        pairs, lots, demand=demand, timing=timing, ordering=ordering & ~replaced, year=round(timeline.periods.year)
    )
    rows = rows.with_columns(
        reason=pl.when(pl.Series(replaced)).then(pl.lit("replaced")).otherwise("reason"),
        arrives=timeline.periods.starts(timeline.length + timing.arrives),
        next_delivery=timeline.periods.starts(timeline.length + rows["next_delivery"].to_numpy()),
        empty_from=timeline.periods.starts(timeline.length + timing.served),
    )
    dated = by_period(pairs.select(KEY), "date", timeline.edges[timeline.length : -1])
    return rows, dated.with_columns(on_hand=projection.on_hand.T.ravel(), stockout_risk=projection.risks.T.ravel())
