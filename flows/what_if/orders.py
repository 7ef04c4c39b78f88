"""Tonight's orders under another plan, worked out by the same steps as a night's."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.ordering.terms import with_terms
from shelfcast.flows.forecast.lay_out import lay_out_part
from shelfcast.flows.forecast.prices import rounded
from shelfcast.flows.orders.demand import read_forecast
from shelfcast.flows.orders.handovers import handed_over
from shelfcast.flows.orders.proposals import propose_for
from shelfcast.flows.what_if.kept_night import KeptNight, Outcome
from shelfcast.flows.what_if.money import Watched
from shelfcast.models.orders.forecast import PairForecast
from shelfcast.warehouse.results import write_files

ORDER_COLUMNS = {
    "store": pl.String,
    "product": pl.String,
    "planned": pl.Boolean,
    "supplier": pl.String,
    "arrives": pl.Date,
    "base_units": pl.Float64,
    "units": pl.Float64,
    "base_cost": pl.Float64,
    "cost": pl.Float64,
}


def orders_under(watched: Watched, outcome: Outcome) -> pl.DataFrame:
    """ORDER_COLUMNS, for each of the watched series whose stock is known."""
    found = [pl.DataFrame(schema=ORDER_COLUMNS)]
    night = watched.night
    basis = night.basis
    stock = night.stock
    if stock is None:
        return found[0]
    frequency = basis.chain.timeline.periods.frequency
    for number in watched.rows_by_partition():
        forecast = _forecast_for_orders(night, outcome, number)
        expected = forecast.pairs.select(KEY).with_columns(expected=forecast.mean.sum(axis=1))
        lines = stock.orders.rename({"units": "base_units"}).join(expected, on=KEY, maintain_order="left")
        # A product's successor may lie outside the watched, so all lines take part in the handovers.
        lines, lots, forecast = handed_over(
            outcome.chain, [basis.partitions[number]], lines=lines, lots=stock.lots, forecast=forecast
        )
        lines = lines.join(watched.series.select(*KEY, "planned"), on=KEY, maintain_order="left")
        if len(lines):
            lines, _ = with_terms(basis.supply, lines, basis.chain.hierarchy, basis.order_settings, frequency)
            lines = lines.join(_regular_prices(night, outcome, number), on=KEY, how="left", maintain_order="left")
            rows = propose_for(lines, lots, forecast.of(lines), outcome.chain, delays=stock.delays).rows
            rows = rows.with_columns(base_cost=pl.col("base_units") * pl.col("unit_cost"))
            found.append(rows.select(*ORDER_COLUMNS).cast(pl.Schema(ORDER_COLUMNS)))
    return pl.concat(found).sort(KEY)


def _regular_prices(night: KeptNight, outcome: Outcome, number: int) -> pl.DataFrame:
    partition = night.basis.partitions[number]
    prices = outcome.predicted[number].prices if number in outcome.predicted else night.plan.prices(partition)
    return partition.series.select(KEY).with_columns(regular_price=rounded(prices.regular[:, 0]))


def _forecast_for_orders(night: KeptNight, outcome: Outcome, number: int) -> PairForecast:
    """A night orders from its written results, so a partition's are written here too, outside the project."""
    basis = night.basis
    partition = basis.partitions[number]
    job = basis.job(partition, outcome.chain)
    files, _ = lay_out_part(
        job, outcome.blends[number], outcome.overrides[number], outcome.factors, basis.forecast_settings, basis.spreads
    )
    with TemporaryDirectory(prefix="shelfcast-what-if-") as scratch:
        write_files(Path(scratch), files, str(number))
        return read_forecast(Path(scratch), outcome.chain, [partition], basis.spreads)
