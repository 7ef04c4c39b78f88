"""The shape analysis of one series: its days, weeks or years as segments."""

from typing import Any

import numpy as np

from shelfcast.models.diagnosis.series import Series, unusable
from shelfcast.models.shapes.changes import fewest_segments, find_changes
from shelfcast.models.shapes.clusters import cluster_shapes, rank_families
from shelfcast.models.shapes.difference import difference_p_value
from shelfcast.models.shapes.families import FAMILIES, mean_shape, medoid_shape
from shelfcast.models.shapes.labels import position_labels
from shelfcast.models.shapes.two_level import two_level_forecast
from shelfcast.models.structure.calendar import weekdays

FEWEST_SEGMENTS, MOST_SEGMENTS, MOST_TESTED = 4, 1500, 200
HELD_OUT_ORIGINS = 26


def analyse_shapes(series: Series) -> dict[str, Any]:
    step = series.step
    if step.season < 3:
        return {"reason": "the series has no cycle, so it has no shape"}
    starts, segments = _segments(series)
    if len(segments) < FEWEST_SEGMENTS:
        return {"reason": f"too short: needs {FEWEST_SEGMENTS} whole cycles, has {len(segments)}"}
    if reason := unusable(segments.ravel(), 1):
        return {"reason": reason}
    hourly = step.name == "hour"
    kinds = series.days_off(starts) if hourly else np.zeros(len(starts), bool)
    known = kinds if kinds.any() and not kinds.all() else None
    families = rank_families(segments, known)
    family = next(iter(families))
    shapes, _ = FAMILIES[family].split(segments)
    clusters = cluster_shapes(shapes, 2)
    recent = shapes[-MOST_TESTED:]
    halves = recent[: len(recent) // 2], recent[len(recent) // 2 :]
    window = 14 if hourly else min(8, max(len(shapes) // 4, 2))
    changes = find_changes(shapes, window).starts if len(shapes) >= fewest_segments(window) else []
    agreement = float(np.mean((clusters > 0) == kinds))
    return {
        "cycle": "day" if hourly else "week" if step.name == "day" else "year",
        "segments": len(segments),
        "positions": [f"{place * step.units}h" for place in range(step.season)]
        if hourly
        else position_labels(step.name),
        "families": families,
        "family": family,
        "clusters": [
            {"segments": len(members), "mean": mean_shape(members), "medoid": medoid_shape(members)}
            for members in (shapes[clusters == number] for number in np.unique(clusters))
        ],
        "agreement_with_days_off": None if known is None else max(agreement, 1 - agreement),
        "halves_differ": {f"{method}_p": difference_p_value(*halves, method) for method in ("permutation", "paper")},
        "changes": starts[changes].astype("datetime64[D]"),
        "two_level": _held_out(segments, kinds, family, 7 if hourly else 1),
    }


def _segments(series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The cycles that have no gap, and when each starts."""
    times, step = series.times(), series.step
    days = times.astype("datetime64[D]")
    if step.name == "hour":
        opens = np.diff(days, prepend=days[0] - int((times[0] - days[0]) < np.timedelta64(step.units, "h"))).astype(
            bool
        )
    elif step.name == "day":
        opens = weekdays(days) == 0
    else:
        opens = (days - days.astype("datetime64[Y]")).astype(np.int64) < 365 // step.season
    firsts = np.flatnonzero(opens[: max(len(times) - step.season + 1, 0)])
    segments = series.values[firsts[:, None] + np.arange(step.season)]
    whole = np.isfinite(segments).all(axis=1)
    return times[firsts[whole]][-MOST_SEGMENTS:], segments[whole][-MOST_SEGMENTS:]


def _held_out(segments: np.ndarray, kinds: np.ndarray, family: str, span: int) -> dict[str, Any] | None:
    """The two-level forecast of `span` segments against repeating the last `span`, over the latest origins."""
    origins = range(len(segments) - span, 3 * span - 1, -span)[:HELD_OUT_ORIGINS]
    errors = np.zeros(3)
    for origin in origins:
        past, actual = np.s_[max(origin - 400, 0) : origin], segments[origin : origin + span]
        forecast = two_level_forecast(segments[past], kinds[past], kinds[origin : origin + span], FAMILIES[family])
        errors += [
            np.abs(part).sum() for part in (forecast - actual, segments[origin - span : origin] - actual, actual)
        ]
    if not errors[2]:
        return None
    return {"origins": len(origins), "error": errors[0] / errors[2], "repeat_error": errors[1] / errors[2]}
