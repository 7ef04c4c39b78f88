"""Hands some pairs and their stock to the order policy, and dates its answers."""

import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain
from shelfcast.flows.forecast.results import by_period
from shelfcast.flows.orders.lines import moments, timing_of
from shelfcast.models.orders.deliveries import late_chances
from shelfcast.models.orders.forecast import PairForecast
from shelfcast.models.orders.workings import Workings, work_out_orders
from shelfcast.models.structure.periods import STEPS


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
    pairs: pl.DataFrame, lots: pl.DataFrame, forecast: PairForecast, chain: Chain, *, delays: pl.DataFrame
) -> Workings:
    """Its rows are those of `orders`, with the terms and all that exceptions need. `delays` are from `fit_delays`."""
    timeline = chain.timeline
    ordering, timing = timing_of(pairs, chain)
    # A product that is replaced is ordered only for the days before that.
    replaced_from = pairs["replaced_from"].to_numpy()
    replaced = timing.arrives >= replaced_from
    until = np.where(replaced, timing.until, np.minimum(timing.until, replaced_from))
    timing = timing._replace(until=until, next_order=np.minimum(timing.next_order, until))
    demand = forecast.demand(timing.until)
    rows, projection, lines = work_out_orders(
        pairs,
        lots,
        demand=demand,
        timing=timing,
        ordering=ordering & ~replaced,
        late=late_chances(delays, pairs["supplier"]),
        step=STEPS[timeline.periods.frequency],
    )
    rows = rows.with_columns(
        reason=pl.when(pl.Series(replaced)).then(pl.lit("replaced")).otherwise("reason"),
        arrives=timeline.periods.starts(timeline.length + timing.arrives),
        next_delivery=timeline.periods.starts(timeline.length + rows["next_delivery"].to_numpy()),
        empty_from=timeline.periods.starts(timeline.length + timing.served),
    )
    return Workings(rows=rows, projection=projection, lines=lines)


def projection_rows(workings: Workings, timeline: Timeline) -> pl.DataFrame:
    """Those of `stock_projection`."""
    projection = workings.projection
    dated = by_period(workings.rows.select(KEY), "date", timeline.edges[timeline.length : -1])
    return dated.with_columns(on_hand=projection.on_hand.T.ravel(), stockout_risk=projection.risks.T.ravel())
