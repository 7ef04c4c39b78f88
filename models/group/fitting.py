"""Fits the group models to a batch. Where a model fails on a series, a simpler one takes its place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.group.catalogue import calendar_models, model_named
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.group.residual_checks import CHECK_COLUMNS, check_residuals
from shelfcast.models.structure.calendar import driver_of
from shelfcast.models.structure.design import Design

FALLBACKS = ("exponential", "moving_average")  # in the order in which they are tried
FROM_PEERS = "peers"  # in place of a model's name, for a series that none could forecast
NOTHING_TO_MODEL = ["no history", "no sales", "one observation", "a constant"]

# Guards against a wild fit. They are judgements, with no measurement on record.
PLAUSIBLE_MULTIPLE = 10  # a forecast above so many times a series' greatest value is a failure
LARGEST_CALENDAR_EFFECT = 3.0  # in log units, either way: a factor of 20
DRIVER_EFFECTS = (-1, 0.5)  # the range to which a driver's coefficient is held, when the other models take it over

HyperparametersByModel = Mapping[str, list[Hyperparameters | None]]  # by model, for each series


@dataclass(frozen=True)
class Fitted:
    """One requested model over a batch, with each failure made good by a simpler model."""

    mean: np.ndarray  # series x horizon; NaN for a series with no observation
    models: list[str]  # for each series, the model that gave its forecast
    reasons: list[str | None]  # why that is not the requested model
    hyperparameters: list[Hyperparameters | None]  # that model's
    checks: dict[str, np.ndarray]  # for each of CHECK_COLUMNS, each series' p-value; NaN where it was not checked
    effects: np.ndarray | None  # series x (regressors + drivers), in log units; zero where the requested model failed


def fit_models(
    batch: GroupBatch, models: tuple[str, ...], hyperparameters: HyperparametersByModel, checked: bool
) -> tuple[dict[str, Fitted], np.ndarray]:
    """Each model's fit; and the factor of calendar and drivers, series x (periods + horizon).

    A model that learns the calendar is fitted first, and gives the factor; without one, the factor is 1. The others
    forecast the values divided by it, and their forecasts are multiplied by it again. A model with a season of its
    own gets the yearly season put back instead.
    """
    periods = batch.values.shape[1]
    fits = {name: forecast_groups(name, batch, hyperparameters.get(name), checked) for name in calendar_models(models)}
    factor = np.ones((len(batch.values), periods + batch.horizon))
    effects = next((fit.effects for fit in fits.values()), None)
    if batch.design and effects is not None:
        factor = calendar_factor(batch.design, effects)
        if batch.drivers is not None:
            driver_effects = np.clip(effects[:, len(batch.design.names) :], *DRIVER_EFFECTS)
            factor *= np.exp(np.einsum("std,sd->st", batch.drivers, driver_effects))
    inverse_season = np.ones(factor.shape) if batch.yearly is None else 1 / batch.yearly
    for name in models:
        if name not in fits:
            divisor = inverse_season if model_named(name).own_season else factor
            adjusted = replace(batch, values=batch.values / divisor[:, :periods])
            fits[name] = forecast_groups(name, adjusted, hyperparameters.get(name), checked)
            fits[name].mean[:] *= divisor[:, periods:]
    return {name: fits[name] for name in models}, factor


def calendar_factor(design: Design, effects: np.ndarray, driver: str | None = None) -> np.ndarray:
    """exp(regressors @ effects), series x (periods + horizon): of one driver's regressors, or of all but the trend."""
    wanted = [driver_of(name) == driver if driver else driver_of(name) != "trend" for name in design.names]
    logs = design.apply(effects[:, : len(wanted)] * np.array(wanted, dtype=bool))
    return np.exp(np.clip(logs, -LARGEST_CALENDAR_EFFECT, LARGEST_CALENDAR_EFFECT))


def forecast_groups(
    name: str, batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None, checked: bool = False
) -> Fitted:
    """Fit the model `name`, and then each of FALLBACKS to the series that are left.

    It never raises, and never gives a negative or implausible mean. `checked` also tests the residuals.
    """
    count = len(batch.values)
    seen = np.isfinite(batch.values)
    greatest = np.max(batch.values, axis=1, where=seen, initial=0)
    least = np.min(batch.values, axis=1, where=seen, initial=np.inf)
    effects = None
    if model_named(name).learns_calendar and batch.design:
        effects = np.zeros((count, len(batch.design.names) + len(batch.driver_names)))
    fitted = Fitted(
        mean=np.full((count, batch.horizon), np.nan),
        models=[FROM_PEERS] * count,
        reasons=_nothing_to_model(seen.sum(axis=1), least, greatest),
        hyperparameters=[None] * count,
        checks={column: np.full(count, np.nan) for column in CHECK_COLUMNS},
        effects=effects,
    )
    waiting = seen.any(axis=1)
    trivial = np.array([reason is not None for reason in fitted.reasons], dtype=bool)  # left to the last fallback
    in_turn = FALLBACKS[FALLBACKS.index(name) :] if name in FALLBACKS else (name, *FALLBACKS)
    for model in in_turn:
        rows = np.flatnonzero(waiting if model == FALLBACKS[-1] else waiting & ~trivial)
        stored = [hyperparameters[row] if hyperparameters and model == name else None for row in rows.tolist()]
        for part, result in _attempts(model, batch, rows, stored):
            sound = _accept(fitted, result, rows=part, model=model, requested=name, greatest=greatest[part])
            waiting[part[sound]] = False
            if checked and result.residuals is not None:
                for column, p_values in check_residuals(result.residuals, result.arma_terms, batch.season).items():
                    fitted.checks[column][part[sound]] = p_values[sound]
    return fitted


def _nothing_to_model(counts: np.ndarray, least: np.ndarray, greatest: np.ndarray) -> list[str | None]:
    """For each series, the first of NOTHING_TO_MODEL that is true of it, or None."""
    conditions = [counts == 0, (greatest == 0) & (least == 0), counts == 1, greatest - least <= 1e-6 * greatest]
    return [reason or None for reason in np.select(conditions, NOTHING_TO_MODEL, default="").tolist()]


def _attempts(
    model: str, batch: GroupBatch, rows: np.ndarray, hyperparameters: list[Hyperparameters | None]
) -> list[tuple[np.ndarray, GroupForecast]]:
    """Parts of `rows`, each with its forecast. A batch that raises is halved until the series at fault stand alone."""
    if not len(rows):
        return []
    try:
        with np.errstate(all="ignore"):
            return [(rows, model_named(model).forecast(batch.take(rows), hyperparameters))]
    except MemoryError:
        raise
    except Exception as error:
        if len(rows) == 1:
            reason = f"the fit raised {type(error).__name__}: {error}"
            return [
                (
                    rows,
                    GroupForecast(mean=np.full((1, batch.horizon), np.nan), hyperparameters=[None], failures=[reason]),
                )
            ]
    half = len(rows) // 2
    return _attempts(model, batch, rows[:half], hyperparameters[:half]) + _attempts(
        model, batch, rows[half:], hyperparameters[half:]
    )


def _accept(
    fitted: Fitted, result: GroupForecast, *, rows: np.ndarray, model: str, requested: str, greatest: np.ndarray
) -> np.ndarray:
    """Copy the sound forecasts of `model` into `rows` of `fitted`, and note why the others are not sound.

    `greatest` has each of those series' greatest value. Returns, for each, whether its forecast was sound.
    """
    plausible = (np.abs(result.mean) <= PLAUSIBLE_MULTIPLE * greatest[:, None]).all(axis=1)
    sound = plausible & np.array([failure is None for failure in result.failures], dtype=bool)
    fitted.mean[rows[sound]] = np.maximum(result.mean[sound], 0)
    if fitted.effects is not None and result.effects is not None:
        fitted.effects[rows[sound]] = result.effects[sound]
    for row, accepted, choice, failure in zip(
        rows.tolist(), sound.tolist(), result.hyperparameters, result.failures, strict=True
    ):
        if accepted:
            fitted.models[row] = model
            fitted.hyperparameters[row] = choice
            fitted.reasons[row] = None if model == requested else fitted.reasons[row]
        elif fitted.reasons[row] is None:
            fitted.reasons[row] = failure or "the forecast grew past any plausible size"
    return sound
