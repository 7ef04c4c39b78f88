"""Sales, the forecast fan and earlier forecasts, over lanes for promotions, stock-outs and events."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time

from markupsafe import Markup

from shelfcast.monitor import formats
from shelfcast.monitor.charts import Spec, embed, escaped
from shelfcast.monitor.demand import OFF_SHELF, Mark, SalesAndForecast
from shelfcast.monitor.figures.parts import DAY_MS, UNITS_AXIS, date_axis, fan, line
from shelfcast.monitor.gaps import GAPS
from shelfcast.monitor.published import Publication, Row

LANE_COLOURS = {
    "Promotion": "var(--c2)",
    "Stock-out": "var(--c5)",
    OFF_SHELF: "var(--c8)",
    "Event": "var(--c3)",
} | {gap.label: gap.colour for gap in GAPS.values()}
LANE_PIXELS = 20
HEIGHT = 340


def demand_chart(
    run: Publication,
    demand: SalesAndForecast,
    periods: int,
    label: str,
    *,
    earlier: Sequence[Row] = (),
    marks: Mapping[str, list[Mark]] | None = None,
    year_before: bool = False,
    shaded: bool = False,
) -> Markup:
    """The last `periods` periods of sales, then the horizon. `shaded` also lays the times off the shelf behind them."""

    def sales(name: str, span: range, color: str, back: int = 0, **style: object) -> Spec:
        units = [demand.sales.get(period - back) for period in span]
        return line(name, [run.start(period) for period in span], units, color, **style)

    dates = [row["date"] for row in demand.forecast]
    levels = zip(run.quantiles, run.quantile_columns, strict=True)
    traces = fan(dates, {level: [row[column] for row in demand.forecast] for level, column in levels})
    if year_before and run.history >= run.year:
        span = range(-periods, min(run.horizon, run.year))
        traces.append(sales("A year earlier", span, "var(--muted)", run.year, width=1, dash="dot") | {"legendrank": 5})
    for age, past in enumerate(earlier):
        trace = line(f"As of {formats.day(past['as_of'])}", past["dates"], past["means"], "var(--c4)", width=1.2)
        traces.append(trace | {"mode": "lines", "opacity": 0.8 - 0.22 * age, "legendrank": 6})
    traces.append(sales("Sold", range(-periods, 0), "var(--actual)", width=1.6) | {"legendrank": 1})
    if max(demand.sales) >= 0:
        since = sales("Sold since", range(max(demand.sales) + 1), "var(--actual)")
        traces.append(since | {"mode": "markers", "legendrank": 2})
    means = [row["mean"] for row in demand.forecast]
    traces.append(line("Forecast", dates, means, "var(--forecast)", width=2.4) | {"legendrank": 3})

    midnight = datetime.combine(run.last_period, time())
    origin = midnight + (run.first_forecast - run.last_period) * 0.5
    rule = {"color": "var(--muted)", "width": 1, "dash": "dot"}
    layout: Spec = {
        "xaxis": date_axis(run.frequency),
        "yaxis": UNITS_AXIS | {"title": {"text": f"Units a {run.frequency}"}},
        "shapes": [{"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": origin, "x1": origin, "line": rule}],
    }
    height = HEIGHT
    shown = {kind: [mark for mark in found if mark.period >= -periods] for kind, found in (marks or {}).items()}
    if marks := {kind: found for kind, found in shown.items() if found}:
        height += LANE_PIXELS * len(marks)
        lanes = LANE_PIXELS * len(marks) / (height - 70)
        traces += [_lane(run, kind, found, place) for place, (kind, found) in enumerate(marks.items())]
        layout["xaxis"]["anchor"] = "y2"
        layout["yaxis"]["domain"] = [lanes + 0.03, 1]
        layout |= {"barmode": "overlay", "hoversubplots": "axis", "yaxis2": _lane_axis(list(marks), lanes)}
    if shaded:
        layout["shapes"] += _shades(run, [mark.period for mark in shown.get(OFF_SHELF, [])])
    return embed({"data": traces, "layout": layout}, label, height)


def _shades(run: Publication, periods: list[int]) -> list[Spec]:
    """A band for each unbroken run of these periods, which are in order."""

    def edge_before(period: int) -> datetime:
        return datetime.combine(run.start(period), time()) - (run.start(period) - run.start(period - 1)) / 2

    known = set(periods)
    firsts = [period for period in periods if period - 1 not in known]
    lasts = [period for period in periods if period + 1 not in known]
    style = {"fillcolor": LANE_COLOURS[OFF_SHELF], "opacity": 0.15, "line": {"width": 0}, "layer": "below"}
    return [
        {"type": "rect", "yref": "y domain", "y0": 0, "y1": 1, "x0": edge_before(first), "x1": edge_before(last + 1)}
        | style
        for first, last in zip(firsts, lasts, strict=True)
    ]


def _lane(run: Publication, kind: str, marks: list[Mark], place: int) -> Spec:
    return {
        "type": "bar",
        "name": kind,
        "yaxis": "y2",
        "x": [run.start(mark.period) for mark in marks],
        "y": [0.6] * len(marks),
        "base": place - 0.3,
        "width": (run.start(1) - run.start(0)).days * DAY_MS * 0.9,
        "marker": {
            "color": LANE_COLOURS[kind],
            "opacity": [0.15 + 0.75 * mark.strength for mark in marks],
            "line": {"width": 0},
        },
        "customdata": [escaped(mark.text) for mark in marks],
        "hovertemplate": "%{customdata}",
        "showlegend": False,
    }


def _lane_axis(kinds: list[str], share: float) -> Spec:
    return {
        "domain": [0, share],
        "range": [len(kinds) - 0.4, -0.5],
        "tickvals": list(range(len(kinds))),
        "ticktext": kinds,
        "tickfont": {"size": 11},
        "ticklabelstandoff": 6,
        "gridcolor": "var(--grid)",
        "zeroline": False,
        "fixedrange": True,
        "automargin": True,
    }
