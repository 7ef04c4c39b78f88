"""Traces and axes that several charts use."""

from collections.abc import Sequence
from typing import Any

from shelfcast.monitor.charts import Spec, escaped

DAY_MS = 86_400_000
PERCENT_AXIS = {"tickformat": ",.1~%", "hoverformat": ",.1%"}
UNITS_AXIS = {"rangemode": "tozero", "tickformat": ",.6~r", "hoverformat": ",.2~f"}
FILL = "var(--band)"
DASHES = ("solid", "dash", "dot", "dashdot")


def colour(place: int) -> str:
    return f"var(--c{place % 8 + 1})"


def line(name: str, x: Sequence[Any], y: Sequence[Any], color: str, **style: Any) -> Spec:
    """`style` is Plotly's line style. A few points get markers, or a lone one would not show."""
    return {
        "name": escaped(name),
        "x": x,
        "y": y,
        "mode": "lines+markers" if len(x) <= 16 else "lines",
        "line": {"color": color, "width": 2} | style,
        "marker": {"size": 5},
    }


def band(
    name: str, x: Sequence[Any], low: Sequence[Any], high: Sequence[Any], rank: int = 1000, fill: str = FILL
) -> list[Spec]:
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "legendgroup": name}
    return [
        edge | {"y": low, "showlegend": False, "hoverinfo": "skip"},
        edge
        | {
            "name": name,
            "y": high,
            "fill": "tonexty",
            "fillcolor": fill,
            "legendrank": rank,
            "customdata": low,
            "hovertemplate": "%{customdata:,.2~f} to %{y:,.2~f}",
        },
    ]


def fan(
    x: Sequence[Any], quantiles: dict[float, list[float]], color: str = "var(--forecast)", fill: str = FILL
) -> list[Spec]:
    """One band for each pair of quantiles, outermost first; a lone quantile is a line."""
    names, columns = [f"{100 * level:g}" for level in quantiles], list(quantiles.values())
    traces = []
    for low in range(len(columns) // 2):
        traces += band(f"{names[low]}–{names[-1 - low]}%", x, columns[low], columns[-1 - low], 4, fill)
    if len(columns) == 1:
        traces.append(line(f"{names[0]}% quantile", x, columns[0], color, width=1, dash="dash"))
    return traces


def level_line(height: float) -> Spec:
    """A mark across the chart at the value that would be ideal."""
    style = {"color": "var(--muted)", "width": 1, "dash": "dash"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": height, "y1": height, "line": style}


def date_axis(frequency: str, dates: Sequence[Any] = ()) -> Spec:
    """Over a few `dates`, ticks stand on them; Plotly would put hours between."""
    shown = "%b %Y" if frequency == "month" else "%-d %b"
    axis: Spec = {"type": "date", "hoverformat": shown if frequency == "month" else "%a %-d %b %Y"}
    if 0 < len(dates) <= 12:
        return axis | {"tickvals": list(dates)[:: 1 if len(dates) <= 5 else 2], "tickformat": shown}
    stops = [{"dtickrange": [DAY_MS, 27 * DAY_MS], "value": "%-d %b\n%Y"}]
    return axis | {"tickformatstops": stops}
