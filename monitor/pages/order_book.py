"""The orders that have been placed: their lists, each one's page and documents, and the forms that close them."""

from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal
from urllib.parse import unquote

import polars as pl
from fastapi import APIRouter, Depends, Form, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

import shelfcast.sql_files as sql
from shelfcast.monitor.downloads import csv_download, download
from shelfcast.monitor.node import search_words
from shelfcast.monitor.order_document import order_document
from shelfcast.monitor.orders import chosen_in_form, pages_of
from shelfcast.monitor.parameters import Buyer, OpenBook, PageNumber, Root, Today
from shelfcast.monitor.published import NotFound, Page
from shelfcast.monitor.rendering import render, way_back
from shelfcast.warehouse.book.asked import asked_lines
from shelfcast.warehouse.book.closing import (
    cancel_order,
    closing_alerts,
    order_history,
    order_lines,
    receive_order,
    undo_last,
)
from shelfcast.warehouse.book.conflicts import Seen
from shelfcast.warehouse.book.documents import document_lines, write_table
from shelfcast.warehouse.book.lines import without_assumptions
from shelfcast.warehouse.errors import InputError

ORDERS_ON_PAGE = 50
LINES_ON_PAGE = 200
UNITS_FIELD = "units:"  # before a product's quoted id
Kind = Literal["html", "csv", "xlsx"]
DecisionNumber = Annotated[int, Query(ge=1, lt=2**63)]
Text = Annotated[str, Form()]
router = APIRouter()


@router.get("/orders/open")
@router.get("/orders/past")
def listed(
    request: Request, book: OpenBook, supplier: str = "", store: str = "", q: str = "", page: PageNumber = 1
) -> Response:
    is_open = request.url.path.endswith("open")
    [filters] = pages_of(book).rows("book_filters")
    chosen = chosen_in_form(filters, supplier, store)
    asked = {"supplier": chosen.supplier, "store": chosen.store, "text": search_words(q), "decision": None}
    orders = pages_of(book).page_of(sql.text("book/orders"), page, ORDERS_ON_PAGE, is_open=is_open, **asked)
    return render(
        request, "order_list", run=book.run, orders=orders, is_open=is_open, filters=filters, chosen=chosen, q=q
    )


@router.get("/orders/placed")
def placed(request: Request, book: OpenBook, decision: DecisionNumber, page: PageNumber = 1) -> Response:
    """The orders of one click."""
    asked = {"supplier": None, "store": None, "text": "", "is_open": None, "decision": decision}
    orders = pages_of(book).page_of(sql.text("book/orders"), page, ORDERS_ON_PAGE, **asked)
    if not orders.rows:
        raise NotFound(f"Decision {decision} placed no order.")
    return render(request, "order_placed", run=book.run, orders=orders, decision=decision)


@router.get("/orders/placed.{kind}")
def placed_documents(book: OpenBook, decision: DecisionNumber, kind: Kind) -> Response:
    query = 'FROM order_book WHERE decision = ? ORDER BY "order", product'
    lines = book.database.connection.sql(query, params=[decision]).pl()
    if lines.is_empty():
        raise NotFound(f"Decision {decision} placed no order.")
    return _document(lines, kind, name=f"orders {lines['order'][0]}")


@router.get("/orders/suppliers")
def suppliers(request: Request, book: OpenBook) -> Response:
    rows = pages_of(book).select("FROM supplier_performance ORDER BY supplier NULLS LAST")
    return render(request, "order_suppliers", run=book.run, suppliers=rows)


@router.get("/orders/book/{order}")
def one_order(request: Request, book: OpenBook, today: Today, order: str, page: PageNumber = 1) -> Response:
    lines = order_lines(book, order)
    number = lines["order"][0]
    asked = {"supplier": None, "store": None, "is_open": None, "decision": lines["decision"][0], "text": number}
    found = pages_of(book).page_of(sql.text("book/orders"), 1, ORDERS_ON_PAGE, **asked).rows
    lines = lines.with_columns(awaited=without_assumptions(lines)["to_come"])
    history = [one | {"at": datetime.fromisoformat(str(one["at"]))} for one in order_history(book.ledger, number)]
    return render(
        request,
        "order",
        run=book.run,
        order=next(row for row in found if row["order"] == number),
        first=lines.row(0, named=True),
        is_awaited=(lines["awaited"] > 0).any(),
        lines=Page.of(lines.to_dicts(), page, LINES_ON_PAGE),
        history=history,
        alerts=closing_alerts(lines),
        seen={"decision": book.position.decision},
        today=max(today, lines["placed"][0]),
        units_field=UNITS_FIELD,
    )


@router.get("/orders/book/{order}/document.{kind}")
def document(book: OpenBook, order: str, kind: Kind) -> Response:
    lines = order_lines(book, order)
    return _document(lines, kind, name=lines["order"][0])


async def _counted(request: Request) -> pl.DataFrame | None:
    """The units that the form gives for each product; None if it gives none, and so means the whole order."""
    fields = {name: str(value) for name, value in (await request.form()).items() if name.startswith(UNITS_FIELD)}
    lines: list[dict[str, object]] = []
    for name, text in fields.items():
        product = unquote(name.removeprefix(UNITS_FIELD))
        try:
            lines.append({"source": product, "product": product, "units": float(text)})
        except ValueError:
            raise InputError(f'{product}: "{text}" is no number of units. Give 0 if none came.') from None
    return asked_lines(lines) if lines else None


@router.post("/orders/book/{order}/receive")
def receive(
    request: Request,
    root: Root,
    buyer: Buyer,
    today: Today,
    order: str,
    decision: int,
    lines: Annotated[pl.DataFrame | None, Depends(_counted)],
    day: Annotated[date | None, Form(alias="date")] = None,
    close: Annotated[bool, Form()] = False,
    reason: Text = "",
) -> Response:
    seen = Seen(decision=decision)
    by = buyer.signature()
    receive_order(root, order, lines=lines, day=day, today=today, close=close, by=by, reason=reason, seen=seen)
    return RedirectResponse(way_back(request, "/orders/open"), 303)


@router.post("/orders/book/{order}/cancel")
def cancel(
    request: Request, root: Root, buyer: Buyer, order: str, decision: int, product: Text = "", reason: Text = ""
) -> Response:
    """`product` is a quoted id; empty for all."""
    lines = asked_lines([{"product": unquote(product)}]) if product else None
    cancel_order(root, order, lines=lines, by=buyer.signature(), reason=reason, seen=Seen(decision=decision))
    return RedirectResponse(way_back(request, "/orders/open"), 303)


@router.post("/orders/book/{order}/undo")
def undo(request: Request, root: Root, buyer: Buyer, order: str, decision: int) -> Response:
    undo_last(root, order, by=buyer.signature(), reason=None, seen=Seen(decision=decision))
    return RedirectResponse(way_back(request, "/orders/open"), 303)


def _document(lines: pl.DataFrame, kind: Kind, *, name: str) -> Response:
    if kind == "html":
        return HTMLResponse(order_document(lines))
    if kind == "csv":
        rows = document_lines(lines)
        return csv_download(name, rows.columns, rows.iter_rows())
    with TemporaryDirectory(prefix="shelfcast-") as folder:
        write_table(lines, path := Path(folder, f"order.{kind}"))
        return download(path.read_bytes(), name, kind)
