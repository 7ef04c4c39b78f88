"""Regression on the calendar and drivers, with seasonal ARIMA errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.models.group.history import history_of, stored_choices, too_short
from shelfcast.models.group.interface import GroupBatch, GroupForecast, Hyperparameters
from shelfcast.models.numerics.arima_regression import MOST_TERMS, NO_BLOCK, UNCHOSEN, Regressions, fit_all
from shelfcast.models.numerics.kalman import AR, LARGEST_PARTIAL, MA, SEASONAL_AR, SEASONAL_MA
from shelfcast.models.structure.calendar import block_of
from shelfcast.models.structure.design import Design

# In periods. A longer season would make the filter's state too large, and is left to the regressors.
LONGEST_ARMA_SEASON = 24
FLAT_PRIOR_SD = 1e3  # a prior this wide stands for none


@dataclass(frozen=True, kw_only=True)
class SarimaxSettings:
    """Judgements, unless a measurement is named. Those of the estimator itself are in arima_regression.py."""

    # Observations. The two limits were measured: older ones slow the fit, and gained nothing on the benchmark data.
    shortest_history: int = 10
    longest_history: int = 730  # two years of days, from which to learn the calendar
    longest_net_history: int = 182  # for a series that is already net of the calendar

    lowest_factor: float = 0.05  # the least that a value over its series' mean, or an effect as a factor, is taken for
    most_low_values: float = 0.01  # the share of observations that may lie below it, in a series that takes the log
    largest_log_variance: float = 1.0  # that counts in undoing the log: a factor of 1.65
    driver_prior_sd: float = 0.2  # of a driver's coefficient
    # About its pool's effect b, a series' own has a prior of own_share * hypot(the design's prior, effect_share * b).
    own_share: float = 0.3
    effect_share: float = 0.5
    least_pool_observed: float = 0.2  # the share of a pool's sales that must be observed, for a period to count


SETTINGS = SarimaxSettings()


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A series' one-step predictions, and then its forecasts, are `regression + level`, on the scale given."""

    orders: np.ndarray  # series x (p, d, q, P, D, Q, s)
    free: np.ndarray  # series x MOST_TERMS: the ARMA terms, as the Kalman filter takes them
    effects: np.ndarray  # series x (regressors, drivers, constant)
    regression: np.ndarray  # series x (periods + horizon), without the constant
    level: np.ndarray  # the same shape: the constant plus the predicted error
    variances: np.ndarray  # of those predictions


def forecast(batch: GroupBatch, hyperparameters: Sequence[Hyperparameters | None] | None = None) -> GroupForecast:
    """Regress the transformed series z on the calendar and drivers x, with errors u that are seasonal ARIMA:

        z[t] = x[t] @ b + u[t]
        phi(B) Phi(B^s) (1 - B)^d (1 - B^s)^D u[t] = theta(B) Theta(B^s) e[t]

    z is a Box-Cox transform of y, the series over its mean size. It is log y, undone as exp(z + variance / 2), or
    y - 1 where values near or below zero are common. The effects b are shrunk toward those of the series' pool.

    Hyperparameters: "order" (p, d, q), "seasonal_order" (P, D, Q, s), "box_cox" (the power, 0 or 1) and "partials" (the
    ARMA terms as partial autocorrelations). GroupBatch and GroupForecast give the arrays' shapes; the residuals are of
    z.

    Source: Ryabenko's lecture on ARIMA models.
    """
    values = history_of(batch)
    count, periods = values.shape
    longest = SETTINGS.longest_net_history if batch.net_of_calendar else SETTINGS.longest_history
    observed_since = np.isfinite(values)[:, ::-1].cumsum(axis=1)[:, ::-1]
    values[observed_since > longest] = np.nan
    failures = too_short(values, SETTINGS.shortest_history)
    values[np.array([failure is not None for failure in failures], dtype=bool)] = np.nan
    seen = np.isfinite(values)
    observations = np.maximum(seen.sum(axis=1), 1)
    size = np.abs(values).sum(axis=1, where=seen) / observations
    ratios = values / np.where(size > 0, size, 1)[:, None]
    signed = (ratios < 0).any(axis=1)
    logged = ~signed & ((ratios < SETTINGS.lowest_factor).sum(axis=1) <= SETTINGS.most_low_values * observations)
    transformed = np.where(logged[:, None], np.log(np.maximum(ratios, SETTINGS.lowest_factor)), ratios - 1)

    design = batch.design or no_design(count, periods + batch.horizon)
    season = batch.season if batch.season <= LONGEST_ARMA_SEASON else 1
    prior_mean, prior_sd = _pooled_priors(transformed, size=size, design=design, pool=batch.pool, season=season)
    orders, free = _stored_terms(stored_choices(hyperparameters, count, key="order"), season)
    fit = fit_regression(
        transformed, design, batch.drivers, prior_mean=prior_mean, prior_sd=prior_sd, orders=orders, free=free
    )

    # The regression is centred, so that the level is that of an average period.
    centre = (fit.regression[:, :periods].sum(axis=1, where=seen) / observations)[:, None]
    level = fit.level + centre
    regression = fit.regression - centre
    predicted = level + regression
    correction = np.minimum(fit.variances, SETTINGS.largest_log_variance) / 2
    ahead = np.s_[:, periods:]
    from_logs = np.exp(np.minimum(predicted[ahead] + correction[ahead], 50))  # short of overflow
    as_sum = 1 + level[ahead] + regression[ahead]
    # Without the log, effects are additive at the mean level; as factors they follow the level as it moves.
    as_factors = np.maximum(1 + level[ahead], 0) * np.maximum(1 + regression[ahead], SETTINGS.lowest_factor)
    mean = np.select([logged[:, None], signed[:, None]], [from_logs, as_sum], default=as_factors)

    effects = fit.effects[:, :-1].copy()
    additive = np.s_[~logged, : len(design.names)]
    effects[additive] = np.log(np.maximum(1 + effects[additive], SETTINGS.lowest_factor))
    arma_terms = fit.orders[:, [AR, MA, SEASONAL_AR, SEASONAL_MA]].sum(axis=1)
    partials = np.round(LARGEST_PARTIAL * np.tanh(fit.free), 4)
    chosen = [
        None if failure else _as_choice(fit.orders[row], partials[row, : arma_terms[row]], logged[row])
        for row, failure in enumerate(failures)
    ]
    return GroupForecast(
        mean=mean * size[:, None],
        hyperparameters=chosen,
        failures=failures,
        residuals=transformed - predicted[:, :periods],
        arma_terms=arma_terms,
        effects=effects,
    )


def fit_regression(
    values: np.ndarray,
    design: Design,
    drivers: np.ndarray | None,
    prior_mean: np.ndarray,
    prior_sd: np.ndarray,
    orders: np.ndarray,
    *,
    free: np.ndarray | None = None,
) -> Fit:
    """Fit `values`, series x periods, with no transform.

    `drivers` is series x (periods + horizon) x drivers, and the priors are series x the design's regressors. `orders`
    and `free` are as in Fit. An order whose p is UNCHOSEN is chosen, and `free` gives terms that need only be refined.
    """
    count, periods = values.shape
    shared = len(design.names)
    drivers = np.zeros((count, design.matrices.shape[1], 0)) if drivers is None else drivers
    drivers = np.ascontiguousarray(drivers, dtype=np.float64)
    driver_sd = np.full((count, drivers.shape[2]), SETTINGS.driver_prior_sd)
    constant_sd = np.full((count, 1), FLAT_PRIOR_SD)
    blocks = np.full(shared + drivers.shape[2] + 1, NO_BLOCK)
    blocks[:shared] = np.unique([block_of(name) for name in design.names], return_inverse=True)[1]
    blocks[:shared][(prior_sd >= FLAT_PRIOR_SD).all(axis=0)] = NO_BLOCK
    # The estimator's priors are centred on zero, so it fits the departures from the prior mean.
    regressions = Regressions(
        values=np.ascontiguousarray(values - design.apply(prior_mean)[:, :periods]),
        matrices=np.ascontiguousarray(design.matrices, dtype=np.float32),
        variant=design.variant.astype(np.int64),
        drivers=drivers,
        prior_sd=np.hstack([prior_sd, driver_sd, constant_sd]),
        blocks=blocks,
    )
    orders = orders.astype(np.int64)
    free = np.full((count, MOST_TERMS), np.nan) if free is None else free.copy()
    effects, predicted_noise, variances = fit_all(regressions, orders, free)
    effects[:, :shared] += prior_mean
    return Fit(
        orders=orders,
        free=free,
        effects=effects,
        regression=design.apply(effects[:, :shared]) + np.einsum("std,sd->st", drivers, effects[:, shared:-1]),
        level=predicted_noise + effects[:, -1:],
        variances=variances,
    )


def no_design(count: int, length: int) -> Design:
    """No regressors, for `count` series over `length` periods of history and horizon."""
    matrices = np.zeros((1, length, 0), np.float32)
    return Design(names=[], matrices=matrices, variant=np.zeros(count, np.int64), prior_sd=np.zeros(0))


def _pooled_priors(
    values: np.ndarray, *, size: np.ndarray, design: Design, pool: np.ndarray | None, season: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of each effect's prior, both series x regressors.

    The mean is the effect in the pool's average series, in which each member weighs by its `size`. A series with no
    other in its pool keeps the design's prior, about zero.
    """
    width = len(design.names)
    prior_mean = np.zeros((len(values), width))
    prior_sd = np.tile(design.prior_sd.astype(np.float64), (len(values), 1))
    if pool is None or not width:
        return prior_mean, prior_sd
    for number in np.unique(pool):
        rows = np.flatnonzero((pool == number) & (size > 0))
        if len(rows) < 2:
            continue
        share = size[rows] / size[rows].sum()
        seen = np.isfinite(values[rows])
        centred = np.where(seen, values[rows] - np.nanmean(values[rows], axis=1, keepdims=True), 0)
        observed_share = share @ seen
        average = share @ centred / np.where(observed_share > SETTINGS.least_pool_observed, observed_share, np.nan)
        matrix = np.tensordot(np.bincount(design.variant[rows], share, len(design.matrices)), design.matrices, 1)
        fit = fit_regression(
            average[None],
            replace(design, matrices=matrix[None], variant=np.zeros(1, np.int64)),
            drivers=None,
            prior_mean=np.zeros((1, width)),
            prior_sd=prior_sd[rows[:1]],
            orders=_unchosen_orders(1, season),
        )
        effects = fit.effects[0, :width]
        prior_mean[pool == number] = effects
        prior_sd[pool == number] = SETTINGS.own_share * np.hypot(design.prior_sd, SETTINGS.effect_share * effects)
    return prior_mean, prior_sd


def _unchosen_orders(count: int, season: int) -> np.ndarray:
    return np.tile([UNCHOSEN, 0, 0, 0, 0, 0, season], (count, 1))


def _stored_terms(hyperparameters: Sequence[Hyperparameters | None], season: int) -> tuple[np.ndarray, np.ndarray]:
    """The `orders` and `free` of a Fit, from what `_as_choice` made of them."""
    orders = _unchosen_orders(len(hyperparameters), season)
    partials = np.zeros((len(hyperparameters), MOST_TERMS))
    for row, choice in enumerate(hyperparameters):
        if choice:
            orders[row] = [*choice["order"], *choice["seasonal_order"]]
            partials[row, : len(choice["partials"])] = choice["partials"]
    return orders, np.arctanh(np.clip(partials / LARGEST_PARTIAL, -0.999, 0.999))


def _as_choice(order: np.ndarray, partials: np.ndarray, logged: bool) -> Hyperparameters:
    return {
        "order": order[:SEASONAL_AR].tolist(),
        "seasonal_order": order[SEASONAL_AR:].tolist(),
        "box_cox": 0 if logged else 1,
        "partials": partials.tolist(),
    }
