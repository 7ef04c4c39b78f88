"""Search, and the way down both hierarchies to one product in one store."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from shelfcast.monitor.demand import read_demand, read_earlier_forecasts, read_marks
from shelfcast.monitor.downloads import csv_download
from shelfcast.monitor.figures.demand import demand_chart
from shelfcast.monitor.figures.prices import price_chart
from shelfcast.monitor.growth import read_growth
from shelfcast.monitor.node import Node, locate, search_words
from shelfcast.monitor.parameters import ChosenNode, PageNumber, Warehouse
from shelfcast.monitor.prices import read_elasticities, read_prices
from shelfcast.monitor.published import Page, Published
from shelfcast.monitor.rendering import render

CHILDREN_ON_PAGE = 15
MATCHES_ON_PAGE = 50
View = Literal["/explore", "/why", "/what-if", "/inspect"]
router = APIRouter()


@router.get("/explore")
def explore(
    request: Request,
    published: Warehouse,
    node: ChosenNode,
    history: Literal["recent", "year", "all"] = "recent",
    product_page: PageNumber = 1,
    store_page: PageNumber = 1,
) -> Response:
    run = published.run
    place = locate(published, node)
    spans = {"recent": run.recent, "year": min(run.year, run.history), "all": run.history}
    periods = spans[history]
    earlier = published.meanwhile(read_earlier_forecasts, node)
    products = published.meanwhile(_children, node, "product", run.product_levels, product_page)
    stores = published.meanwhile(_children, node, "store", run.store_levels, store_page)
    demand = read_demand(published, node, max(periods, run.compared))
    marks, title = read_marks(published, place, demand), f"Units sold and forecast: {place.title}"
    chart = demand_chart(
        run, demand, periods, title, earlier=earlier.result(), marks=marks, shaded=place.node.is_series
    )
    prices = read_prices(published, node, run.start(-periods)) if node.is_series else None
    return render(
        request,
        "explore",
        run=run,
        place=place,
        demand=demand,
        growth=read_growth(published, node),
        history=history,
        spans={name: span for name, span in spans.items() if name == "recent" or span > run.recent},
        chart=chart,
        price_chart=prices and price_chart(run, prices),
        elasticities=read_elasticities(published, node),
        lead_times=published.rows("node_lead_times", **node.key) if node.product_level == "product" else [],
        children={"product": products.result(), "store": stores.result()},
    )


@router.get("/explore.csv")
def download(published: Warehouse, node: ChosenNode) -> Response:
    """All of a node's published sales, and its forecast."""
    run = published.run
    place = locate(published, node)
    demand = read_demand(published, node, run.history)
    measures = ["mean", *run.quantile_columns]
    forecast = {run.period(row["date"]): [row[name] for name in measures] for row in demand.forecast}
    names = {"product_name": place.products[-1]["name"], "store_name": place.stores[-1]["name"]}

    def row(period: int) -> list[object]:
        numbers = forecast.get(period, [None] * len(measures))
        return [*node.key.values(), run.start(period), demand.sales.get(period), *numbers, *names.values()]

    name = f"forecast-{node.product_node}-{node.store_node}-{run.as_of}"
    columns = [*node.key, "date", "units", *measures, *names]
    return csv_download(name, columns, map(row, sorted({*demand.sales, *forecast})))


@router.get("/search")
def search(
    request: Request, published: Warehouse, node: ChosenNode, q: str = "", view: View = "/explore", page: PageNumber = 1
) -> Response:
    """A match opens in `view`, and moves `node` in its own hierarchy only: find a product, and then a store."""
    place = locate(published, node)
    matches = published.page("search", page, MATCHES_ON_PAGE, text=search_words(q))
    return render(request, "search", place=place, q=q, view=view, matches=matches)


def _children(published: Published, node: Node, side: str, levels: list[str], number: int) -> tuple[str, Page] | None:
    """The level below the node on one side, and a page of its nodes."""
    lower = levels[levels.index(node.key[f"{side}_level"]) + 1 :]
    if not lower:
        return None
    run = published.run
    span = {"first": run.start(-run.compared), "last": run.last_period}
    page = published.page("node_children", number, CHILDREN_ON_PAGE, side=side, below=lower[0], **span, **node.key)
    growth = read_growth(published, node, side, lower[0])
    for row in page.rows:
        row["growth"] = growth.of(row["node"], row["forecast"], row["sold"])
    return lower[0], page
