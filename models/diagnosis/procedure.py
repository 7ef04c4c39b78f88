"""The procedure of Ryabenko's lecture: correlations, Box-Cox, Dickey-Fuller, differencing, orders and residuals."""

import warnings
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, adfuller, pacf

from shelfcast.models.diagnosis.series import FEWEST_PERIODS, unusable
from shelfcast.models.group.history import fill_gaps, recent_span
from shelfcast.models.group.residual_checks import ljung_box_lags
from shelfcast.models.group.sarimax import LONGEST_ARMA_SEASON, fit_regression, no_design
from shelfcast.models.numerics.arima_regression import differences_needed
from shelfcast.models.numerics.kalman import lag_coefficients

Section = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ProcedureSettings:
    """The first four are conventions of the Box-Jenkins method, and the rest are judgements."""

    level: float = 0.05  # of every test
    normal_bound: float = 1.96  # two-sided, at that level
    largest_power: float = 2  # of Box-Cox, either way
    most_differences: int = 2
    most_terms: int = 2  # p and q, each
    periods_a_coefficient: int = 6
    fewest_seasons: int = 3  # a shorter series is taken to have no season
    fewest_lags_shown: int = 24  # in a correlogram, if the series has twice as many periods


SETTINGS = ProcedureSettings()


class Order(NamedTuple):
    """The numbers of autoregressive and moving-average terms."""

    p: int
    q: int
    seasonal_p: int
    seasonal_q: int


def walk_procedure(values: np.ndarray, season: int) -> dict[str, Section]:
    """A section that cannot be worked out holds only a `reason`."""
    names = ("correlations", "box_cox", "stationarity", "orders", "residuals")
    if reason := unusable(values):
        return {name: {"reason": reason} for name in names}
    start, stop = recent_span(values, len(values))
    season = season if stop - start >= SETTINGS.fewest_seasons * season else 1
    series = fill_gaps(np.ascontiguousarray(values[start:stop]), season)
    with warnings.catch_warnings(action="ignore"):
        transformed, box_cox = _box_cox(series)
        differenced, stationarity = _difference(series, transformed, season)
        report = {"correlations": correlations(series, season), "box_cox": box_cox, "stationarity": stationarity}
        if reason := unusable(differenced, FEWEST_PERIODS // 2):
            return report | {name: {"reason": f"after differencing, {reason}"} for name in names[3:]}
        if stationarity["d"] or stationarity["D"]:
            stationarity["correlations"] = correlations(differenced, season)
        orders, residuals = _orders(differenced, stationarity["d"], stationarity["D"], season)
        return report | {"orders": orders, "residuals": _residuals(residuals, orders["best"]["terms"], season)}


def correlations(series: np.ndarray, season: int) -> Section:
    """Autocorrelations and partial ones, with the bound 1.96 / sqrt n, past which a lag is significant."""
    lags = min(max(SETTINGS.fewest_seasons * season, SETTINGS.fewest_lags_shown), len(series) // 2 - 1)
    bound = SETTINGS.normal_bound / np.sqrt(len(series))
    found = {"acf": acf(series, nlags=lags)[1:], "pacf": pacf(series, nlags=lags, method="ldb")[1:]}
    significant = {f"significant_{name}": np.flatnonzero(np.abs(values) > bound) + 1 for name, values in found.items()}
    return {**found, **significant, "bound": bound}


def dickey_fuller(series: np.ndarray) -> float:
    """The p-value of "there is a unit root"."""
    return float(adfuller(series)[1]) if unusable(series, FEWEST_PERIODS // 2) is None else float("nan")


def fit_arma(series: np.ndarray, order: Order, season: int) -> tuple[Section, np.ndarray]:
    """ARMA(p, q)(P, Q)s with a constant, by exact likelihood; and its one-step errors e, whose variances are v.

        AIC = sum(log(2 pi v) + e^2 / v) + 2 (p + q + P + Q + 2)

    The last two parameters are the constant and the variance.
    """
    deviation = series.std()
    scaled = (series - series.mean())[None] / deviation
    orders = np.array([[order.p, 0, order.q, order.seasonal_p, 0, order.seasonal_q, season]])
    no_priors = np.zeros((1, 0))
    fit = fit_regression(scaled, no_design(1, len(series)), None, no_priors, no_priors, orders)
    errors = (scaled - fit.level)[0] * deviation
    variances = np.maximum(fit.variances[0] * deviation**2, 1e-300)
    aic = float(np.sum(np.log(2 * np.pi * variances) + errors**2 / variances)) + 2 * (sum(order) + 2)
    ar = lag_coefficients(fit.free[0, : order.p].copy())
    ma = -lag_coefficients(fit.free[0, order.p : order.p + order.q].copy())
    # Complex roots of the autoregressive polynomial are a damped cycle, of this many periods.
    complex_roots = order.p == 2 and ar[0] ** 2 + 4 * ar[1] < 0
    cycle = 2 * np.pi / np.arccos(ar[0] / (2 * np.sqrt(-ar[1]))) if complex_roots else None
    return {"aic": aic, "terms": sum(order), "ar": ar, "ma": ma, "cycle": cycle}, errors


def _box_cox(series: np.ndarray) -> tuple[np.ndarray, Section]:
    """(x^lambda - 1) / lambda, with lambda by maximum likelihood. x is the series, made positive and of mean 1."""
    shift = 0.0 if series.min() > 0 else max(np.ptp(series) / 100, 1e-9) - series.min()
    positive = (series + shift) / (series + shift).mean()
    power = float(
        np.clip(stats.boxcox_normmax(positive, method="mle"), -SETTINGS.largest_power, SETTINGS.largest_power)
    )
    return stats.boxcox(positive, power), {"lambda": power, "shift": shift}


def _difference(raw: np.ndarray, series: np.ndarray, season: int) -> tuple[np.ndarray, Section]:
    """The seasonal difference comes first, since it often makes an ordinary one needless."""
    tests = [("as it is", dickey_fuller(raw)), ("after Box-Cox", dickey_fuller(series))]
    strong = differences_needed(series, np.ones(len(series), bool), season, np.inf)[1]
    seasonal = int(season > 1 and bool(strong or (tests[-1][1] > SETTINGS.level and _has_season(series, season))))
    if seasonal:
        series = series[season:] - series[:-season]
        tests.append(("after a seasonal difference", dickey_fuller(series)))
    ordinary = 0
    while tests[-1][1] > SETTINGS.level and ordinary < SETTINGS.most_differences:
        series = np.diff(series)
        ordinary += 1
        tests.append((f"after {'a' if ordinary == 1 else 'a second'} difference", dickey_fuller(series)))
    found = [{"series": name, "p": p, "stationary": p <= SETTINGS.level} for name, p in tests]
    return series, {"dickey_fuller": found, "d": ordinary, "D": seasonal}


def _has_season(series: np.ndarray, season: int) -> bool:
    return bool(acf(np.diff(series), nlags=season)[season] > SETTINGS.normal_bound / np.sqrt(len(series)))


def _orders(differenced: np.ndarray, d: int, seasonal_d: int, season: int) -> tuple[Section, np.ndarray]:
    """Every p and q up to 2, then every P and Q up to 1 beside the best of them."""
    arma_season = season if season <= LONGEST_ARMA_SEASON else 1
    fits: dict[Order, tuple[Section, np.ndarray]] = {}

    def aic(order: Order) -> float:
        return fits[order][0]["aic"]

    for p, q in product(range(SETTINGS.most_terms + 1), repeat=2):
        if len(differenced) >= SETTINGS.periods_a_coefficient * (p + q + 1):
            # A seasonal difference usually calls for a seasonal moving-average term.
            order = Order(p=p, q=q, seasonal_p=0, seasonal_q=seasonal_d if arma_season > 1 else 0)
            fits[order] = fit_arma(differenced, order, arma_season)
    if arma_season > 1:
        best = min(fits, key=aic)
        for seasonal_p, seasonal_q in product(range(2), repeat=2):
            order = best._replace(seasonal_p=seasonal_p, seasonal_q=seasonal_q)
            fits[order] = fit_arma(differenced, order, arma_season)
    ranked = sorted(fits, key=aic)
    candidates = [
        {
            "order": [order.p, d, order.q],
            "seasonal_order": [order.seasonal_p, seasonal_d, order.seasonal_q, season],
            **fits[order][0],
        }
        for order in ranked
    ]
    return {"candidates": candidates, "best": candidates[0]}, fits[ranked[0]][1]


def _residuals(errors: np.ndarray, terms: int, season: int) -> Section:
    """Whether the errors of a model with so many terms are unbiased, stationary and uncorrelated."""
    lags = int(ljung_box_lags(np.array([len(errors)]), np.array([terms]), season)[0])
    p_values = {
        "student_p": float(stats.ttest_1samp(errors, 0).pvalue),
        "wilcoxon_p": float(stats.wilcoxon(errors).pvalue),
        "dickey_fuller_p": dickey_fuller(errors),
        "ljung_box_p": float(acorr_ljungbox(errors, [lags], model_df=terms)["lb_pvalue"].iloc[0]),
    }
    return p_values | {
        "ljung_box_lags": lags,
        "ljung_box_freedom": lags - terms,
        "unbiased": min(p_values["student_p"], p_values["wilcoxon_p"]) > SETTINGS.level,
        "stationary": p_values["dickey_fuller_p"] <= SETTINGS.level,
        "uncorrelated": p_values["ljung_box_p"] > SETTINGS.level,
        "values": errors,
    }
