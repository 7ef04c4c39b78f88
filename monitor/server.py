"""Serves the monitor on a socket that is bound first, so that a taken port is a clear error."""

import errno
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from shelfcast.warehouse.errors import InputError, ShelfcastError


def listen(host: str, port: int) -> socket.socket:
    """Bind `host` and `port`; port 0 takes a free one."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OverflowError as error:
        raise InputError(f"{port} is not a port: give a number from 0 to 65535.") from error
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} on {host} is taken. Choose another with --port.") from error
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(f"Cannot listen on {host}, port {port}: {reason}. Check the host and the port.") from error
    # Connections inherit this. Without it, a page's body waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    """Where a browser on this machine finds the monitor."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def serving(app: ASGIApp, listener: socket.socket) -> Iterator[threading.Thread]:
    """Answer requests in a thread until the block ends. Signals stay with the caller."""
    # Without proxy_headers, a request's client is the machine that really sent it, which decides whom to trust.
    config = uvicorn.Config(
        app, log_level="warning", ws="none", server_header=False, proxy_headers=False, timeout_graceful_shutdown=3
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="monitor", daemon=True)
    thread.start()
    try:
        while not server.started:
            thread.join(0.02)
            if not thread.is_alive():
                raise ShelfcastError("The monitor could not start; the reason is logged above.")
        yield thread
    finally:
        server.should_exit = True
        thread.join(10)
        listener.close()
