"""Tonight's correction of each level's intervals. It is worked out anew from the live scores, so nothing adds up."""

import polars as pl

from shelfcast.models.combine.live_correction import LiveScores, correction
from shelfcast.warehouse.database import Database
from shelfcast.warehouse.results import empty_result
from shelfcast.warehouse.runs import Run
from shelfcast.warehouse.scoring import interval_misses


def interval_corrections(database: Database, tonight: Run) -> pl.DataFrame:
    """The rows of the view of this name. A level with no scores has none."""
    rows = []
    for (level,), periods in interval_misses(database, tonight).group_by("level", maintain_order=True):
        scores = LiveScores(**{column.name: column.to_numpy() for column in periods.drop("level")})
        rows.append({"level": level} | vars(correction(scores, tonight["frequency"])))
    return pl.DataFrame(rows, schema=empty_result("interval_corrections").schema)
