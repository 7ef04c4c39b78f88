"""What FastAPI hands to pages and to the API."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated

import fastapi
from fastapi import Depends, Query, Request
from pydantic import BeforeValidator

from shelfcast.monitor.node import Node
from shelfcast.monitor.published import Published, open_published


def _root(request: Request) -> Path:
    return request.app.state.root


Root = Annotated[Path, Depends(_root)]


def _warehouse(root: Root) -> Iterator[Published]:
    with open_published(root) as published:
        yield published


def _node(
    product_level: Annotated[str, Query(description="`all`, a product hierarchy column, or `product`.")] = "all",
    product_node: Annotated[str, Query(description="A value of that column, or a product's id.")] = "all",
    store_level: Annotated[str, Query(description="`all`, a store hierarchy column, or `store`.")] = "all",
    store_node: Annotated[str, Query(description="A value of that column, or a store's id.")] = "all",
) -> Node:
    return Node(product_level, product_node, store_level, store_node)


Warehouse = Annotated[Published, Depends(_warehouse, scope="function")]
ChosenNode = Annotated[Node, Depends(_node)]
PageNumber = Annotated[int, Query(ge=1, le=10**8, description="Which page of the list, from 1.")]
# A form sends a field that was left empty.
OptionalDay = Annotated[date | None, BeforeValidator(lambda given: given or None), Query()]
RunId = Annotated[int, fastapi.Path(ge=1, lt=2**31, description="The run's number.")]
