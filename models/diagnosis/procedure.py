"""The procedure of Ryabenko's lecture: correlations, Box-Cox, Dickey-Fuller, differencing, orders and residuals."""

import warnings
from itertools import product
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, adfuller, pacf

from shelfcast.models.diagnosis.series import unusable
from shelfcast.models.group.history import fill_gaps, recent_span
from shelfcast.models.group.residual_checks import ljung_box_lags
from shelfcast.models.group.sarimax import LONGEST_ARMA_SEASON, Fit, fit_regression, no_design
from shelfcast.models.numerics.arima_regression import differences_needed
from shelfcast.models.numerics.kalman import lag_coefficients

LEVEL = 0.05
SHORTEST = 16
Section = dict[str, Any]


def walk_procedure(values: np.ndarray, season: int) -> dict[str, Section]:
    """A section that cannot be worked out holds only a `reason`."""
    names = ("correlations", "box_cox", "stationarity", "orders", "residuals")
    if reason := unusable(values, SHORTEST):
        return {name: {"reason": reason} for name in names}
    start, stop = recent_span(values, len(values))
    season = season if stop - start >= 3 * season else 1
    series = fill_gaps(np.ascontiguousarray(values[start:stop]), season)
    with warnings.catch_warnings(action="ignore"):
        transformed, box_cox = _box_cox(series)
        differenced, stationarity = _difference(series, transformed, season)
        report = {"correlations": correlations(series, season), "box_cox": box_cox, "stationarity": stationarity}
        if reason := unusable(differenced, SHORTEST // 2):
            return report | {name: {"reason": f"after differencing, {reason}"} for name in names[3:]}
        if stationarity["d"] or stationarity["D"]:
            stationarity["correlations"] = correlations(differenced, season)
        orders, residuals = _orders(differenced, stationarity["d"], stationarity["D"], season)
        return report | {"orders": orders, "residuals": _residuals(residuals, orders["best"]["terms"], season)}


def correlations(series: np.ndarray, season: int) -> Section:
    """With the bound 1.96 / sqrt n, past which a lag is significant."""
    lags, bound = min(max(3 * season, 24), len(series) // 2 - 1), 1.96 / np.sqrt(len(series))
    found = {"acf": acf(series, nlags=lags)[1:], "pacf": pacf(series, nlags=lags, method="ldb")[1:]}
    significant = {f"significant_{name}": np.flatnonzero(np.abs(values) > bound) + 1 for name, values in found.items()}
    return {**found, **significant, "bound": bound}


def dickey_fuller(series: np.ndarray) -> float:
    """The p-value of "there is a unit root"."""
    return float(adfuller(series)[1]) if unusable(series, SHORTEST // 2) is None else float("nan")


def fit_arma(series: np.ndarray, order: tuple[int, ...]) -> tuple[Section, np.ndarray]:
    """ARMA(p, q)(P, Q)s with a constant, by exact likelihood; and its one-step errors."""
    p, q, seasonal_p, seasonal_q, season = order
    deviation, nothing = series.std(), np.zeros((1, 0))
    orders = np.array([[p, 0, q, seasonal_p, 0, seasonal_q, season]])
    scaled = (series - series.mean())[None] / deviation
    fit: Fit = fit_regression(scaled, no_design(1, len(series)), None, nothing, nothing, orders)
    errors, variances = (scaled - fit.level)[0] * deviation, np.maximum(fit.variances[0] * deviation**2, 1e-300)
    terms, ar = p + q + seasonal_p + seasonal_q, lag_coefficients(fit.free[0, :p].copy())
    aic = float(np.sum(np.log(2 * np.pi * variances) + errors**2 / variances)) + 2 * (terms + 2)
    # Complex roots of the autoregressive polynomial are a damped cycle.
    cycle = 2 * np.pi / np.arccos(ar[0] / (2 * np.sqrt(-ar[1]))) if p == 2 and ar[0] ** 2 + 4 * ar[1] < 0 else None
    ma = -lag_coefficients(fit.free[0, p : p + q].copy())
    return {"aic": aic, "terms": terms, "ar": ar, "ma": ma, "cycle": cycle}, errors


def _box_cox(series: np.ndarray) -> tuple[np.ndarray, Section]:
    shift = 0.0 if series.min() > 0 else max(np.ptp(series) / 100, 1e-9) - series.min()
    positive = (series + shift) / (series + shift).mean()
    power = float(np.clip(stats.boxcox_normmax(positive, method="mle"), -2, 2))
    return stats.boxcox(positive, power), {"lambda": power, "shift": shift}


def _difference(raw: np.ndarray, series: np.ndarray, season: int) -> tuple[np.ndarray, Section]:
    """The seasonal difference comes first, since it often makes an ordinary one needless."""
    tests = [("as it is", dickey_fuller(raw)), ("after Box-Cox", dickey_fuller(series))]
    strong = differences_needed(series, np.ones(len(series), bool), season, np.inf)[1]
    seasonal = int(season > 1 and bool(strong or (tests[-1][1] > LEVEL and _has_season(series, season))))
    if seasonal:
        series = series[season:] - series[:-season]
        tests.append(("after a seasonal difference", dickey_fuller(series)))
    ordinary = 0
    while tests[-1][1] > LEVEL and ordinary < 2:
        series, ordinary = np.diff(series), ordinary + 1
        tests.append((f"after {'a' if ordinary == 1 else 'a second'} difference", dickey_fuller(series)))
    found = [{"series": name, "p": p, "stationary": p <= LEVEL} for name, p in tests]
    return series, {"dickey_fuller": found, "d": ordinary, "D": seasonal}


def _has_season(series: np.ndarray, season: int) -> bool:
    return bool(acf(np.diff(series), nlags=season)[season] > 1.96 / np.sqrt(len(series)))


def _orders(differenced: np.ndarray, d: int, seasonal_d: int, season: int) -> tuple[Section, np.ndarray]:
    """Every p and q up to 2, then every P and Q up to 1 beside the best of them."""
    arma_season = season if season <= LONGEST_ARMA_SEASON else 1
    fits: dict[tuple[int, ...], tuple[Section, np.ndarray]] = {}
    usual = (0, seasonal_d * (arma_season > 1))

    def best() -> tuple[int, ...]:
        return min(fits, key=lambda order: fits[order][0]["aic"])

    for unseasonal in product(range(3), repeat=2):
        if len(differenced) >= 6 * (sum(unseasonal) + 1):
            fits[*unseasonal, *usual] = fit_arma(differenced, (*unseasonal, *usual, arma_season))
    for order in [(*best()[:2], *seasonal) for seasonal in product(range(2), repeat=2) if arma_season > 1]:
        fits[order] = fit_arma(differenced, (*order, arma_season))
    candidates = [
        {"order": [p, d, q], "seasonal_order": [seasonal_p, seasonal_d, seasonal_q, season], **fit}
        for (p, q, seasonal_p, seasonal_q), (fit, _) in sorted(fits.items(), key=lambda item: item[1][0]["aic"])
    ]
    return {"candidates": candidates, "best": candidates[0]}, fits[best()][1]


def _residuals(errors: np.ndarray, terms: int, season: int) -> Section:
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
        "unbiased": min(p_values["student_p"], p_values["wilcoxon_p"]) > LEVEL,
        "stationary": p_values["dickey_fuller_p"] <= LEVEL,
        "uncorrelated": p_values["ljung_box_p"] > LEVEL,
        "values": errors,
    }
