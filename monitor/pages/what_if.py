"""A form for another price or a promotion on one product; its units and margin against price; its markdown."""

import asyncio
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from shelfcast.monitor.charts import embed
from shelfcast.monitor.curve_report import curve_facts
from shelfcast.monitor.figures.parts import UNITS_AXIS, date_axis, line
from shelfcast.monitor.node import Node, locate
from shelfcast.monitor.parameters import ChosenNode, OptionalDay, PageNumber, Warehouse
from shelfcast.monitor.planner import Comparison, Planner, Table
from shelfcast.monitor.price_words import markdown_advice, markdown_summary
from shelfcast.monitor.prices import read_elasticities, read_price_ranges
from shelfcast.monitor.published import Published, Row
from shelfcast.monitor.rendering import render
from shelfcast.warehouse.errors import InputError, ShelfcastError

if TYPE_CHECKING:
    import polars as pl

PRODUCTS_ON_PAGE = 15
FOR_GOOD = timedelta(366)  # past the horizon
router = APIRouter()


class Trials:
    """One at a time, and waiting without a thread, so that other pages keep answering."""

    def __init__(self, planner: Planner | None) -> None:
        self.planner = planner
        self.turn = asyncio.Lock()


@dataclass(frozen=True)
class Form:
    price: str
    kind: str
    first: date
    last: date | None  # None for a price that stays


@router.get("/what-if")
async def what_if(
    request: Request,
    published: Warehouse,
    node: ChosenNode,
    first: OptionalDay = None,
    last: OptionalDay = None,
    price: Annotated[str | None, Query(max_length=30)] = None,
    kind: Annotated[str, Query(max_length=200)] = "",
    ask: Literal["forecast", "curve", "markdown"] = "forecast",
    page: PageNumber = 1,
) -> Response:
    run, trials = await run_in_threadpool(lambda: published.run), request.app.state.trials
    form = Form((price or "").strip(), kind, first or run.first_forecast, last)
    facts = await run_in_threadpool(_facts, published, node, form, page)
    if node.product_level == "product" and (price is not None or kind or ask != "forecast"):
        async with trials.turn:
            if await request.is_disconnected():
                return Response(status_code=204)
            try:
                facts["answer"] = await run_in_threadpool(_answer, trials.planner, ask, published, node, form)
            except ShelfcastError as error:
                facts["problem"] = str(error)
    return render(request, "what_if", **facts)


def _facts(published: Published, node: Node, form: Form, page: int) -> Row:
    facts = {"run": published.run, "place": locate(published, node), "form": form, "answer": None, "problem": None}
    if node.product_level != "product":
        return facts | {"products": published.page("best_products", page, PRODUCTS_ON_PAGE, **node.key)}
    kinds = published.select("SELECT DISTINCT coalesce(kind, 'promotion') AS kind FROM promotions ORDER BY kind")
    return facts | {
        "prices": read_price_ranges(published, node, form.first, form.last or published.run.last_day),
        "elasticities": read_elasticities(published, node),
        "kinds": [row["kind"] for row in kinds] or ["promotion"],
    }


def _answer(planner: Planner | None, ask: str, published: Published, node: Node, form: Form) -> Row:
    """What a template takes as `answer`, with that template's name."""
    run = published.run
    if planner is None:
        raise InputError("This monitor was started without its project. Start it with `shelfcast ui`.")
    names = {row["store"]: row["name"] for row in published.rows("product_stores", **node.key)}
    if not names:
        raise InputError("This product has no forecast in these stores.")
    if ask == "markdown":
        return _markdowns(planner.markdowns(node.product_node, list(names)), names)
    if not run.first_forecast <= form.first <= (form.last or form.first) <= run.last_day:
        raise InputError(f"Give dates in order, from {run.first_forecast} to {run.last_day}.")
    if ask == "curve":
        curve = planner.curve(node.product_node, list(names), form.first, form.last, form.kind or None)
        return curve_facts(curve) | {"template": "price_curve.html"}
    return _forecasts(planner.compare(_plan(node.product_node, list(names), form, run.last_day)), run.frequency)


def _markdowns(found: Table, names: dict[str, str | None]) -> Row:
    rows = sorted(found.rows.to_dicts(), key=lambda row: -row["base_left"])
    return {
        "template": "what_if_markdown.html",
        "rows": rows,
        "names": names,
        "summary": markdown_summary(rows),
        "advice": markdown_advice,
        "notes": found.alerts,
    }


def _forecasts(found: Comparison, frequency: str) -> Row:
    import polars as pl

    own = found.details.filter("planned")
    curves = own.group_by("date").agg(pl.sum("base_units", "units", "base_unplanned_units")).sort("date")
    dates = curves["date"].to_list()
    traces = [
        line("Tonight's plan", dates, curves["base_units"].to_list(), "var(--forecast)"),
        line("What if", dates, curves["units"].to_list(), "var(--c2)", dash="dash", width=2.4),
    ]
    if (curves["base_unplanned_units"] != 0).any():
        published = (curves["base_units"] + curves["base_unplanned_units"]).to_list()
        traces.append(
            line("Published, with unplanned promotions", dates, published, "var(--muted)", dash="dot", width=1)
        )
    layout = {"xaxis": date_axis(frequency, dates), "yaxis": UNITS_AXIS | {"title": {"text": f"Units a {frequency}"}}}
    return {
        "template": "what_if_forecast.html",
        "chart": embed({"data": traces, "layout": layout}, "Tonight's forecast, and that under the other plan", 300),
        "totals": found.totals.to_dicts(),
        "notes": found.alerts + found.money_alerts,
    }


def _plan(product: str, stores: list[str], form: Form, last_day: date) -> dict[str, "pl.DataFrame"]:
    import polars as pl

    if not form.price and not form.kind:
        raise InputError("Give a price, a promotion, or both.")
    # A price that stays has an end too, since the plan's next row would cut short one without.
    pairs = pl.DataFrame({"store": stores, "product": product, "end": form.last or last_day + FOR_GOOD})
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
