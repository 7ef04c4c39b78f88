"""What is shown instead of a page that cannot be: HTML for people, JSON under /api/."""

import logging

import duckdb
from fastapi import FastAPI, Request, Response
from fastapi.exception_handlers import http_exception_handler, request_validation_exception_handler
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from shelfcast.monitor.door import NotAllowed
from shelfcast.monitor.published import NotFound
from shelfcast.monitor.rendering import note_edition, render, way_back
from shelfcast.warehouse.book.closing import UnknownOrder
from shelfcast.warehouse.book.conflicts import Conflict
from shelfcast.warehouse.errors import InputError, ShelfcastError
from shelfcast.warehouse.reader import NothingPublished

log = logging.getLogger(__name__)


def install(app: FastAPI) -> None:
    @app.exception_handler(NothingPublished)
    async def nothing_yet(request: Request, error: NothingPublished) -> Response:
        if _for_machine(request):
            return JSONResponse({"detail": "No forecast is published yet. Make one with `shelfcast run`."}, 404)
        return render(request, "waiting")

    @app.exception_handler(NotFound)
    async def not_found(request: Request, error: NotFound) -> Response:
        return _problem(request, 404, "Not found", str(error))

    @app.exception_handler(InputError)
    @app.exception_handler(NotAllowed)
    async def refused(request: Request, error: Exception) -> Response:
        statuses = {NotAllowed: 403, UnknownOrder: 404, Conflict: 409}
        return _problem(request, statuses.get(type(error), 422), "That cannot be done", str(error))

    @app.exception_handler(ShelfcastError)
    async def unreadable(request: Request, error: ShelfcastError) -> Response:
        return _problem(request, 503, "The warehouse cannot be read", str(error))

    @app.exception_handler(duckdb.Error)
    async def query_failed(request: Request, error: duckdb.Error) -> Response:
        log.error("A query for %r failed: %s", request.url.path, error)
        reason = f"It may be damaged, or from another version. `shelfcast run` writes it anew. {error}"
        return _problem(request, 503, "The warehouse cannot be read", reason)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(request: Request, error: RequestValidationError) -> Response:
        if _for_machine(request):
            return await request_validation_exception_handler(request, error)
        reasons = " ".join(f"{problem['loc'][-1]}: {problem['msg']}." for problem in error.errors())
        return _problem(request, 422, "This address has a mistake", reasons)

    @app.exception_handler(HTTPException)
    async def no_such_page(request: Request, error: HTTPException) -> Response:
        if _for_machine(request) or error.status_code != 404 or not request.state.visitor.roles:
            return await http_exception_handler(request, error)
        return _problem(request, 404, "Not found", "The monitor has no page at this address.")


def _for_machine(request: Request) -> bool:
    path = request.url.path
    return path.startswith("/api/") or path.endswith(".csv") or path == "/metrics"


def _problem(request: Request, status_code: int, title: str, reason: str) -> Response:
    if _for_machine(request):
        return JSONResponse({"detail": reason}, status_code)
    note_edition(request)
    if request.method == "POST":  # which the other page would send again, when it reloads itself
        return render(request, "refused", status_code, reason=reason, back=way_back(request))
    return render(request, "problem", status_code, title=title, reason=reason)
