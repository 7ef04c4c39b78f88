"""The way in to the project's own Prefect server, which by itself would obey any page that is open in a browser.

The server listens on a loopback port of its own, with its API under a path that cannot be guessed. The gate listens on
the port that the user knows. It checks the head of each request, puts that path in the place of /api, and from there on
only passes bytes along, so WebSockets go through too.
"""

import asyncio
import io
import socket
import threading
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException, HTTPMessage, parse_headers
from urllib.parse import urlsplit

CHUNK_BYTES = 65536


@dataclass(frozen=True, kw_only=True)
class Gate:
    api_url: str  # the server's own
    host_names: Collection[str] | None  # that a request may be addressed to, in lower case; None admits any

    @contextmanager
    def open_on(self, listener: socket.socket) -> Iterator[None]:
        """Admit requests, in a thread, until the block ends."""
        loop, closed = asyncio.new_event_loop(), asyncio.Event()

        async def admit_until_closed() -> None:
            with closing(await asyncio.start_server(self._connect, sock=listener)):
                await closed.wait()

        def run() -> None:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(admit_until_closed())

        thread = threading.Thread(target=run, name="prefect-gate", daemon=True)
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(closed.set)
            thread.join()

    async def _connect(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        """The connection just closes if what comes is no request, if the server is away, or if the gate closes."""
        no_request = (ValueError, HTTPException, asyncio.IncompleteReadError, asyncio.LimitOverrunError)
        with closing(to_client), suppress(*no_request, OSError, asyncio.CancelledError):
            head = io.BytesIO(await from_client.readuntil(b"\r\n\r\n"))
            request_line = head.readline().decode("latin-1")
            headers = parse_headers(head)
            if refusal := self._refusal(headers):
                to_client.write(refusal)
                return
            server = urlsplit(self.api_url)
            from_server, to_server = await asyncio.open_connection(server.hostname, server.port)
            with closing(to_server):
                to_server.write(_head_for_server(request_line, headers, api_path=server.path))
                await asyncio.gather(_pass_on(from_client, to_server), _pass_on(from_server, to_client))

    def _refusal(self, headers: HTTPMessage) -> bytes | None:
        host = headers.get("Host", "")
        # A foreign name is how a page would reach in by DNS rebinding.
        if self.host_names is not None and urlsplit(f"//{host}").hostname not in self.host_names:
            return _answer(HTTPStatus.BAD_REQUEST, "Add this host name to allowed_hosts under [monitor].")
        # Unlike a CSRF token, this lets scripts in: only a browser sends an origin.
        if "Origin" in headers and urlsplit(headers["Origin"]).netloc != host:
            return _answer(HTTPStatus.FORBIDDEN, "Another site may not use this server.")
        return None


def _head_for_server(request_line: str, headers: HTTPMessage, api_path: str) -> bytes:
    method, target, version = request_line.split()
    if target.startswith("/api/"):
        target = api_path + target.removeprefix("/api")
    lines = [f"{method} {target} {version}"]
    lines += [f"{name}: {value}" for name, value in headers.items() if name.lower() != "connection"]
    # A second request on this connection would pass unchecked, so the server is told to take none.
    is_websocket = headers.get("Upgrade", "").lower() == "websocket"
    lines.append("Connection: Upgrade" if is_websocket else "Connection: close")
    return "\r\n".join([*lines, "", ""]).encode("latin-1")


async def _pass_on(source: asyncio.StreamReader, destination: asyncio.StreamWriter) -> None:
    with closing(destination), suppress(OSError):
        while chunk := await source.read(CHUNK_BYTES):
            destination.write(chunk)
            await destination.drain()


def _answer(status: HTTPStatus, text: str) -> bytes:
    head = [f"HTTP/1.1 {status.value} {status.phrase}", "Content-Type: text/plain", "Connection: close"]
    return "\r\n".join([*head, f"Content-Length: {len(text)}", "", text]).encode()
