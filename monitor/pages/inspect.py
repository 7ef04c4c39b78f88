"""The report of `shelfcast inspect` for a node. It fits models, so the page arrives first and the report follows."""

import asyncio
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from shelfcast.monitor.node import Node, locate
from shelfcast.monitor.parameters import ChosenNode, Warehouse
from shelfcast.monitor.rendering import render
from shelfcast.warehouse.errors import ShelfcastError

router = APIRouter()


class Inspections:
    """One at a time, and waiting without a thread, so that other pages keep answering."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.turn = asyncio.Lock()

    def report(self, node: Node) -> str:
        from shelfcast.monitor.inspection.page import node_fragment  # statsmodels is slow to import

        return node_fragment(self.root, node)


@router.get("/inspect")
def inspect(request: Request, published: Warehouse, node: ChosenNode) -> Response:
    return render(request, "inspect", place=locate(published, node))


@router.get("/inspect/report")
async def report(request: Request, node: ChosenNode) -> Response:
    inspections = request.app.state.inspections
    async with inspections.turn:
        if await request.is_disconnected():
            return Response(status_code=204)
        try:
            fragment = await run_in_threadpool(inspections.report, node)
        except ShelfcastError as error:
            return render(request, "inspect_report", fragment=None, reason=str(error))
    return render(request, "inspect_report", fragment=fragment)
