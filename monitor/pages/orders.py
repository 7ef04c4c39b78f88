"""The buyer's desk: what to order today, what needs a look, and the forms that change and place it."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from shelfcast.monitor.downloads import csv_download
from shelfcast.monitor.figures.stock import stock_chart
from shelfcast.monitor.node import search_words
from shelfcast.monitor.orders import (
    Chosen,
    chosen_in_form,
    line_address,
    list_desk,
    list_exceptions,
    list_lines,
    pages_of,
    read_filters,
    read_line,
)
from shelfcast.monitor.parameters import Buyer, OpenBook, PageNumber, Root
from shelfcast.monitor.published import Page
from shelfcast.monitor.rendering import render, way_back
from shelfcast.warehouse.book.asked import asked_lines
from shelfcast.warehouse.book.changing import change_lines, lapsed_changes
from shelfcast.warehouse.book.conflicts import Seen
from shelfcast.warehouse.book.placing import place_orders
from shelfcast.warehouse.book.positions import lost_ledger
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.output import MONEY_DECIMALS
from shelfcast.warehouse.status import read_status

LINES_ON_PAGE = 50
SUPPLIERS_ON_PAGE = 8
EXCEPTIONS_ON_PAGE = 8
ALL_LINES = 2**31  # a download that left some out would be a wrong order
DOWNLOADED = [
    "supplier",
    "store",
    "product",
    "name",
    "arrives",
    "units",
    "packs",
    "cost",
    "store_name",
    "to_place",
    "order",
]
router = APIRouter()


@router.get("/orders")
def orders(
    request: Request,
    root: Root,
    book: OpenBook,
    supplier: str = "",
    store: str = "",
    q: str = "",
    zeros: bool = False,
    page: PageNumber = 1,
    supplier_page: PageNumber = 1,
    exception_page: PageNumber = 1,
) -> Response:
    filters = read_filters(book)
    chosen = chosen_in_form(filters, supplier, store)
    suppliers = book.query("by_supplier", supplier=chosen.supplier, store=chosen.store)
    return render(
        request,
        "orders",
        status=read_status(root),
        run=book.run,
        seen={"run_id": book.run.run_id, "decision": book.position.decision},
        ledger_fault=None if book.knows_ledger else lost_ledger(root),
        lapsed=lapsed_changes(book),
        chosen=chosen,
        q=q,
        zeros=zeros,
        filters=filters,
        totals=suppliers.drop("supplier", "arrives").sum().row(0, named=True),
        is_costed=suppliers["cost"].count() > 0,
        suppliers=Page.of(suppliers.to_dicts(), supplier_page, SUPPLIERS_ON_PAGE),
        lines=list_desk(book, chosen, text=search_words(q), zeros=zeros, number=page, size=LINES_ON_PAGE),
        exceptions=list_exceptions(book, chosen, exception_page, EXCEPTIONS_ON_PAGE),
        line_address=line_address,
    )


# Names and ids stand in a form's address, where a browser leaves their line breaks as they are.
@router.post("/orders/change")
def change(
    request: Request,
    root: Root,
    buyer: Buyer,
    store: str,
    product: str,
    run_id: int,
    decision: int,
    units: Annotated[float, Form(allow_inf_nan=False)],
    reason: Annotated[str, Form()] = "",
) -> Response:
    changes = asked_lines([{"store": store, "product": product, "units": units, "reason": reason}])
    change_lines(root, changes, by=buyer.signature(), seen=Seen(run_id=run_id, decision=decision))
    return RedirectResponse(way_back(request), 303)


@router.post("/orders/place")
def place(
    root: Root, buyer: Buyer, run_id: int, decision: int, supplier: str | None = None, store: str | None = None
) -> Response:
    """An empty `supplier` chooses the products that have none."""
    seen = Seen(run_id=run_id, decision=decision)
    placed = place_orders(root, supplier=supplier, store=store, changes=None, by=buyer.signature(), seen=seen)
    if placed.lines.is_empty():
        raise InputError("There is nothing to place here.")
    return RedirectResponse(f"/orders/placed?{urlencode({'decision': placed.lines['decision'][0]})}", 303)


@router.get("/orders/line")
def line(request: Request, root: Root, book: OpenBook, store: str, product: str) -> Response:
    found = read_line(book, store, product)
    return render(
        request,
        "order_line",
        status=read_status(root),
        line=found,
        chart=stock_chart(pages_of(book).run, found),
        exceptions=list_exceptions(book, Chosen(None, store, product), 1, EXCEPTIONS_ON_PAGE),
    )


@router.get("/orders.csv")
def download(book: OpenBook, supplier: str = "", store: str = "", zeros: bool = False) -> Response:
    chosen = chosen_in_form(read_filters(book), supplier, store)
    rows = list_lines(book, chosen, zeros, 1, ALL_LINES).rows
    for row in rows:
        row["cost"] = row["cost"] and round(row["cost"], MONEY_DECIMALS)
    name = f"orders {book.run.as_of} {supplier} {store}"
    return csv_download(name, DOWNLOADED, ([row[column] for column in DOWNLOADED] for row in rows))
