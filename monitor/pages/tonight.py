"""Can I trust today's forecast?"""

from contextlib import nullcontext

from fastapi import APIRouter, Request, Response

from shelfcast.monitor.demand import gap_marks, read_demand
from shelfcast.monitor.figures.demand import demand_chart
from shelfcast.monitor.growth import read_growth
from shelfcast.monitor.node import Node
from shelfcast.monitor.parameters import Root
from shelfcast.monitor.published import Published, Row, open_published
from shelfcast.monitor.rendering import render
from shelfcast.monitor.run_log import read_run
from shelfcast.monitor.scores import FINEST_LEVEL, headline, read_scores
from shelfcast.warehouse.live import utc_now
from shelfcast.warehouse.status import read_status

router = APIRouter()


@router.get("/")
def tonight(request: Request, root: Root) -> Response:
    status = read_status(root)
    with open_published(root) if status.run_id else nullcontext() as published:
        forecast = published and _forecast(published)
        last_run = status.last_run and read_run(root, status.last_run.run_id, published)
    return render(request, "tonight", status=status, now=utc_now(), forecast=forecast, last_run=last_run)


def _forecast(published: Published) -> Row:
    run = published.run
    demand = read_demand(published, Node(), run.recent + run.year)
    scores = read_scores(published, None, FINEST_LEVEL)
    label = "Units sold by the whole chain, and their forecast"
    growth = read_growth(published, Node())
    gaps = gap_marks(run, demand, ("missing", "late"))
    return {
        "run": run,
        "total": demand.total,
        "growth": growth.of("all", demand.total, demand.sold(-run.compared)),
        "has_gaps": bool(growth.unreported),
        "chart": demand_chart(run, demand, run.recent, label, marks=gaps, year_before=True),
        "scores": scores and headline(scores),
    }
