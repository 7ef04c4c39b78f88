"""Error, bias and coverage against seasonal naive: over time, and by lead, level, model and group."""

from typing import Any

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from shelfcast.monitor.charts import Spec, embed
from shelfcast.monitor.figures.parts import PERCENT_AXIS, date_axis, level_line, line
from shelfcast.monitor.parameters import Warehouse
from shelfcast.monitor.published import Row
from shelfcast.monitor.rendering import render
from shelfcast.monitor.scores import BLEND, FINEST_LEVEL, NAIVE, Source, read_scores

WORST_GROUPS = 15
router = APIRouter()


@router.get("/accuracy")
def accuracy(
    request: Request, published: Warehouse, source: Source | None = None, level: str = FINEST_LEVEL, model: str = BLEND
) -> Response:
    run = published.run
    scores = read_scores(published, source, level)
    if scores is None:
        return render(request, "unscored", source=source)
    model = model if model in scores.models else scores.models[0]
    own = scores.pooled(model)
    promised = own["interval"] if own else None
    over_time = published.rows("accuracy_over_time", source=scores.source, level=scores.level)
    by_lead = [row for row in scores.rows if row["lead"] is not None]
    time_axis = date_axis(run.frequency, sorted({row["date"] for row in over_time}))
    lead_axis: Spec = {"title": {"text": f"{run.frequency.title()}s ahead"}}
    if all(row["lead"] < 15 for row in by_lead):
        lead_axis["dtick"] = 1
    return render(
        request,
        "accuracy",
        run=run,
        scores=scores,
        model=model,
        own=own,
        naive=scores.pooled(NAIVE),
        over_time=_charts(over_time, "date", model, promised, time_axis),
        by_lead=_charts(by_lead, "lead", model, promised, lead_axis),
        groups=published.rows("worst_groups", first=run.start(-run.compared), last=run.last_period, limit=WORST_GROUPS),
    )


def _charts(rows: list[Row], along: str, model: str, promised: float | None, axis: Spec) -> dict[str, Markup | None]:
    """A chart of each measure, or None where `model` has no value of it."""

    def points(name: str, measure: str) -> tuple[list[Any], list[float]]:
        own = [row for row in rows if row["model"] == name and row[measure] is not None]
        return [row[along] for row in own], [row[measure] for row in own]

    def chart(measure: str, ideal: float | None) -> Markup | None:
        if not points(model, measure)[0]:
            return None
        traces = [line(model, *points(model, measure), "var(--forecast)")]
        if model != NAIVE and points(NAIVE, measure)[0]:
            traces.append(line(NAIVE, *points(NAIVE, measure), "var(--muted)", width=1.5, dash="dot"))
        layout = {
            "showlegend": True,
            "xaxis": axis,
            "yaxis": PERCENT_AXIS | {"rangemode": "normal" if measure == "coverage" else "tozero"},
            "shapes": [] if ideal is None else [level_line(ideal)],
        }
        return embed({"data": traces, "layout": layout}, f"The {measure} of {model} by {along}", 220)

    return {"wape": chart("wape", None), "bias": chart("bias", 0), "coverage": chart("coverage", promised)}
