"""Every group model on one series: its forecast, and its error on the last horizon when that is held out."""

from dataclasses import replace
from typing import Any

import numpy as np

from shelfcast.models.diagnosis.series import Series, unusable
from shelfcast.models.group.catalogue import MODELS, calendar_models
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.group.quantile import control_error


def compare_models(series: Series, horizon: int) -> list[dict[str, Any]]:
    """Best first. The error is sum|e| / sum|x|."""
    versions = {"": series} | ({" without holidays": replace(series, holidays={})} if series.holidays else {})
    actual, rows = series.values[-horizon:], []
    seen = np.isfinite(actual)
    for suffix, version in versions.items():
        earlier = replace(version, values=version.values[:-horizon])
        kept = max(series.step.modelled, 4 * horizon)
        batches = [part.tail(kept).batch(horizon) if len(part.values) else None for part in (version, earlier)]
        for name in calendar_models(list(MODELS)) if suffix else (*MODELS, "seasonal_naive"):
            (mean, form, reason), (held_out, _, why_not) = (_forecast(name, batch) for batch in batches)
            size = np.abs(actual[seen]).sum()
            error = float(np.abs(held_out - actual)[seen].sum() / size) if held_out is not None and size else None
            rows.append(
                {"model": name + suffix, "error": error, "reason": reason or why_not, "form": form, "forecast": mean}
            )
    return sorted(rows, key=lambda row: np.inf if row["error"] is None else row["error"])


def _forecast(name: str, batch: GroupBatch | None) -> tuple[np.ndarray | None, Any, str | None]:
    if batch is None or not np.isfinite(batch.values).any():
        return None, None, "too short: nothing is left once the horizon is held out"
    if name == "seasonal_naive":
        values = batch.values[0]
        last = values[-batch.season if len(values) >= batch.season else -1 :]
        return np.resize(np.where(np.isnan(last), np.nanmean(values), last), batch.horizon), None, None
    with np.errstate(all="ignore"):
        result = MODELS[name].forecast(batch)
    if reason := result.failures[0] or (None if np.isfinite(result.mean).all() else "the forecast is not finite"):
        return None, None, reason
    return result.mean[0], result.forms[0], None


def errors_by_lag_count(series: Series) -> dict[str, Any]:
    """The quantile model's control error, without and with an intercept."""
    values = series.values[-1000:]
    if reason := unusable(values, 16):
        return {"reason": reason}
    lags = list(range(1, min(max(2 * series.step.season, 12), 56, int(np.isfinite(values).sum()) // 5) + 1))
    errors = {
        name: np.array([control_error(values, count, intercept) for count in lags])
        for name, intercept in (("without_intercept", False), ("with_intercept", True))
    }
    least = np.nan_to_num(np.fmin(*errors.values()), nan=np.inf)
    return {"lags": lags, **errors, "best": lags[int(least.argmin())]}
