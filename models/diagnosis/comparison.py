"""Every group model on one series: its forecast, and its error on the last horizon when that is held out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shelfcast.models.diagnosis.series import Series, unusable
from shelfcast.models.group.catalogue import MODELS, calendar_models
from shelfcast.models.group.interface import GroupBatch
from shelfcast.models.group.quantile import control_error

# Bounds on the time that the table of the quantile model's lags takes
MOST_PERIODS = 1000
MOST_LAGS = 56


@dataclass(frozen=True, kw_only=True)
class _Attempt:
    """A forecast with the hyperparameters that the model chose, or the reason why there is none."""

    mean: np.ndarray | None = None
    form: Any = None
    reason: str | None = None


def compare_models(series: Series, horizon: int) -> list[dict[str, Any]]:
    """Best first. If the series has holidays, the models that use a calendar are also tried without them."""
    rows = _compare([*MODELS, "seasonal_naive"], series, horizon)
    if series.holidays:
        plain = _compare(calendar_models(list(MODELS)), replace(series, holidays={}), horizon)
        rows += [row | {"model": f"{row['model']} without holidays"} for row in plain]
    return sorted(rows, key=lambda row: np.inf if row["error"] is None else row["error"])


def _compare(models: Iterable[str], series: Series, horizon: int) -> list[dict[str, Any]]:
    """A row for each model. Its error is sum |forecast - actual| / sum |actual|, over the last `horizon` periods."""
    actual = series.values[-horizon:]
    seen = np.isfinite(actual)
    size = np.abs(actual[seen]).sum()
    earlier = replace(series, values=series.values[:-horizon])
    whole_batch = series.modelled(horizon).batch(horizon)
    earlier_batch = earlier.modelled(horizon).batch(horizon) if len(earlier.values) else None
    rows = []
    for name in models:
        ahead = _forecast(name, whole_batch)
        held_out = _forecast(name, earlier_batch)
        error = float(np.abs(held_out.mean - actual)[seen].sum() / size) if held_out.mean is not None and size else None
        reason = ahead.reason or held_out.reason
        rows.append({"model": name, "error": error, "reason": reason, "form": ahead.form, "forecast": ahead.mean})
    return rows


def _forecast(name: str, batch: GroupBatch | None) -> _Attempt:
    if batch is None or not np.isfinite(batch.values).any():
        return _Attempt(reason="too short: nothing is left once the horizon is held out")
    if name == "seasonal_naive":
        values = batch.values[0]
        last = values[-batch.season if len(values) >= batch.season else -1 :]
        return _Attempt(mean=np.resize(np.where(np.isnan(last), np.nanmean(values), last), batch.horizon))
    with np.errstate(all="ignore"):
        result = MODELS[name].forecast(batch)
    if result.failures[0] or not np.isfinite(result.mean).all():
        return _Attempt(reason=result.failures[0] or "the forecast is not finite")
    return _Attempt(mean=result.mean[0], form=result.hyperparameters[0])


def errors_by_lag_count(series: Series) -> dict[str, Any]:
    """The quantile model's control error, without and with an intercept.

    The lags go up to two seasons and at least 12, as long as each has five observed periods.
    """
    values = series.values[-MOST_PERIODS:]
    if reason := unusable(values):
        return {"reason": reason}
    most = min(max(2 * series.step.season, 12), MOST_LAGS, int(np.isfinite(values).sum()) // 5)
    lags = list(range(1, most + 1))
    errors = {
        name: np.array([control_error(values, count, intercept) for count in lags])
        for name, intercept in (("without_intercept", False), ("with_intercept", True))
    }
    least = np.nan_to_num(np.fmin(*errors.values()), nan=np.inf)
    return {"lags": lags, **errors, "best": lags[int(least.argmin())]}
