"""The API's reference, drawn from its OpenAPI description."""

from typing import Any

from fastapi import APIRouter, Request, Response

from shelfcast.monitor.rendering import render

router = APIRouter()


@router.get("/api")
def reference(request: Request) -> Response:
    described = request.app.openapi()

    def fields_of(route: dict[str, Any]) -> list[dict[str, Any]]:
        """Those of a request's body, in the form of parameters."""
        if "requestBody" not in route:
            return []
        name = route["requestBody"]["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
        body = described["components"]["schemas"][name]
        return [
            {
                "name": key,
                "description": field["description"],
                "required": key in body.get("required", ()),
                "schema": field,
            }
            for key, field in body["properties"].items()
        ]

    return render(request, "api", paths=described["paths"], fields_of=fields_of)
