"""A worker's second turn at a partition, once reconciling and overrides are known: the final forecast."""

import numpy as np

from shelfcast.flows.forecast.job import Job
from shelfcast.flows.forecast.part_lists import part_tables
from shelfcast.flows.forecast.results import result_frames
from shelfcast.flows.forecast.totals import Overridden, reconciled
from shelfcast.models.combine.part_names import OVERRIDE, STORE_TREND, UNPLANNED
from shelfcast.models.combine.partition import PartForecast
from shelfcast.models.combine.spread import Spreads
from shelfcast.models.combine.totals import Block, lowest_group_block, on_grain, series_block
from shelfcast.models.settings import ForecastSettings
from shelfcast.warehouse.results import encode_results


def lay_out_part(
    job: Job,
    blended: PartForecast,
    changes: Overridden,
    factors: np.ndarray,
    settings: ForecastSettings,
    spreads: Spreads,
) -> tuple[dict[str, bytes], Block]:
    """The files of the final forecast, with its quantiles; and what the partition adds to the levels above products."""
    part = reconciled(blended, factors)
    mean = changes.published(part)
    planned_mean = changes.planned(part)
    before_overrides = on_grain(part.mean)
    later = {
        STORE_TREND: before_overrides - on_grain(blended.mean),
        OVERRIDE: planned_mean - before_overrides,
        UNPLANNED: mean - planned_mean,
    }
    block = series_block(part, mean, model_mean=on_grain(part.with_unplanned))
    tables = dict(result_frames(job.chain, block, settings, spreads))
    tables["series"] = tables["series"].with_columns(status=part.status)
    tables |= part_tables(job, later)
    return encode_results(tables), lowest_group_block(job.chain.hierarchy, block, part)
