"""The nightly checks of many fitted models' one-step errors: bias, stationarity and autocorrelation.

Each test's null hypothesis is "the model is fine", so that a small p-value is a finding and false findings can be
controlled across groups. That is why stationarity is tested by KPSS here: Dickey-Fuller's null is the opposite, and
it would accuse every short series.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from shelfcast.models.numerics.false_discoveries import discoveries

FINDINGS = {"bias_p": "biased", "stationarity_p": "drifting", "ljung_box_p": "autocorrelated"}
CHECK_COLUMNS = tuple(FINDINGS)


@dataclass(frozen=True, kw_only=True)
class CheckSettings:
    window: int = 364  # the latest periods, which are tested; 52 whole weeks of days
    fewest_residuals: int = 16  # a series with fewer is not checked; a judgement
    false_discovery_rate: float = 0.05  # the share of a run's findings that may be false; a convention


SETTINGS = CheckSettings()


def check_residuals(residuals: np.ndarray, arma_terms: np.ndarray | None, season: int) -> dict[str, np.ndarray]:
    """For each of CHECK_COLUMNS, each series' p-value over the latest periods.

    `residuals` is series x periods, with NaN where there is none, and `arma_terms` counts each series' fitted ARMA
    coefficients. A series with too few residuals, or with nothing but one value, gets NaN.
    """
    recent = np.asarray(residuals[:, -SETTINGS.window :], dtype=np.float64)
    seen = np.isfinite(recent)
    extent = np.max(recent, axis=1, where=seen, initial=-np.inf) - np.min(recent, axis=1, where=seen, initial=np.inf)
    rows = np.flatnonzero((seen.sum(axis=1) >= SETTINGS.fewest_residuals) & (extent > 1e-9))
    p_values = {column: np.full(len(recent), np.nan) for column in CHECK_COLUMNS}
    if not rows.size:
        return p_values

    seen = seen[rows]
    count = seen.sum(axis=1)
    centred = np.where(seen, recent[rows], 0.0)
    mean = centred.sum(axis=1) / count
    centred -= mean[:, None]
    centred *= seen
    terms = np.zeros(rows.size, dtype=int) if arma_terms is None else np.asarray(arma_terms, dtype=int)[rows]
    lags = ljung_box_lags(count, terms, season)
    products = _lagged_products(centred, int(max(lags.max(), _kpss_lags(count).max())))

    p_values["bias_p"][rows] = _student(mean, products[:, 0], count)
    p_values["stationarity_p"][rows] = _kpss(centred, seen, products)
    p_values["ljung_box_p"][rows] = _ljung_box(products, seen, lags, terms)
    return p_values


def add_verdicts(fits: pl.DataFrame, rate: float = SETTINGS.false_discovery_rate) -> pl.DataFrame:
    """`fits`, which has CHECK_COLUMNS for all of a run's groups, with a `residual_verdict` in plain words.

    The verdict is "ok", "not checked", or findings such as "biased, autocorrelated". Every p-value of the frame is
    of one family, so about `rate` of all findings are false, however many groups there are.
    """
    fits = fits.with_columns(pl.col(CHECK_COLUMNS).cast(pl.Float64).fill_nan(None))
    found = discoveries(fits.select(CHECK_COLUMNS).to_numpy(), rate)
    words = [pl.when(pl.Series(found[:, place])).then(pl.lit(word)) for place, word in enumerate(FINDINGS.values())]
    return fits.with_columns(
        residual_verdict=pl.when(pl.all_horizontal(pl.col(CHECK_COLUMNS).is_null()))
        .then(pl.lit("not checked"))
        .otherwise(pl.concat_str(words, separator=", ", ignore_nulls=True).replace("", "ok"))
    )


def ljung_box_lags(count: np.ndarray, arma_terms: np.ndarray, season: int) -> np.ndarray:
    """How many lags to test, for series with `count` residuals each.

    Two seasons, or ten lags without one, but at most a fifth of the residuals: the rule of Hyndman and Athanasopoulos,
    "Forecasting: principles and practice". More are taken where that would leave under three degrees of freedom.
    """
    wanted = np.minimum(max(2 * season, 10), count // 5)
    return np.minimum(np.maximum(wanted, arma_terms + 3), count - 1)


def _lagged_products(rows: np.ndarray, most: int) -> np.ndarray:
    """Each row's sum of x(t) x(t - k), for k from 0 to `most`."""
    periods = rows.shape[1]
    return np.stack([np.vecdot(rows[:, lag:], rows[:, : periods - lag]) for lag in range(most + 1)], axis=1)


def _student(mean: np.ndarray, squares: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Two-sided test that the mean is zero: t = mean / (s / sqrt n), with n - 1 degrees of freedom."""
    return 2 * special.stdtr(count - 1, -np.abs(mean) / np.sqrt(squares / (count - 1) / count))


def _ljung_box(products: np.ndarray, seen: np.ndarray, lags: np.ndarray, arma_terms: np.ndarray) -> np.ndarray:
    """Q = n (n + 2) sum of r(k)^2 / n(k) over L lags, against chi-squared with L - K degrees of freedom.

    n(k) counts the pairs k apart, which is n - k without gaps; K is the number of ARMA terms. Ljung and Box,
    "On a measure of lack of fit in time series models".
    """
    pairs = _lagged_products(seen.astype(np.float32), products.shape[1] - 1).astype(np.float64)
    count = pairs[:, 0]
    used = (np.arange(1, pairs.shape[1]) <= lags[:, None]) & (pairs[:, 1:] > 0)
    correlations = products[:, 1:] / products[:, :1]
    statistic = count * (count + 2) * np.sum(correlations**2 / np.maximum(pairs[:, 1:], 1), axis=1, where=used)
    freedom = used.sum(axis=1) - arma_terms
    return np.where(freedom > 0, special.chdtrc(np.maximum(freedom, 1), statistic), np.nan)


def _kpss_lags(count: np.ndarray) -> np.ndarray:
    """The lags in the long-run variance of `count` residuals, by Schwert's shorter rule."""
    return (4 * (count / 100) ** 0.25).astype(int)


def _kpss(centred: np.ndarray, seen: np.ndarray, products: np.ndarray) -> np.ndarray:
    """KPSS = sum of S(t)^2 / (n^2 s^2), with S the partial sums and s^2 the long-run variance by Bartlett's weights.

    Kwiatkowski, Phillips, Schmidt and Shin, "Testing the null hypothesis of stationarity against the alternative
    of a unit root".
    """
    count = seen.sum(axis=1)
    weights = np.maximum(1 - np.arange(1, products.shape[1]) / (_kpss_lags(count)[:, None] + 1), 0)
    long_run = (products[:, 0] + 2 * np.vecdot(weights, products[:, 1:])) / count
    partial_sums = np.cumsum(centred, axis=1) * seen
    return _cramer_von_mises_tail(np.vecdot(partial_sums, partial_sums) / (count**2 * long_run))


def _cramer_von_mises_tail(statistic: np.ndarray) -> np.ndarray:
    """P(the integral of a squared Brownian bridge > statistic), which is the limit law of KPSS.

    The usual table stops at 0.01, too coarse for thousands of groups. The series is Anderson and Darling's,
    "Asymptotic theory of certain goodness of fit criteria"; twelve terms are exact up to the cap, where p < 1e-9.
    """
    capped = np.clip(statistic, 1e-3, 4.0)[:, None]
    term = np.arange(12)
    exponent = (4 * term + 1) ** 2 / (16 * capped)
    weight = special.gamma(term + 0.5) / special.gamma(term + 1) * np.sqrt(4 * term + 1) / np.pi**1.5
    below = np.sum(weight / np.sqrt(capped) * np.exp(-exponent) * special.kv(0.25, exponent), axis=1)
    return np.clip(1 - below, 0, 1)
