"""The checks that every request passes first, and the headers that keep a page to itself."""

from urllib.parse import quote, urlencode

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shelfcast.monitor.access import Access, host_name
from shelfcast.monitor.door import WAIT_MINUTES, Door, TooManyTries, Visitor
from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.ledger.users import read_users

# Load balancers probe without credentials, and the page of signing in needs its styles. Neither holds any data.
OPEN_PATHS = ("/healthz", "/static/")
SIGN_IN = "/sign-in"
FOR_PROGRAMS = ("/api/v1/", "/metrics", "/openapi.json")
SAFETY_HEADERS = {
    # Plotly styles its drawings inline, so only scripts are held strictly.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # under no-referrer, a browser would not name the origin of our own forms
    "Cache-Control": "no-store",
}


class Guard:
    """Middleware. A request that it lets through has a `visitor` in its state."""

    def __init__(self, app: ASGIApp, door: Door) -> None:
        self.app = app
        self.door = door

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SAFETY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = await self._refusal(HTTPConnection(scope)) if scope["type"] == "http" else None
        await (refusal or self.app)(scope, receive, send_safely)

    async def _refusal(self, request: HTTPConnection) -> Response | None:
        access = self.door.access
        if not access.knows(request.headers.get("host", "")):
            cure = "Add it to allowed_hosts under [monitor] in shelfcast.toml."
            return PlainTextResponse(f"The monitor does not answer to this host name. {cure}", 400)
        if request.scope["method"] not in ("GET", "HEAD") and is_cross_site(request.headers, access):
            return PlainTextResponse("This request came from another site's page, so it is refused.", 403)
        request.state.visitor = Visitor()
        if request.scope["path"].startswith(OPEN_PATHS):
            return None
        try:
            return await run_in_threadpool(self._unless_known, request)
        except TooManyTries as error:
            return PlainTextResponse(str(error), 429, {"Retry-After": str(60 * WAIT_MINUTES)})
        except ShelfcastError as error:
            return PlainTextResponse(f"The monitor cannot tell who its users are. {error}", 503)

    def _unless_known(self, request: HTTPConnection) -> Response | None:
        request.state.visitor = self.door.visitor(request)
        path = request.scope["path"]
        has_form = not request.state.visitor.roles and bool(read_users(self.door.root))
        if request.state.visitor.roles or (has_form and path == SIGN_IN):
            return None
        challenge = {"WWW-Authenticate": 'Basic realm="shelfcast", charset="UTF-8"'}
        if not has_form and not self.door.access.password:
            return PlainTextResponse("No trusted proxy has named you, and the monitor has no users to sign in.", 401)
        if not has_form:
            return PlainTextResponse("The monitor needs its password, with any user name.", 401, challenge)
        if "text/html" in request.headers.get("accept", "") and not path.startswith(FOR_PROGRAMS):
            back = (
                f"{quote(path)}?{request.url.query}".removesuffix("?")
                if request.scope["method"] == "GET"
                else "/orders"
            )
            return RedirectResponse(f"{SIGN_IN}?{urlencode({'back': back})}", 303)
        # The challenge would have a browser, whose script asked, put up a dialog of its own.
        asked_by_page = "referer" in request.headers
        return PlainTextResponse(
            "Sign in, or give a user's name and password.", 401, None if asked_by_page else challenge
        )


def is_cross_site(headers: Headers, access: Access) -> bool:
    """By the headers that a browser sets and no page can, as OWASP advises. A program that is no browser sends neither.

    Over plain HTTP to another machine, there is only Origin. A proxy may have replaced Host, but its name is known.
    """
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    if (origin := headers.get("origin")) is None:
        return False
    host = headers.get("host", "")
    is_proxys = host_name(origin) in access.allowed_hosts and host_name(origin) != host_name(f"//{host}")
    return origin.partition("://")[2].lower() != host.lower() and not is_proxys
