"""What a diagnosis found, in plain words."""

from collections.abc import Callable
from typing import Any

from shelfcast.models.diagnosis.report import Report
from shelfcast.warehouse.alert import name_some

Section = dict[str, Any]


def findings(report: Report) -> dict[str, str]:
    """A sentence or two for each step, by its title."""
    gaps = f", {report['gaps']:,} of them not observed" if report["gaps"] else ""
    steps: list[tuple[str, str, Callable[[Section], str]]] = [
        ("Correlations", "correlations", _correlations),
        ("Box-Cox", "box_cox", _box_cox),
        ("Stationarity", "stationarity", _stationarity),
        ("Orders", "orders", _orders),
        ("Residuals", "residuals", _residuals),
        (
            "Quantile lags",
            "quantile_lags",
            lambda found: f"The quantile model's control error is least with {found['best']} lags.",
        ),
        ("Shapes", "shapes", _shapes),
    ]
    words = {"Series": f"{report['periods']:,} {report['step']}s, {report['first']} to {report['last']}{gaps}."}
    if strays := report.get("stray_dates"):
        words["Series"] += f" Rows dated {name_some(strays)} lie far from all others and are not used."
    for title, key, describe in steps:
        words[title] = f"Left out: {report[key]['reason']}." if "reason" in report[key] else describe(report[key])
    return words


def order_name(candidate: Section) -> str:
    *seasonal, season = candidate["seasonal_order"]
    return "ARIMA({},{},{})".format(*candidate["order"]) + (
        "({},{},{})[{}]".format(*seasonal, season) if any(seasonal) else ""
    )


def model_lines(report: Report) -> list[tuple[str, str]]:
    return [
        (
            row["model"],
            f"{row['error']:.1%}" if row["error"] is not None else row["reason"] or "nothing sold to score it on",
        )
        for row in report["models"]
    ]


def _p(value: float | None) -> str:
    return "no test" if value is None else "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _correlations(found: Section) -> str:
    lags = [name_some([str(lag) for lag in found[f"significant_{kind}"]], 8) or "none" for kind in ("acf", "pacf")]
    return f"Significant lags of the ACF: {lags[0]}. Of the PACF: {lags[1]}."


def _box_cox(found: Section) -> str:
    power = found["lambda"]
    meaning = "near the log" if abs(power) < 0.3 else "near no transform" if abs(power - 1) < 0.3 else "a power"
    return f"Lambda is {power:.2f}, {meaning}." + (
        f" {found['shift']:.3g} was added to make it positive." if found["shift"] else ""
    )


def _stationarity(found: Section) -> str:
    tests = (
        f"{'' if test['stationary'] else 'not '}stationary {test['series']} ({_p(test['p'])})"
        for test in found["dickey_fuller"]
    )
    return f"By Dickey-Fuller: {'; '.join(tests)}."


def _orders(found: Section) -> str:
    best = found["best"]
    cycle = f" It has a cycle of about {best['cycle']:.1f} periods." if best["cycle"] else ""
    return f"{order_name(best)} has the least AIC of {len(found['candidates'])} candidates, {best['aic']:,.1f}.{cycle}"


def _residuals(found: Section) -> str:
    return (
        f"{'Unbiased' if found['unbiased'] else 'Biased'} (Student {_p(found['student_p'])}, "
        f"Wilcoxon {_p(found['wilcoxon_p'])}); "
        f"{'' if found['stationary'] else 'not '}stationary (Dickey-Fuller {_p(found['dickey_fuller_p'])}); "
        f"{'not' if found['uncorrelated'] else 'still'} autocorrelated (Ljung-Box {_p(found['ljung_box_p'])}, "
        f"{found['ljung_box_lags']} lags, {found['ljung_box_freedom']} degrees of freedom)."
    )


def _shapes(found: Section) -> str:
    sizes = " and ".join(f"{cluster['segments']:,}" for cluster in found["clusters"])
    words = [
        f"{found['segments']:,} {found['cycle']}s fall into clusters of {sizes} under the {found['family']} family."
    ]
    if found["agreement_with_days_off"] is not None:
        words.append(f"They agree with working days and days off on {found['agreement_with_days_off']:.1%} of days.")
    words.append(
        f"The test that earlier and later ones have one shape gives {_p(found['halves_differ']['permutation_p'])}."
    )
    words.append(f"The shape changes on {name_some(found['changes'])}." if found["changes"] else "No change point.")
    if errors := found["two_level"]:
        words.append(
            f"The two-level forecast is {errors['error']:.1%} off; repeating the past, {errors['repeat_error']:.1%}."
        )
    return " ".join(words)
