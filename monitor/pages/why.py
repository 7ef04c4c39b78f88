"""Why a node's forecast is what it is: its parts, and below them how the models put a series' together."""

import json
from datetime import date

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from shelfcast.monitor.charts import embed
from shelfcast.monitor.effects import Effect, effects_of
from shelfcast.monitor.explanation import MOST_OVERRIDES, explain
from shelfcast.monitor.figures.parts import DASHES, PERCENT_AXIS, UNITS_AXIS, colour, date_axis, level_line, line
from shelfcast.monitor.figures.reasons import REST, part_colours, reasons_chart
from shelfcast.monitor.node import locate
from shelfcast.monitor.parameters import ChosenNode, OptionalDay, PageNumber, Warehouse
from shelfcast.monitor.prices import read_elasticities
from shelfcast.monitor.published import NotFound, Publication, Row
from shelfcast.monitor.reasons import label_of, read_reasons
from shelfcast.monitor.rendering import render

SERIES_ON_PAGE = 15
router = APIRouter()


@router.get("/why")
def why(
    request: Request,
    published: Warehouse,
    node: ChosenNode,
    first: OptionalDay = None,
    last: OptionalDay = None,
    page: PageNumber = 1,
) -> Response:
    run = published.run
    place = locate(published, node)
    explaining = published.meanwhile(explain, node) if node.is_series else None
    reasons = read_reasons(published, node, _span(run, first, last))
    colours = part_colours(reasons)
    facts: Row = {"run": run, "place": place, "reasons": reasons, "colours": colours, "label_of": label_of}
    facts["reasons_chart"] = reasons_chart(reasons, colours)
    facts["elasticities"] = read_elasticities(published, node)
    if explaining is None:
        return render(
            request,
            "why_choose",
            **facts,
            series=published.page("node_series", page, SERIES_ON_PAGE, **node.key),
            fallbacks=published.rows("fallbacks", run_id=run.run_id),
            overrides=published.rows("node_overrides", limit=MOST_OVERRIDES, **node.key),
        )
    explanation = explaining.result()
    dates = [run.start(period) for period in range(run.horizon)]
    for route in explanation["routes"]:
        route["chart"] = route["models"] and _model_chart(run, dates, route)
        for model in route["models"]:
            model["form"] = _form(model["parameters"])
    effects = effects_of(reasons.parts, reasons.span)
    chart = effects and _effect_chart(run, reasons.span, effects, colours)
    facts["plain"] = published.rows("plain_forecast", run_id=run.run_id, **node.key)
    return render(request, "why", **facts, why=explanation, effects=effects, effect_chart=chart)


def _span(run: Publication, first: date | None, last: date | None) -> range:
    """The forecast's periods that hold these days, given in either order."""
    first, last = sorted([first or date.min, last or date.max])
    if not (span := range(max(run.period(first), 0), min(run.period(last) + 1, run.horizon))):
        raise NotFound(f"The forecast runs from {run.first_forecast} to {run.last_day}. Choose dates within it.")
    return span


def _form(parameters: str | None) -> str:
    """A fit's parameters, which are JSON, as a short phrase."""

    def phrase(value: object) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{name.replace('_', ' ')} {phrase(item)}" for name, item in value.items())
        if isinstance(value, list):
            return f"({', '.join(map(phrase, value))})"
        return f"{value:.3g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False).strip('"')

    return phrase(json.loads(parameters)) if parameters else ""


def _effect_chart(run: Publication, span: range, effects: list[Effect], colours: dict[str, str]) -> Markup:
    """The table beside it is its key: a legend would take the chart's room."""
    dates = [run.start(period) for period in span]
    traces = []
    for effect in effects:
        changes = [effect.changes.get(period) for period in span]
        traces.append(line(label_of(effect.part), dates, changes, colours.get(effect.part, REST), shape="hvh"))
    layout = {
        "showlegend": False,
        "xaxis": date_axis(run.frequency, dates),
        "yaxis": PERCENT_AXIS | {"tickformat": "+,.1~%", "hoverformat": "+,.1%"},
        "shapes": [level_line(0)],
    }
    return embed({"data": traces, "layout": layout}, "How much each driver raises or lowers demand on each date", 280)


def _model_chart(run: Publication, dates: list[date], route: Row) -> Markup:
    models = sorted(route["models"], key=lambda model: model["requested"])
    traces = [
        line(model["requested"], dates, model["means"], colour(place), width=1.5, dash=DASHES[place % 4])
        for place, model in enumerate(models)
    ]
    layout = {
        "showlegend": True,
        "xaxis": date_axis(run.frequency, dates),
        "yaxis": UNITS_AXIS | {"rangemode": "normal", "title": {"text": f"Units a {run.frequency}"}},
    }
    return embed({"data": traces, "layout": layout}, f"Each model's forecast of the group on {route['route']}", 280)
