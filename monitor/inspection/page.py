"""A diagnosis as HTML: a fragment for the monitor, or one file that stands alone."""

from functools import lru_cache
from pathlib import Path

from markupsafe import Markup

from shelfcast.models.diagnosis.report import Report, diagnose
from shelfcast.monitor.charts import Spec, embed, standalone
from shelfcast.monitor.figures.parts import PERCENT_AXIS, colour, level_line, line
from shelfcast.monitor.inspection.node import node_series
from shelfcast.monitor.inspection.words import findings, model_lines, order_name
from shelfcast.monitor.node import Node
from shelfcast.monitor.rendering import page_environment
from shelfcast.warehouse.reader import WAREHOUSE, stamp

DRAWN_MODELS = 4


def report_file(report: Report) -> str:
    return standalone(report["title"], fragment(report))


def node_fragment(root: Path, node: Node) -> Markup:
    return _kept_fragment(root, node, stamp(root / WAREHOUSE))


@lru_cache(maxsize=16)
def _kept_fragment(root: Path, node: Node, version: str) -> Markup:
    return fragment(diagnose(*node_series(root, node)))


def fragment(report: Report) -> Markup:
    templates = page_environment()
    facts = {"findings": findings(report), "charts": _charts(report), "models": model_lines(report)}
    return Markup(templates.get_template("diagnosis.html").render(report=report, order_name=order_name, **facts))


def _charts(report: Report) -> dict[str, list[Markup]]:
    """By the title of the step that they belong to."""
    history, recent = report["history"], slice(-4 * report["horizon"], None)
    sold = line("Series", history["times"], history["values"], "var(--text)", width=1.2)
    forecasts = [row for row in report["models"] if row["forecast"]][:DRAWN_MODELS]
    ahead = [
        line(row["model"], report["forecast_times"], row["forecast"], colour(place))
        for place, row in enumerate(forecasts)
    ]
    charts = {
        "Series": [embed({"data": [sold]}, "The series over time")],
        "Models": [
            embed(
                {"data": [sold | {"x": sold["x"][recent], "y": sold["y"][recent]}, *ahead]}, "The best forecasts", 340
            )
        ],
    }
    for title, found in (
        ("Correlations", report["correlations"]),
        ("Stationarity", report["stationarity"].get("correlations")),
    ):
        if found and "acf" in found:
            after = " after differencing" * (title == "Stationarity")
            charts[title] = [_bars(kind.upper() + after, found[kind], found["bound"]) for kind in ("acf", "pacf")]
    if errors := report["residuals"].get("values"):
        trace = line("Residual", list(range(1, len(errors) + 1)), errors, colour(0), width=1)
        charts["Residuals"] = [embed({"data": [trace], "layout": {"shapes": [level_line(0)]}}, "The residuals", 200)]
    if lags := report["quantile_lags"].get("lags"):
        names = ("without_intercept", "with_intercept")
        traces = [
            line(name.replace("_", " "), lags, report["quantile_lags"][name], colour(place))
            for place, name in enumerate(names)
        ]
        layout = {"xaxis": {"title": {"text": "Lags"}}, "yaxis": PERCENT_AXIS}
        charts["Quantile lags"] = [embed({"data": traces, "layout": layout}, "Control error against lag count", 240)]
    if clusters := report["shapes"].get("clusters"):
        traces = [
            line(f"Cluster {place + 1}, {kind}", report["shapes"]["positions"], cluster[kind], colour(place), dash=dash)
            for place, cluster in enumerate(clusters)
            for kind, dash in (("mean", "solid"), ("medoid", "dot"))
        ]
        charts["Shapes"] = [embed({"data": traces}, "Each cluster's mean and medoid shape")]
    return charts


def _bars(name: str, values: list[float], bound: float) -> Markup:
    colours = [colour(0) if abs(value or 0) > bound else "var(--muted)" for value in values]
    bars: Spec = {
        "type": "bar",
        "name": name,
        "x": list(range(1, len(values) + 1)),
        "y": values,
        "marker": {"color": colours},
    }
    layout = {"shapes": [level_line(bound), level_line(-bound)], "xaxis": {"title": {"text": f"{name}, by lag"}}}
    return embed({"data": [bars], "layout": layout}, f"{name}, with the bounds of significance", 200)
