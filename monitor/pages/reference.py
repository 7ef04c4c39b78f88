"""The API's reference, drawn from its OpenAPI description."""

from fastapi import APIRouter, Request, Response

from shelfcast.monitor.rendering import render

router = APIRouter()


@router.get("/api")
def reference(request: Request) -> Response:
    return render(request, "api", paths=request.app.openapi()["paths"])
