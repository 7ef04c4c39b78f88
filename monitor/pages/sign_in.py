"""Signing in and out. Where the monitor has no users, a name is all that it asks for."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from shelfcast.monitor.door import Door, TooManyTries
from shelfcast.monitor.rendering import render, way_back

router = APIRouter()
Text = Annotated[str, Form()]


@router.get("/sign-in")
def form(request: Request) -> Response:
    return render(request, "sign_in", back=way_back(request, "/"), name="", problem=None)


@router.post("/sign-in")
def sign_in(request: Request, name: Text = "", password: Text = "") -> Response:
    door: Door = request.app.state.door
    back = way_back(request, "/")
    try:
        ticket = door.sign_in(request, name, password)
    except TooManyTries as error:
        return render(request, "sign_in", 429, back=back, name=name, problem=str(error))
    if ticket is None:
        return render(request, "sign_in", 401, back=back, name=name, problem="The name or the password is wrong.")
    response = RedirectResponse(back, 303)
    over_tls = request.headers.get("origin", "").startswith("https://")  # as the browser sees it, before any proxy
    response.set_cookie(door.cookie, ticket, max_age=door.seconds, httponly=True, samesite="lax", secure=over_tls)
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    door: Door = request.app.state.door
    door.sign_out(request)
    response = RedirectResponse("/orders" if request.state.visitor.types_name else "/sign-in", 303)
    response.delete_cookie(door.cookie)
    return response
