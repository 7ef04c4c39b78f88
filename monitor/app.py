"""Puts the monitor together: pages, the API, probes, static files and the guard around them."""

from datetime import UTC, tzinfo
from importlib.metadata import version
from pathlib import Path

import duckdb
from fastapi import Depends, FastAPI, HTTPException
from fastapi.responses import FileResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from shelfcast.monitor import api, api_book, probes
from shelfcast.monitor.access import Access, SignInRules
from shelfcast.monitor.charts import STATIC, plotly_script
from shelfcast.monitor.door import Door
from shelfcast.monitor.guard import Guard
from shelfcast.monitor.pages import (
    accuracy,
    data,
    explore,
    inspect,
    order_book,
    orders,
    problems,
    profiles,
    reference,
    runs,
    sign_in,
    tonight,
    what_if,
    why,
)
from shelfcast.monitor.planner import Planner
from shelfcast.monitor.rendering import build_templates, note_edition

PAGES = (
    tonight,
    orders,
    order_book,
    runs,
    accuracy,
    explore,
    why,
    what_if,
    data,
    profiles,
    inspect,
    reference,
    sign_in,
)


def create_app(root: Path, access: Access | None = None, zone: tzinfo = UTC, planner: Planner | None = None) -> FastAPI:
    """The monitor of the project in `root`; with no `access`, for loopback."""
    door = Door(root, access or Access.on("127.0.0.1", (), SignInRules(), has_users=False))
    app = FastAPI(
        title="shelfcast",
        summary="The published forecast, the runs that made it, and the order book.",
        version=version("shelfcast"),
        # FastAPI's own documentation pages load their scripts from a CDN; /api takes their place.
        docs_url=None,
        redoc_url=None,
    )
    app.state.root = root
    app.state.zone = zone
    app.state.door = door
    app.state.templates = build_templates(root, zone)
    app.state.inspections = inspect.Inspections(root)
    app.state.trials = what_if.Trials(planner)
    for page in PAGES:
        app.include_router(page.router, include_in_schema=False, dependencies=[Depends(note_edition)])
    app.include_router(api.router)
    app.include_router(api_book.router)
    app.include_router(probes.router)
    problems.install(app)
    files = {path.name: path for path in (*STATIC.iterdir(), plotly_script())}

    @app.get("/static/{name}", include_in_schema=False)
    def static(name: str) -> FileResponse:
        if name not in files:
            raise HTTPException(404)
        return FileResponse(files[name], headers={"Cache-Control": "private, max-age=31536000, immutable"})

    app.add_middleware(HeadAsGet)
    app.add_middleware(Guard, door=door)
    _warm_up()
    return app


class HeadAsGet:
    """Middleware that answers HEAD, as uptime checks send it, wherever GET is answered. The server drops the body."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self.app({**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope, receive, send)


def _warm_up() -> None:
    """DuckDB imports pandas when it first binds a parameter, which would slow the first page."""
    with duckdb.connect() as connection:
        connection.execute("SELECT ?", [1])
