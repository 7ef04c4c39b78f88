"""What to order tonight, and what needs a look."""

from fastapi import APIRouter, Request, Response

from shelfcast.monitor.downloads import csv_download
from shelfcast.monitor.figures.stock import stock_chart
from shelfcast.monitor.orders import (
    Chosen,
    amount,
    chosen_in_form,
    line_address,
    list_exceptions,
    list_lines,
    read_filters,
    read_line,
)
from shelfcast.monitor.parameters import PageNumber, Root, Warehouse
from shelfcast.monitor.rendering import render
from shelfcast.warehouse.output import MONEY_DECIMALS
from shelfcast.warehouse.status import read_status

LINES_ON_PAGE, EXCEPTIONS_ON_PAGE = 50, 8
ALL_LINES = 2**31  # a download that left some out would be a wrong order
DOWNLOADED = ["supplier", "store", "product", "name", "arrives", "units", "packs", "cost", "store_name"]
router = APIRouter()


@router.get("/orders")
def orders(
    request: Request,
    root: Root,
    published: Warehouse,
    supplier: str = "",
    store: str = "",
    zeros: bool = False,
    page: PageNumber = 1,
    exception_page: PageNumber = 1,
) -> Response:
    filters = read_filters(published)
    chosen = chosen_in_form(filters, supplier, store)
    return render(
        request,
        "orders",
        status=read_status(root),
        run=published.run,
        chosen=chosen,
        zeros=zeros,
        filters=filters,
        lines=list_lines(published, chosen, zeros, page, LINES_ON_PAGE),
        exceptions=list_exceptions(published, chosen, exception_page, EXCEPTIONS_ON_PAGE),
        amount=amount,
        line_address=line_address,
    )


@router.get("/orders/line")
def line(request: Request, root: Root, published: Warehouse, store: str, product: str) -> Response:
    found = read_line(published, store, product)
    exceptions = list_exceptions(published, Chosen(None, store, product), 1, EXCEPTIONS_ON_PAGE)
    return render(
        request,
        "order_line",
        status=read_status(root),
        line=found,
        chart=stock_chart(published.run, found),
        exceptions=exceptions,
        amount=amount,
    )


@router.get("/orders.csv")
def download(published: Warehouse, supplier: str = "", store: str = "", zeros: bool = False) -> Response:
    chosen = chosen_in_form(read_filters(published), supplier, store)
    rows = list_lines(published, chosen, zeros, 1, ALL_LINES).rows
    for row in rows:
        row["cost"] = row["cost"] and round(row["cost"], MONEY_DECIMALS)
    name = f"orders {published.run.as_of} {supplier} {store}"
    return csv_download(name, DOWNLOADED, ([row[column] for column in DOWNLOADED] for row in rows))
