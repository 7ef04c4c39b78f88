"""The whole diagnosis of a series, as plain JSON values."""

from typing import Any

import numpy as np

from shelfcast.models.diagnosis.comparison import compare_models, errors_by_lag_count
from shelfcast.models.diagnosis.procedure import walk_procedure
from shelfcast.models.diagnosis.series import Series
from shelfcast.models.diagnosis.shapes import analyse_shapes

Report = dict[str, Any]


def diagnose(series: Series, horizon: int | None = None) -> Report:
    """The default horizon is the step's own, but at most a quarter of the series."""
    step = series.step
    count = len(series.values)
    horizon = horizon or max(min(step.horizon, count // 4), 1)
    times = series.times(horizon)
    shown = series.modelled(horizon)
    report = {
        "title": series.title,
        "step": step.name,
        "season": step.season,
        "periods": count,
        "gaps": int(np.isnan(series.values).sum()),
        "first": times[0],
        "last": times[count - 1],
        "horizon": horizon,
        "history": {"times": shown.times(), "values": shown.values},
        **walk_procedure(series.values[-step.modelled :], step.season),
        "forecast_times": times[count:],
        "models": compare_models(series, horizon),
        "quantile_lags": errors_by_lag_count(series),
        "shapes": analyse_shapes(series),
    }
    return _as_json(report)


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_as_json(item) for item in value]
    if isinstance(value, np.datetime64):
        return str(value)
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
