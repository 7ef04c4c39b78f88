"""Reads back a run's forecast for the order policy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.ordering.alerts import KEY
from shelfcast.etl.panel.build import Chain
from shelfcast.etl.panel.partitions import Partition
from shelfcast.flows.orders.lines import moments
from shelfcast.models.combine.part_names import UNPLANNED
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.numerics.windows import ratio
from shelfcast.models.orders.forecast import PairForecast
from shelfcast.models.orders.lines import NEVER


def read_forecast(folder: Path, chain: Chain, partitions: list[Partition], spreads: Spreads) -> PairForecast:
    """From the results in a run's folder. Nothing is bought for promotions that nobody has planned."""
    timeline = chain.timeline
    lives = pl.concat(partition.series.select(*KEY, "end", "last_day") for partition in partitions)
    lives = lives.with_columns(end=(pl.col("end").cast(pl.Int64) - timeline.length).clip(0, NEVER))
    pairs = pl.read_parquet(folder / "series_noise", glob=False).join(lives, on=KEY).sort(KEY)
    numbered = pairs.select(KEY).with_row_index("row")

    def by_period(result: str, *columns: str) -> np.ndarray:
        """Columns x pairs x horizon."""
        values = np.zeros((len(columns), len(pairs), timeline.horizon))
        for path in (folder / result).iterdir():
            rows = pl.read_parquet(path, columns=["date", *KEY, *columns], glob=False).join(numbered, on=KEY)
            periods = timeline.periods.numbers(rows["date"].to_numpy()) - timeline.length
            values[:, rows["row"].to_numpy(), periods] = rows.select(columns).to_numpy().T
        return values

    published = by_period("forecast", "mean")[0]
    planned = published - _unplanned_units(folder, numbered, timeline.horizon)
    forecast = PairForecast(
        pairs=pairs,
        mean=planned,
        deviations=by_period("doubts", "unusual", "lifted") * ratio(planned, published),
        # The live correction is shared by all pairs, so a few surprising products would overstock the steady ones.
        spreads=replace(spreads, corrections={}),
        frequency=timeline.periods.frequency,
    )
    forecast.cut_last_periods(moments(pairs["last_day"], timeline, days_later=1).to_numpy())
    return forecast


def _unplanned_units(folder: Path, numbered: pl.DataFrame, horizon: int) -> np.ndarray:
    """Pairs x horizon. `numbered` gives each pair's row."""
    units = np.zeros((len(numbered), horizon))
    for path in (folder / "part_lists").iterdir():
        lists = pl.scan_parquet(path, glob=False).filter(part=UNPLANNED).collect().join(numbered, on=KEY)
        period = pl.int_ranges("skipped", pl.col("skipped") + pl.col("units").list.len())
        cells = lists.select("row", "units", period=period).explode("period", "units")
        units[cells["row"].to_numpy(), cells["period"].to_numpy()] = cells["units"].to_numpy()
    return units
