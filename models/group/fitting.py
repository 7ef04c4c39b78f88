"""Fits the group models to a batch, and makes good each failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.group.catalogue import calendar_models, model_named
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.group.residual_checks import CHECK_COLUMNS, check_residuals
from shelfcast.models.structure.calendar import driver_of
from shelfcast.models.structure.design import Design

FALLBACKS = ("exponential", "moving_average")
PLAUSIBLE_MULTIPLE = 10
FROM_PEERS = "peers"
NOTHING_TO_MODEL = ["no history", "no sales", "one observation", "a constant"]
LARGEST_CALENDAR_EFFECT = 3.0
DRIVER_EFFECTS = (-1, 0.5)  # the range within which other models take over a driver's effect

Forms = Mapping[str, list[Form | None]]  # by model, for each node


@dataclass(frozen=True)
class Fitted:
    """One requested model over a batch, with each failure made good by a simpler model."""

    mean: np.ndarray  # series x horizon; NaN for a series with no observation
    models: list[str]
    reasons: list[str | None]
    forms: list[Form | None]
    checks: dict[str, np.ndarray]
    effects: np.ndarray | None  # of the design's regressors; zero where the requested model failed


def fit_models(
    batch: GroupBatch, models: tuple[str, ...], forms: Forms, checked: bool
) -> tuple[dict[str, Fitted], np.ndarray]:
    """Each model's fit, and the factor of calendar and drivers, if one of them learns it."""
    periods = batch.values.shape[1]
    fits = {name: forecast_groups(name, batch, forms.get(name), checked) for name in calendar_models(models)}
    factor = np.ones((len(batch.values), periods + batch.horizon))
    effects = next((fit.effects for fit in fits.values()), None)
    if batch.design and effects is not None:
        factor = calendar_factor(batch.design, effects)
        if batch.drivers is not None:
            factor *= np.exp(
                np.einsum("std,sd->st", batch.drivers, np.clip(effects[:, len(batch.design.names) :], *DRIVER_EFFECTS))
            )
    restored = np.ones(factor.shape) if batch.yearly is None else 1 / batch.yearly
    for name in models:
        if name not in fits:
            taken_out = restored if model_named(name).own_season else factor
            adjusted = replace(batch, values=batch.values / taken_out[:, :periods])
            fits[name] = forecast_groups(name, adjusted, forms.get(name), checked)
            fits[name].mean[:] *= taken_out[:, periods:]
    return {name: fits[name] for name in models}, factor


def calendar_factor(design: Design, effects: np.ndarray, driver: str | None = None) -> np.ndarray:
    """Of one driver, or of all but the trend."""
    wanted = [driver_of(name) == driver if driver else driver_of(name) != "trend" for name in design.names]
    logs = design.apply(effects[:, : len(wanted)] * np.array(wanted, dtype=bool))
    return np.exp(np.clip(logs, -LARGEST_CALENDAR_EFFECT, LARGEST_CALENDAR_EFFECT))


def forecast_groups(
    name: str, batch: GroupBatch, forms: Sequence[Form | None] | None = None, checked: bool = False
) -> Fitted:
    """Never raises, and never gives a negative or implausible mean. `checked` also tests the residuals."""
    count = len(batch.values)
    seen = np.isfinite(batch.values)
    greatest = np.max(batch.values, axis=1, where=seen, initial=0)
    least = np.min(batch.values, axis=1, where=seen, initial=np.inf)
    fitted = Fitted(
        mean=np.full((count, batch.horizon), np.nan),
        models=[FROM_PEERS] * count,
        reasons=_nothing_to_model(seen.sum(axis=1), least, greatest),
        forms=[None] * count,
        checks={column: np.full(count, np.nan) for column in CHECK_COLUMNS},
        effects=np.zeros((count, len(batch.design.names) + len(batch.driver_names)))
        if model_named(name).learns_calendar and batch.design
        else None,
    )
    waiting = seen.any(axis=1)
    trivial = np.array([reason is not None for reason in fitted.reasons], dtype=bool)
    for model in FALLBACKS[FALLBACKS.index(name) :] if name in FALLBACKS else (name, *FALLBACKS):
        rows = np.flatnonzero(waiting if model == FALLBACKS[-1] else waiting & ~trivial)
        stored = [forms[row] if forms and model == name else None for row in rows.tolist()]
        for part, result in _attempts(model, batch, rows, stored):
            good = _accept(fitted, model, name, part, result, PLAUSIBLE_MULTIPLE * greatest[part])
            waiting[part[good]] = False
            if checked and result.residuals is not None:
                for column, p_values in check_residuals(result.residuals, result.arma_terms, batch.season).items():
                    fitted.checks[column][part[good]] = p_values[good]
    return fitted


def _nothing_to_model(counts: np.ndarray, least: np.ndarray, greatest: np.ndarray) -> list[str | None]:
    reasons = np.select(
        [counts == 0, (greatest == 0) & (least == 0), counts == 1, greatest - least <= 1e-6 * greatest],
        NOTHING_TO_MODEL,
        "",
    )
    return [reason or None for reason in reasons.tolist()]


def _attempts(
    model: str, batch: GroupBatch, rows: np.ndarray, forms: list[Form | None]
) -> list[tuple[np.ndarray, GroupForecast]]:
    """A batch that raises is halved until the series at fault stand alone."""
    if not len(rows):
        return []
    try:
        with np.errstate(all="ignore"):
            return [(rows, model_named(model).forecast(batch.take(rows), forms))]
    except MemoryError:
        raise
    except Exception as error:
        if len(rows) == 1:
            reason = f"the fit raised {type(error).__name__}: {error}"
            return [(rows, GroupForecast(np.full((1, batch.horizon), np.nan), [None], [reason]))]
    half = len(rows) // 2
    return _attempts(model, batch, rows[:half], forms[:half]) + _attempts(model, batch, rows[half:], forms[half:])


def _accept(
    fitted: Fitted, model: str, requested: str, rows: np.ndarray, result: GroupForecast, ceiling: np.ndarray
) -> np.ndarray:
    """Copy the sound forecasts into `fitted`, note why the others are not, and say which were sound."""
    plausible = (np.abs(result.mean) <= ceiling[:, None]).all(axis=1)
    good = plausible & np.array([failure is None for failure in result.failures], dtype=bool)
    fitted.mean[rows[good]] = np.maximum(result.mean[good], 0)
    if fitted.effects is not None and result.effects is not None:
        fitted.effects[rows[good]] = result.effects[good]
    for row, sound, form, failure in zip(rows.tolist(), good.tolist(), result.forms, result.failures, strict=True):
        if sound:
            fitted.models[row], fitted.forms[row] = model, form
            fitted.reasons[row] = None if model == requested else fitted.reasons[row]
        elif fitted.reasons[row] is None:
            fitted.reasons[row] = failure or "the forecast grew past any plausible size"
    return good
