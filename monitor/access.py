"""Who may see the monitor: the Host check, the password, and the headers that keep a page to itself."""

import base64
import ipaddress
import os
import secrets
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shelfcast.warehouse.errors import InputError

PASSWORD_VARIABLE = "SHELFCAST_PASSWORD"
# Load balancers probe without credentials, and the answer holds no data.
OPEN_PATHS = ("/healthz",)
SAFETY_HEADERS = {
    # Plotly styles its drawings inline, so only scripts are held strictly.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def password_for(host: str) -> str | None:
    """The password to ask for when listening on `host`. Only loopback may go without."""
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if password.isspace():
        raise InputError(
            f"The environment variable {PASSWORD_VARIABLE} holds only spaces. Set it to a password, or unset it."
        )
    if password:
        return password
    if not is_loopback(host):
        raise InputError(
            f"Listening on {host or 'every address'} would let other machines in, so it needs a password. "
            f"Set the environment variable {PASSWORD_VARIABLE}, or listen on 127.0.0.1."
        )
    return None


@dataclass(frozen=True)
class Access:
    names: frozenset[str]
    any_address: bool
    password: str | None

    @classmethod
    def on(cls, host: str, allowed_hosts: Iterable[str] = ()) -> "Access":
        """The rules for a monitor that listens on `host`."""
        local = is_loopback(host)
        names = {host, *allowed_hosts} if local else {host, socket.gethostname(), *allowed_hosts}
        return cls(frozenset(name.lower() for name in names), not local, password_for(host))

    def knows(self, host_header: str) -> bool:
        """A foreign name is how a web page would reach in by DNS rebinding; a bare address cannot be rebound."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name in self.names or (self.any_address and _address(name) is not None)

    def admits(self, authorization: str) -> bool:
        """HTTP Basic, with any user name."""
        if self.password is None:
            return True
        scheme, _, encoded = authorization.partition(" ")
        try:
            _, _, given = base64.b64decode(encoded, validate=True).partition(b":")
        except ValueError:
            return False
        return scheme.lower() == "basic" and secrets.compare_digest(given, os.fsencode(self.password))


class Guard:
    """Middleware that applies an `Access` to every request."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app = app
        self.access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SAFETY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self.app)(scope, receive, send_safely)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if not self.access.knows(headers.get("host", "")):
            return PlainTextResponse(
                "The monitor does not answer to this host name. Add it to allowed_hosts under [monitor] "
                "in shelfcast.toml.",
                400,
            )
        if scope["path"] not in OPEN_PATHS and not self.access.admits(headers.get("authorization", "")):
            challenge = {"WWW-Authenticate": 'Basic realm="shelfcast", charset="UTF-8"'}
            return PlainTextResponse("The monitor needs its password, with any user name.", 401, challenge)
        return None


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
