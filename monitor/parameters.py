"""What FastAPI hands to pages and to the API."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated

import fastapi
from fastapi import Depends, Query, Request
from pydantic import BeforeValidator

from shelfcast.monitor.door import Visitor
from shelfcast.monitor.node import Node
from shelfcast.monitor.published import Published, open_published
from shelfcast.warehouse.book.live import Book, open_book
from shelfcast.warehouse.live import local_date, utc_now


def _root(request: Request) -> Path:
    return request.app.state.root


Root = Annotated[Path, Depends(_root)]


def _warehouse(root: Root) -> Iterator[Published]:
    with open_published(root) as published:
        yield published


def _book(root: Root) -> Iterator[Book]:
    with open_book(root) as book:
        yield book


def _visitor(request: Request) -> Visitor:
    return request.state.visitor


def _buyer(request: Request) -> Visitor:
    """As a dependency, it refuses a request before its fields are looked at."""
    visitor = _visitor(request)
    visitor.require("buyer")
    return visitor


def _today(request: Request) -> date:
    return local_date(utc_now(), request.app.state.zone)


def _node(
    product_level: Annotated[str, Query(description="`all`, a product hierarchy column, or `product`.")] = "all",
    product_node: Annotated[str, Query(description="A value of that column, or a product's id.")] = "all",
    store_level: Annotated[str, Query(description="`all`, a store hierarchy column, or `store`.")] = "all",
    store_node: Annotated[str, Query(description="A value of that column, or a store's id.")] = "all",
) -> Node:
    return Node(product_level, product_node, store_level, store_node)


Warehouse = Annotated[Published, Depends(_warehouse, scope="function")]
OpenBook = Annotated[Book, Depends(_book, scope="function")]
Buyer = Annotated[Visitor, Depends(_buyer)]
Today = Annotated[date, Depends(_today)]
ChosenNode = Annotated[Node, Depends(_node)]
PageNumber = Annotated[int, Query(ge=1, le=10**8, description="Which page of the list, from 1.")]
# A form sends a field that was left empty.
OptionalDay = Annotated[date | None, BeforeValidator(lambda given: given or None), Query()]
RunId = Annotated[int, fastapi.Path(ge=1, lt=2**31, description="The run's number.")]
