"""The lift: the factor by which prices, promotions and the other drivers move a series' sales."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from shelfcast.models.demand.driver_evidence import shows_effect
from shelfcast.models.demand.drivers import driver_behind, effect_of, usual_for_season
from shelfcast.models.numerics.conditional_poisson import block_totals, derivatives
from shelfcast.models.numerics.hierarchical_normal import Likelihood, Priors, pool
from shelfcast.models.structure.panel import Panel

LIFT_NAME = "price and promotions"  # as a regressor of the group models


@dataclass(frozen=True, kw_only=True)
class LiftSettings:
    """Judgements, with no measurement on record."""

    # A series' level is constant within a block. Short blocks are not misled by a level that drifts with the price,
    # and long ones see plans that seldom change. The log likelihood is a weighted sum over both lengths.
    block_days: tuple[int, ...] = (14, 56)
    block_weights: tuple[float, ...] = (0.92, 0.08)
    shortest_block: int = 6  # periods; on weeks, 13 raised the error on the benchmark data
    least_dispersion: float = 1e-3  # variance over mean, for sales that the model fits exactly
    first_extra_sd: float = 0.15  # log units; widens a selective driver's prior in the first step
    largest_log_lift: float = 3.0  # a factor of 20, either way

    # Newton's method
    most_steps: int = 6
    largest_step: float = 2.0  # in any coefficient
    settled_step: float = 0.02  # it stops when no coefficient moves by this much
    largest_log_tried: float = 30.0  # keeps a trial lift from overflowing


SETTINGS = LiftSettings()


@dataclass(frozen=True, kw_only=True)
class Response:
    """By regressor, a value for each series."""

    coefficients: dict[str, np.ndarray]
    sds: dict[str, np.ndarray]  # posterior; of the log of a coefficient's size, if it has a sign

    def with_rows(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        """For other series. `change` gives their values of any array."""
        return replace(
            self,
            coefficients={name: change(values) for name, values in self.coefficients.items()},
            sds={name: change(values) for name, values in self.sds.items()},
        )


@dataclass(frozen=True, kw_only=True)
class Lift:
    coefficients: dict[str, np.ndarray]  # by regressor, one for each series
    factor: np.ndarray  # series x (periods + horizon)
    passing: np.ndarray  # the same without the lasting drivers

    @classmethod
    def of(cls, drivers: dict[str, np.ndarray], coefficients: dict[str, np.ndarray], shape: tuple[int, ...]) -> Self:
        """`shape` is that of each regressor in `drivers`."""
        lasting = {name: values for name, values in drivers.items() if driver_behind(name).lasting}
        passing = lift_of({name: drivers[name] for name in drivers if name not in lasting}, coefficients, shape)
        factor = passing * lift_of(lasting, coefficients, shape) if lasting else passing
        return cls(coefficients=coefficients, factor=factor, passing=passing)


def fit_response(panel: Panel, rhythm: np.ndarray) -> Response:
    """Estimate each product's response to its drivers, by Poisson regression with fixed effects.

        units[s, t] ~ Poisson(level[s, block(t)] * exposure[s, t] * rhythm[t] * exp(x[s, :, t] @ beta[product(s)]))

    x holds the regressors of `panel.drivers`, and `rhythm` is what else is known to move sales. Each series has a
    level of its own in each block of some weeks, so only changes within a block inform beta. A lasting change of price
    is thus judged by the weeks around it, and not by years of drift. `numerics/conditional_poisson.py` has that
    likelihood and its source. A product's beta is drawn toward its lowest group's, and that toward the partition's, by
    the priors in `drivers.py`; see `numerics/hierarchical_normal.py`. The estimate is the posterior mode.
    """
    if not panel.drivers:
        return Response(coefficients={}, sds={})
    drivers = [driver_behind(name) for name in panel.drivers]
    x = np.stack([values[:, : panel.periods] for values in panel.drivers.values()], axis=1)
    for column, driver in enumerate(drivers):
        if driver.seasonal:
            x[:, column] -= usual_for_season(x[:, column], panel.periods, panel.year)
    exposure = panel.exposure * rhythm.astype(np.float32)

    beta, sds = _posterior(panel, exposure, x)
    coefficients = dict(zip(panel.drivers, beta.T, strict=True))
    coefficients |= _zero_without_evidence(panel, exposure, x, coefficients)
    return Response(coefficients=coefficients, sds=dict(zip(panel.drivers, sds.T, strict=True)))


def priors_of(regressors: list[str]) -> Priors:
    drivers = [driver_behind(name) for name in regressors]
    anchors = [driver.anchor or name for name, driver in zip(regressors, drivers, strict=True)]
    mean, sd, group_sd, product_sd = np.array([driver.prior for driver in drivers]).T
    return Priors(
        mean=mean,
        sd=sd,
        group_sd=group_sd,
        product_sd=product_sd,
        sign=np.array([driver.sign for driver in drivers]),
        anchor=np.array([regressors.index(name) for name in anchors]),
    )


def with_priors(fitted: dict[str, np.ndarray], regressors: list[str], series: int) -> dict[str, np.ndarray]:
    """The `fitted` coefficients, and for each other of the `regressors` the one at the centre of its prior."""
    coefficients = dict(fitted)
    for name in regressors:
        driver = driver_behind(name)
        if name not in coefficients:
            centre = driver.sign * np.exp(driver.prior.mean) if driver.sign else driver.prior.mean
            scale = np.abs(coefficients[driver.anchor]) if driver.anchor else np.ones(series, np.float32)
            coefficients[name] = np.float32(centre) * scale
    return coefficients


def lift_of(drivers: dict[str, np.ndarray], coefficients: dict[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """exp(x @ beta), within its limits. `shape` is that of each regressor in `drivers`."""
    logs = np.zeros(shape, np.float32)
    for name, values in drivers.items():
        logs += values * coefficients[name][:, None]
    np.clip(logs, -SETTINGS.largest_log_lift, SETTINGS.largest_log_lift, out=logs)
    return np.exp(logs, out=logs)


def _block_weights(panel: Panel) -> dict[int, float]:
    """By a block's length in periods, its weight in the log likelihood."""
    weights: dict[int, float] = defaultdict(float)
    for days, weight in zip(SETTINGS.block_days, SETTINGS.block_weights, strict=True):
        weights[max(panel.span(days), SETTINGS.shortest_block)] += weight
    return weights


def _posterior(panel: Panel, exposure: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode and the sds, each as series x regressors, by Newton's method: take the likelihood for normal, and solve.

    A selective driver has a narrow prior, from which a few products lie far. So each step adds to a product's prior
    variance its last squared distance from its group, averaged over the regressors of that one effect.
    """
    _, first_series, product = np.unique(panel.product, return_index=True, return_inverse=True)
    _, group = np.unique(panel.lowest_group[first_series], return_inverse=True)
    priors = priors_of(list(panel.drivers))
    selective = np.array([driver_behind(name).selective for name in panel.drivers])
    effects = np.array([effect_of(name) for name in panel.drivers])
    same_effect = (effects[:, None] == effects) & selective  # regressors x regressors
    blocks = _block_weights(panel)
    totals = {length: block_totals(panel.units, exposure, x, length) for length in blocks}

    theta = np.tile(priors.mean, (len(group), 1))  # products x regressors
    beta = np.zeros_like(theta)
    extra_variance = np.tile(selective * SETTINGS.first_extra_sd**2, (len(group), 1))
    for _ in range(SETTINGS.most_steps):
        logs = np.einsum("sd,sdt->st", beta[product].astype(np.float32), x)
        np.clip(logs, -SETTINGS.largest_log_tried, SETTINGS.largest_log_tried, out=logs)
        weight = np.exp(logs, out=logs) * exposure
        by_length = [
            [block_weight * part for part in derivatives(panel.units, weight, x, product, totals[length], length)]
            for length, block_weight in blocks.items()
        ]
        gradient, information, chi_square, observations = (sum(parts) for parts in zip(*by_length, strict=True))

        # Quasi-likelihood, with Pearson's dispersion. A product's n stores move together, and count as the root of n.
        dispersion = np.maximum(chi_square / np.maximum(observations, 1), SETTINGS.least_dispersion)
        dispersion *= np.sqrt(np.bincount(product))
        likelihood = Likelihood.about(
            beta, gradient=gradient / dispersion[:, None], information=information / dispersion[:, None, None]
        )
        widened = replace(priors, product_sd=np.sqrt(priors.product_sd**2 + extra_variance))
        pooled = pool(likelihood, widened, group=group, start=theta)
        theta = pooled.products.mean

        step = np.clip(priors.coefficients(theta) - beta, -SETTINGS.largest_step, SETTINGS.largest_step)
        beta += step
        if np.abs(step).max() < SETTINGS.settled_step and not selective.any():
            break
        extra_variance = (theta - pooled.their_groups.mean) ** 2 @ same_effect / np.maximum(same_effect.sum(axis=0), 1)
    return beta[product].astype(np.float32), priors.sds(pooled.products)[product].astype(np.float32)


def _zero_without_evidence(
    panel: Panel, exposure: np.ndarray, x: np.ndarray, coefficients: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The selective drivers' coefficients, set to zero for a series where no regressor of that effect passes a test."""
    tested = {name: x[:, column] for column, name in enumerate(coefficients) if driver_behind(name).selective}
    if not tested:
        return {}
    others = {name: values[:, : panel.periods] for name, values in panel.drivers.items() if name not in tested}
    weight = exposure * lift_of(others, coefficients, exposure.shape)
    shown: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(x), bool))
    for name, values in tested.items():
        shown[effect_of(name)] |= shows_effect(panel, weight, values, level_periods=max(_block_weights(panel)))
    return {name: coefficients[name] * shown[effect_of(name)] for name in tested}
