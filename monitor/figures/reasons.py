"""The forecast as stacked parts, beside last year's sales and the run before."""

from collections.abc import Mapping

from markupsafe import Markup

from shelfcast.models.combine.part_names import OTHER, USUAL
from shelfcast.monitor.charts import Spec, embed, escaped
from shelfcast.monitor.figures.parts import UNITS_AXIS, colour, date_axis, line
from shelfcast.monitor.reasons import Reasons, label_of

MOST_CAUSES = 7
REST = "var(--muted)"


def part_colours(reasons: Reasons) -> dict[str, str]:
    """Those that move the chosen periods most get a colour of their own."""

    def size(part: str) -> float:
        return sum(abs(units) * (1 if at in reasons.span else 0.01) for at, units in reasons.parts[part].items())

    causes = sorted(set(reasons.parts) - {USUAL, OTHER}, key=lambda part: (-size(part), part))[:MOST_CAUSES]
    return {USUAL: "var(--usual)"} | {part: colour(place) for place, part in enumerate(causes, 1)}


def reasons_chart(reasons: Reasons, colours: dict[str, str]) -> Markup:
    run, periods = reasons.run, range(reasons.run.horizon)
    dates = [run.start(period) for period in periods]

    def bars(name: str, parts: list[str], color: str) -> Spec:
        units = [sum(reasons.parts.get(part, {}).get(period, 0) for part in parts) or None for period in periods]
        marker = {"color": color, "opacity": [1 if period in reasons.span else 0.35 for period in periods]}
        return {"type": "bar", "name": escaped(name), "x": dates, "y": units, "marker": marker | {"line": {"width": 0}}}

    def curve(name: str, units: Mapping[int, float | None], color: str, **style: object) -> Spec:
        return line(name, dates, [units.get(period) for period in periods], color, **style)

    traces = [bars(label_of(part), [part], color) for part, color in colours.items() if part in reasons.parts]
    if rest := [part for part in reasons.parts if part not in colours]:
        traces.append(bars("All else", rest, REST))
    if reasons.last_year:
        traces.append(curve("Sold a year earlier", reasons.last_year, "var(--actual)", width=1.2, dash="dot"))
    if reasons.earlier_means:
        traces.append(curve("The run before", reasons.earlier_means, "var(--forecast)", width=1.2, dash="dash"))
    traces.append(curve("Forecast", reasons.means, "var(--forecast)", width=2.4))
    layout = {
        "barmode": "relative",
        "showlegend": False,
        "xaxis": date_axis(run.frequency, dates),
        "yaxis": UNITS_AXIS | {"title": {"text": f"Units a {run.frequency}"}},
    }
    return embed({"data": traces, "layout": layout}, "The forecast of each date, as the sum of its parts", 320)
