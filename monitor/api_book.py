"""The JSON API's part about orders: the proposals, the order book, and a buyer's decisions."""

from collections.abc import Sequence
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Query
from pydantic import BaseModel

import shelfcast.sql_files as sql
from shelfcast.monitor import api_types as types
from shelfcast.monitor.api import PAGE_SIZE, PROBLEMS, listing
from shelfcast.monitor.line_risks import stockout_risks
from shelfcast.monitor.orders import Chosen, list_exceptions, list_lines, pages_of, read_line
from shelfcast.monitor.parameters import Buyer, OpenBook, PageNumber, Root, Today
from shelfcast.monitor.published import Row
from shelfcast.warehouse.book.asked import MOST_UNITS, asked_lines
from shelfcast.warehouse.book.changing import change_lines
from shelfcast.warehouse.book.closing import cancel_order, receive_order, undo_last
from shelfcast.warehouse.book.conflicts import Seen
from shelfcast.warehouse.book.placing import place_orders

REFUSALS: dict[int | str, dict[str, Any]] = {
    403: {"model": types.Problem, "description": "It needs the role buyer."},
    409: {"model": types.Problem, "description": "A new run, another buyer or an earlier request came first."},
}
OneSupplier = Annotated[str | None, Query(description="Only this supplier's.")]
OneStore = Annotated[str | None, Query(description="Only this store's.")]
ProductId = Annotated[str, Query(description="The product's id.")]
StoreId = Annotated[str, Query(description="The store's id.")]
router = APIRouter(prefix="/api/v1", tags=["api"], responses=PROBLEMS)


@router.get("/desk", response_model=types.Desk, summary="What is to be placed, by supplier")
def desk(book: OpenBook, store: OneStore = None) -> Row:
    """With the run and the decision that it rests on."""
    suppliers = book.query("by_supplier", supplier=None, store=store).to_dicts()
    return {"run_id": book.run.run_id, "decision": book.position.decision, "suppliers": suppliers}


@router.get("/orders", response_model=types.Listing[types.OrderLine], summary="Tonight's order proposals")
def orders(
    book: OpenBook,
    supplier: OneSupplier = None,
    store: OneStore = None,
    zeros: Annotated[bool, Query(description="Also the lines that order nothing.")] = False,
    page: PageNumber = 1,
) -> Row:
    """By supplier, store and product."""
    return listing(list_lines(book, Chosen(supplier, store), zeros, page, PAGE_SIZE), page)


@router.get("/order", response_model=types.OrderDetail, summary="One order line")
def order(book: OpenBook, product: ProductId, store: StoreId) -> Row:
    """With its sum in words, and its projected stock."""
    return read_line(book, store, product)


@router.get("/exceptions", response_model=types.Listing[types.OrderException], summary="What a buyer should look at")
def exceptions(book: OpenBook, supplier: OneSupplier = None, store: OneStore = None, page: PageNumber = 1) -> Row:
    """The most money at stake comes first."""
    return listing(list_exceptions(book, Chosen(supplier, store), page, PAGE_SIZE), page)


@router.get("/order_risk", response_model=types.Risk, summary="A line's risk with another quantity")
def order_risk(
    book: OpenBook,
    product: ProductId,
    store: StoreId,
    units: Annotated[float, Query(ge=0, lt=MOST_UNITS, description="In place of the proposal.")],
) -> Row:
    """The chance of running out from this delivery until the next. It changes nothing."""
    return {"stockout_risk": stockout_risks(book, [(store, product, units)]).get((store, product))}


@router.get("/order_book", response_model=types.Listing[types.BookLine], summary="Lines that have been placed")
def order_book(
    book: OpenBook,
    order: Annotated[str | None, Query(description="Only this order's.")] = None,
    supplier: OneSupplier = None,
    store: OneStore = None,
    is_open: Annotated[bool | None, Query(alias="open", description="Only those with units to come, or none.")] = None,
    page: PageNumber = 1,
) -> Row:
    """As they are now, the newest order first."""
    paged = f"SELECT *, count(*) OVER () AS total {sql.text('book/lines')} LIMIT $limit OFFSET $offset"
    chosen = {"order": order and order.upper(), "supplier": supplier, "store": store, "is_open": is_open}
    return listing(pages_of(book).page_of(paged, page, PAGE_SIZE, **chosen), page)


@router.post("/changes", response_model=list[types.ChangedLine], responses=REFUSALS, summary="Change or add lines")
def changes(root: Root, buyer: Buyer, asked: types.Changes) -> list[Row]:
    """They wait on the desk until they are placed. The proposed units take a change back."""
    seen = Seen(run_id=asked.run_id, decision=asked.decision)
    return change_lines(root, _lines(asked.changes), by=buyer.signature(asked.by), seen=seen).to_dicts()


@router.post("/place", response_model=types.PlacedOrders, responses=REFUSALS, summary="Place orders")
def place(root: Root, buyer: Buyer, asked: types.Placing) -> Row:
    """One for each supplier and store. A proposal can be placed only once."""
    placed = place_orders(
        root,
        supplier=asked.supplier,
        store=asked.store,
        changes=_lines(asked.changes) if asked.changes else None,
        by=buyer.signature(asked.by),
        seen=Seen(run_id=asked.run_id, decision=asked.decision),
    )
    return {"lines": placed.lines.to_dicts(), "alerts": placed.alerts}


@router.post("/receive", response_model=list[types.BookLine], responses=REFUSALS, summary="Record a delivery")
def receive(root: Root, buyer: Buyer, today: Today, asked: types.Delivery) -> list[Row]:
    """Gives all the order's lines."""
    return receive_order(
        root,
        asked.order,
        lines=None if asked.lines is None else _lines(asked.lines),
        day=asked.day,
        today=today,
        close=asked.close,
        by=buyer.signature(asked.by),
        reason=asked.reason,
        seen=Seen(decision=asked.decision),
    ).to_dicts()


@router.post("/cancel", response_model=list[types.BookLine], responses=REFUSALS, summary="Cancel what has not come")
def cancel(root: Root, buyer: Buyer, asked: types.Cancellation) -> list[Row]:
    """Gives all the order's lines."""
    return cancel_order(
        root,
        asked.order,
        lines=None if asked.lines is None else _lines(asked.lines),
        by=buyer.signature(asked.by),
        reason=asked.reason,
        seen=Seen(decision=asked.decision),
    ).to_dicts()


@router.post("/undo", response_model=list[types.BookLine], responses=REFUSALS, summary="Take back a mistake")
def undo(root: Root, buyer: Buyer, asked: types.Undoing) -> list[Row]:
    """The order's last delivery or cancellation. Gives all its lines."""
    seen = Seen(decision=asked.decision)
    return undo_last(root, asked.order, by=buyer.signature(asked.by), reason=asked.reason, seen=seen).to_dicts()


def _lines(lines: Sequence[BaseModel]) -> pl.DataFrame:
    return asked_lines([line.model_dump() for line in lines])
