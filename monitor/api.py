"""The JSON API: what the pages show, for programs."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from shelfcast.monitor import api_types as types
from shelfcast.monitor.demand import read_demand
from shelfcast.monitor.explanation import explain, read_effects
from shelfcast.monitor.node import Node, locate, search_words
from shelfcast.monitor.parameters import ChosenNode, PageNumber, Root, RunId, Warehouse
from shelfcast.monitor.published import NotFound, Page, Row
from shelfcast.monitor.run_log import list_runs, read_run
from shelfcast.monitor.scores import Source
from shelfcast.warehouse.status import read_status

PAGE_SIZE = 200
PROBLEMS: dict[int | str, dict[str, Any]] = {
    404: {"model": types.Problem, "description": "No such thing, or nothing is published yet."},
    503: {"model": types.Problem, "description": "The warehouse cannot be read."},
}
router = APIRouter(prefix="/api/v1", tags=["api"], responses=PROBLEMS)


@router.get("/status", response_model=types.Status, summary="Whether the forecast can be trusted")
def status(root: Root) -> Row:
    """The verdict, ages, the last, running and next runs, and open alerts."""
    return read_status(root).as_dict()


@router.get("/runs", response_model=types.Listing[types.Run], summary="Runs, newest first")
def runs(root: Root, page: PageNumber = 1) -> Row:
    """Each with its rows and step times."""
    return listing(list_runs(root, page, PAGE_SIZE), page)


@router.get("/runs/{run_id}", response_model=types.RunDetail, summary="One run")
def run(root: Root, run_id: RunId) -> Row:
    """With its steps, audits and alerts."""
    return read_run(root, run_id)


@router.get("/accuracy", response_model=list[types.Score], summary="Accuracy by level, model and lead")
def accuracy(
    published: Warehouse,
    source: Annotated[Source, Query(description="`live` or `backtest`.")] = "live",
    level: Annotated[str | None, Query(description="Such as `product x store`; left out, every level.")] = None,
) -> list[Row]:
    """Pooled over the nights scored."""
    return [row for row in published.rows("accuracy", source=source, level=level) if level in (None, row["level"])]


@router.get("/nodes", response_model=types.Listing[types.Match], summary="Find products, stores and their groups")
def nodes(
    published: Warehouse,
    q: Annotated[str, Query(description="Words of an id or a name; left out, every node.")] = "",
    page: PageNumber = 1,
) -> Row:
    """Each match gives a level and a node to ask about."""
    return listing(published.page("search", page, PAGE_SIZE, text=search_words(q)), page)


@router.get("/forecast", response_model=types.Forecast, summary="A node's forecast")
def forecast(published: Warehouse, node: ChosenNode) -> Row:
    """The mean and quantiles of each period, for any pair of levels; by default, the whole chain."""
    run = published.run
    place = locate(published, node)
    if not (rows := published.rows("node_forecast", **node.key)):
        raise NotFound(f"There is no forecast for {place.title}: nothing has sold or is ranged there.")
    periods = [row | {"quantiles": {name: row[name] for name in run.quantile_columns}} for row in rows]
    return {"run_id": run.run_id, "as_of": run.as_of, "frequency": run.frequency, "periods": periods}


@router.get("/sales", response_model=list[types.SalesPeriod], summary="A node's sales")
def sales(published: Warehouse, node: ChosenNode) -> list[Row]:
    """Every published period, oldest first."""
    locate(published, node)
    demand = read_demand(published, node, published.run.history)
    return [{"date": published.run.start(period), "units": units} for period, units in demand.sales.items()]


@router.get("/explanation", response_model=types.Explanation, summary="How a series' forecast was made")
def explanation(
    published: Warehouse,
    product: Annotated[str, Query(description="The product's id.")],
    store: Annotated[str, Query(description="The store's id.")],
) -> Row:
    """Routes, group forecasts, shares, model weights, fallbacks, driver effects and overrides."""
    node = locate(published, Node("product", product, "store", store)).node
    return explain(published, node) | read_effects(published, node)


@router.get("/files", response_model=types.Listing[types.LoadedFile], summary="Files loaded")
def files(published: Warehouse, page: PageNumber = 1) -> Row:
    """Those with rejected rows come first, then the newest."""
    return listing(published.page("files", page, PAGE_SIZE), page)


@router.get("/rejected_rows", response_model=types.Listing[types.RejectedRow], summary="Rows rejected")
def rejected_rows(
    published: Warehouse,
    file: Annotated[str | None, Query(description="Only those of this file.")] = None,
    page: PageNumber = 1,
) -> Row:
    """Each with its place and the reason."""
    return listing(published.page("rejected_rows", page, PAGE_SIZE, file=file), page)


def listing(page: Page, asked: int) -> Row:
    """A page past the end is empty, so that a client can read until there is no more."""
    return {"items": page.rows if page.number == asked else [], "page": asked, "total": page.total}
