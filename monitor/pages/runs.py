"""Each run: its steps, rows, audits and error."""

import duckdb
from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from shelfcast.monitor.charts import embed, escaped
from shelfcast.monitor.figures.parts import colour
from shelfcast.monitor.parameters import PageNumber, Root, RunId
from shelfcast.monitor.published import Page, Row
from shelfcast.monitor.rendering import render
from shelfcast.monitor.run_log import list_runs, noted_runs, read_run
from shelfcast.warehouse.errors import ShelfcastError

RUNS_ON_PAGE = 30
router = APIRouter()


@router.get("/runs")
def runs(request: Request, root: Root, page: PageNumber = 1) -> Response:
    try:
        listed = list_runs(root, page, RUNS_ON_PAGE)
    except (ShelfcastError, duckdb.Error) as error:
        noted = noted_runs(root)
        listed = Page(noted, 1, max(len(noted), RUNS_ON_PAGE), len(noted))
        return render(request, "runs", runs=listed, chart=None, damage=str(error))
    timed = [run for run in reversed(listed.rows) if run["steps"]]
    return render(request, "runs", runs=listed, chart=timed and _step_chart(timed), damage=None)


@router.get("/runs/{run_id}")
def run(request: Request, root: Root, run_id: RunId) -> Response:
    try:
        found = read_run(root, run_id)
    except (ShelfcastError, duckdb.Error) as error:
        for noted in noted_runs(root):
            if noted["run_id"] == run_id:
                return render(request, "run", run=noted, damage=str(error))
        raise
    return render(request, "run", run=found, damage=None)


def _step_chart(runs: list[Row]) -> Markup:
    steps = dict.fromkeys(
        step["step"] for run in sorted(runs, key=lambda run: -len(run["steps"])) for step in run["steps"]
    )
    traces = [
        {
            "type": "bar",
            "name": escaped(name),
            "x": [str(run["run_id"]) for run in runs],
            "y": [sum(step["seconds"] or 0 for step in run["steps"] if step["step"] == name) for run in runs],
            "marker": {"color": colour(place), "opacity": 0.9 if place < 8 else 0.45, "line": {"width": 0}},
            "hovertemplate": "%{y:,.1f} s",
        }
        for place, name in enumerate(steps)
    ]
    layout = {
        "barmode": "stack",
        "bargap": 0.35,
        "xaxis": {"type": "category", "title": {"text": "Run"}, "range": [-0.5, max(len(runs), 10) - 0.5]},
        "yaxis": {"title": {"text": "Seconds"}},
    }
    return embed({"data": traces, "layout": layout}, "Seconds that each step took in each run", 260)
