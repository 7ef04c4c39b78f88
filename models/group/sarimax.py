"""Regression on the calendar and drivers, with seasonal ARIMA errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shelfcast.models.group.history import history_of, stored_forms, too_short
from shelfcast.models.group.interface import Form, GroupBatch, GroupForecast
from shelfcast.models.numerics.arima_regression import MOST_TERMS, fit_all
from shelfcast.models.numerics.kalman import LARGEST_PARTIAL
from shelfcast.models.structure.calendar import block_of
from shelfcast.models.structure.design import Design

SHORTEST_HISTORY = 10
# A longer season would make the state too large; the design's harmonics carry it.
LONGEST_ARMA_SEASON = 24
OWN_SHARE_OF_PRIOR = 0.3
DRIVER_SD = 0.2
FLAT = 1e3
KPSS_CRITICAL = 0.347  # at the 10% level
LOWEST_FACTOR = 0.05


@dataclass(frozen=True)
class Fit:
    """All on the scale of the values given."""

    orders: np.ndarray  # series x (p, d, q, P, D, Q, s)
    free: np.ndarray  # the ARMA terms, as the Kalman filter takes them
    effects: np.ndarray  # series x (regressors, drivers, constant)
    regression: np.ndarray  # series x (periods + horizon), without the constant
    level: np.ndarray  # the constant plus the predicted error
    variances: np.ndarray


def forecast(batch: GroupBatch, forms: Sequence[Form | None] | None = None) -> GroupForecast:
    """z_t = x_t b + u_t, with phi(B) Phi(B^s) (1 - B)^d (1 - B^s)^D u_t = theta(B) Theta(B^s) e_t.

    Source: Ryabenko's lecture on ARIMA models. z is the Box-Cox transform of the series over its mean: the log,
    undone as exp(z + variance / 2), or none where zeros are common. b is shrunk toward the coefficients of the
    series' pool.
    """
    values = history_of(batch)
    count, periods = values.shape
    failures = too_short(values, SHORTEST_HISTORY)
    values[np.array([failure is not None for failure in failures], dtype=bool)] = np.nan
    stored = stored_forms(forms, count, "order")
    seen = np.isfinite(values)
    observed = np.maximum(seen.sum(axis=1), 1)
    size = np.abs(values).sum(axis=1, where=seen) / observed
    ratios = values / np.where(size > 0, size, 1)[:, None]
    signed = (ratios < 0).any(axis=1)
    logged = ~signed & ((ratios < LOWEST_FACTOR).sum(axis=1) <= 0.01 * observed)
    transformed = np.where(logged[:, None], np.log(np.maximum(ratios, LOWEST_FACTOR)), ratios - 1)

    design = batch.design or no_design(count, periods + batch.horizon)
    season = batch.season if batch.season <= LONGEST_ARMA_SEASON else 1
    pooled, prior_sd = _pooled_effects(transformed, size, design, batch.pool, season)
    orders, free = _stored_terms(stored, season)
    fit = fit_regression(transformed, design, batch.drivers, pooled, prior_sd, orders, free)

    # Without the log, effects are additive at the mean level; as factors they follow the level as it moves.
    centre = (fit.regression[:, :periods].sum(axis=1, where=seen) / observed)[:, None]
    level, regression = fit.level + centre, fit.regression - centre
    ahead = np.s_[:, periods:]
    mean = np.select(
        [logged[:, None], signed[:, None]],
        [
            np.exp(np.minimum(level[ahead] + regression[ahead] + np.minimum(fit.variances[ahead], 1) / 2, 50)),
            1 + level[ahead] + regression[ahead],
        ],
        np.maximum(1 + level[ahead], 0) * np.maximum(1 + regression[ahead], LOWEST_FACTOR),
    )
    residuals = transformed - (level + regression)[:, :periods]
    terms = fit.orders[:, [0, 2, 3, 5]].sum(axis=1)
    partials = np.round(LARGEST_PARTIAL * np.tanh(fit.free), 4).tolist()
    chosen = [
        None if failure else _form(order, partial[:used], log)
        for failure, order, partial, used, log in zip(
            failures, fit.orders.tolist(), partials, terms.tolist(), logged.tolist(), strict=True
        )
    ]
    effects = fit.effects[:, :-1].copy()
    additive = np.s_[~logged, : len(design.names)]
    effects[additive] = np.log(np.maximum(1 + effects[additive], LOWEST_FACTOR))
    return GroupForecast(mean * size[:, None], chosen, failures, residuals, terms, effects)


def fit_regression(
    values: np.ndarray,
    design: Design,
    drivers: np.ndarray | None,
    prior_mean: np.ndarray,
    prior_sd: np.ndarray,
    orders: np.ndarray,
    free: np.ndarray | None = None,
) -> Fit:
    """Fit the series as they are. The priors are series x regressors; an order that starts with -1 is chosen."""
    (count, periods), length, shared = values.shape, design.matrices.shape[1], len(design.names)
    drivers = np.zeros((count, length, 0)) if drivers is None else np.ascontiguousarray(drivers, dtype=np.float64)
    deviations = np.hstack([prior_sd, np.full((count, drivers.shape[2]), DRIVER_SD), np.full((count, 1), FLAT)])
    orders = orders.astype(np.int64)
    free = np.full((count, MOST_TERMS), np.nan) if free is None else free.copy()
    effects, predicted, variances = (
        np.zeros(deviations.shape),
        np.full((count, length), np.nan),
        np.zeros((count, length)),
    )
    rest = np.ascontiguousarray(values - design.apply(prior_mean)[:, :periods])
    matrices, variant = np.ascontiguousarray(design.matrices, dtype=np.float32), design.variant.astype(np.int64)
    blocks = np.full(deviations.shape[1], -1)
    blocks[:shared] = np.unique([block_of(name) for name in design.names], return_inverse=True)[1]
    blocks[:shared][(prior_sd >= FLAT).all(axis=0)] = -1
    fit_all(
        rest, matrices, variant, drivers, deviations, blocks, orders, free, effects, predicted, variances, KPSS_CRITICAL
    )
    effects[:, :shared] += prior_mean
    regression = design.apply(effects[:, :shared]) + np.einsum("std,sd->st", drivers, effects[:, shared:-1])
    return Fit(orders, free, effects, regression, predicted + effects[:, -1:], variances)


def no_design(count: int, length: int) -> Design:
    return Design([], np.zeros((1, length, 0), np.float32), np.zeros(count, np.int64), np.zeros(0))


def _pooled_effects(
    values: np.ndarray, size: np.ndarray, design: Design, pool: np.ndarray | None, season: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each series' prior: the effects of its pool's mean series, and how far its own may lie from them."""
    count, width = len(values), len(design.names)
    means, deviations = np.zeros((count, width)), np.tile(design.prior_sd.astype(np.float64), (count, 1))
    for number in np.unique(pool) if pool is not None and width else []:
        rows = np.flatnonzero((pool == number) & (size > 0))
        if len(rows) < 2:
            continue
        seen, share = np.isfinite(values[rows]), size[rows] / size[rows].sum()
        centred = np.where(seen, values[rows] - np.nanmean(values[rows], axis=1, keepdims=True), 0)
        present = share @ seen
        series = np.where(present > 0.2, share @ centred / np.maximum(present, 0.2), np.nan)
        matrix = np.tensordot(np.bincount(design.variant[rows], share, len(design.matrices)), design.matrices, 1)
        together = Design(design.names, matrix[None], np.zeros(1, np.int64), design.prior_sd)
        orders, _ = _stored_terms([None], season)
        fit = fit_regression(series[None], together, None, np.zeros((1, width)), deviations[rows[:1]], orders)
        means[pool == number] = fit.effects[0, :width]
        deviations[pool == number] = OWN_SHARE_OF_PRIOR * np.hypot(design.prior_sd, fit.effects[0, :width] / 2)
    return means, deviations


def _stored_terms(forms: Sequence[Form | None], season: int) -> tuple[np.ndarray, np.ndarray]:
    orders = np.tile(np.array([-1, 0, 0, 0, 0, 0, season]), (len(forms), 1))
    partials = np.zeros((len(forms), MOST_TERMS))
    for row, form in enumerate(forms):
        if form:
            orders[row] = [*form["order"], *form["seasonal_order"]]
            partials[row, : len(form["partials"])] = form["partials"]
    return orders, np.arctanh(np.clip(partials / LARGEST_PARTIAL, -0.999, 0.999))


def _form(order: list[int], partials: list[float], logged: bool) -> Form:
    return {"order": order[:3], "seasonal_order": order[3:], "box_cox": int(not logged), "partials": partials}
