"""A form for another price or a promotion on one product, with both forecasts."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Annotated, Protocol

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from shelfcast.monitor.charts import embed
from shelfcast.monitor.figures.parts import UNITS_AXIS, date_axis, line
from shelfcast.monitor.node import Node, locate
from shelfcast.monitor.parameters import ChosenNode, OptionalDay, PageNumber, Warehouse
from shelfcast.monitor.published import Published, Row
from shelfcast.monitor.rendering import render
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError, ShelfcastError

if TYPE_CHECKING:
    import polars as pl

PRODUCTS_ON_PAGE = 15
router = APIRouter()


class Comparison(Protocol):
    """Another plan beside tonight's. See flows/what_if/compare.py: the monitor itself knows nothing of inputs."""

    @property
    def details(self) -> "pl.DataFrame": ...
    @property
    def totals(self) -> "pl.DataFrame": ...
    @property
    def alerts(self) -> list[Alert]: ...
    @property
    def money_alerts(self) -> list[Alert]: ...


Forecaster = Callable[[Mapping[str, "pl.DataFrame"]], Comparison]


class Trials:
    """One at a time, and waiting without a thread, so that other pages keep answering."""

    def __init__(self, forecaster: Forecaster | None) -> None:
        self.forecaster = forecaster
        self.turn = asyncio.Lock()


@dataclass(frozen=True)
class Form:
    price: str
    kind: str
    first: date
    last: date


@router.get("/what-if")
async def what_if(
    request: Request,
    published: Warehouse,
    node: ChosenNode,
    first: OptionalDay = None,
    last: OptionalDay = None,
    price: Annotated[str | None, Query(max_length=30)] = None,
    kind: Annotated[str, Query(max_length=200)] = "",
    page: PageNumber = 1,
) -> Response:
    run, trials = await run_in_threadpool(lambda: published.run), request.app.state.trials
    form = Form((price or "").strip(), kind, first or run.first_forecast, last or run.last_day)
    facts = await run_in_threadpool(_facts, published, node, form, page)
    if node.product_level == "product" and (price is not None or kind):
        async with trials.turn:
            if await request.is_disconnected():
                return Response(status_code=204)
            try:
                facts["answer"] = await run_in_threadpool(_answer, trials.forecaster, published, node, form)
            except ShelfcastError as error:
                facts["problem"] = str(error)
    return render(request, "what_if", **facts)


def _facts(published: Published, node: Node, form: Form, page: int) -> Row:
    facts = {"run": published.run, "place": locate(published, node), "form": form, "answer": None, "problem": None}
    if node.product_level != "product":
        return facts | {"products": published.page("best_products", page, PRODUCTS_ON_PAGE, **node.key)}
    prices = [row["price"] for row in published.rows("store_prices", day=form.first, **node.key) if row["price"]]
    kinds = published.select("SELECT DISTINCT coalesce(kind, 'promotion') AS kind FROM promotions ORDER BY kind")
    return facts | {"prices": prices, "kinds": [row["kind"] for row in kinds] or ["promotion"]}


def _answer(forecaster: Forecaster | None, published: Published, node: Node, form: Form) -> Row:
    import polars as pl

    if forecaster is None:
        raise InputError("This monitor was started without its project. Start it with `shelfcast ui`.")
    found = forecaster(_plan(published, node, form))
    curves = found.details.filter("planned").group_by("date").agg(pl.sum("base", "mean")).sort("date")
    dates, frequency = curves["date"].to_list(), published.run.frequency
    traces = [
        line("Tonight's forecast", dates, curves["base"].to_list(), "var(--forecast)"),
        line("What if", dates, curves["mean"].to_list(), "var(--c2)", dash="dash", width=2.4),
    ]
    layout = {"xaxis": date_axis(frequency, dates), "yaxis": UNITS_AXIS | {"title": {"text": f"Units a {frequency}"}}}
    return {
        "chart": embed({"data": traces, "layout": layout}, "Tonight's forecast, and that under the other plan", 300),
        "totals": found.totals.to_dicts(),
        "notes": found.alerts + found.money_alerts,
    }


def _plan(published: Published, node: Node, form: Form) -> dict[str, "pl.DataFrame"]:
    import polars as pl

    run = published.run
    if not form.price and not form.kind:
        raise InputError("Give a price, a promotion, or both.")
    if not run.first_forecast <= form.first <= form.last <= run.last_day:
        raise InputError(f"Give dates in order, from {run.first_forecast} to {run.last_day}.")
    stores = [row["store"] for row in published.rows("store_prices", day=form.first, **node.key)]
    if not stores:
        raise InputError("This product has no forecast in these stores.")
    pairs = pl.DataFrame({"store": stores, "product": node.product_node, "end": form.last})
    tables = {}
    if form.kind:
        tables["promotions"] = pairs.with_columns(start=form.first, kind=pl.lit(form.kind))
    if form.price:
        tables["prices"] = pairs.with_columns(date=form.first, price=_price(form.price))
    return tables


def _price(text: str) -> float:
    try:
        if 0 < (price := float(text)) < float("inf"):
            return price
    except ValueError:
        pass
    raise InputError(f'The price "{text}" is not a number above zero, such as 2.49.')
