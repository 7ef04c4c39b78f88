"""The process that is Prefect's server. It serves on an inherited socket until its standard input closes.

Prefect's own launchers outlive a parent that is killed, and race other programs for their port.
"""

import argparse
import asyncio
import gc
import logging
import os
import socket
import sys
import threading
import time
from urllib.parse import urlsplit

import uvicorn
from starlette.datastructures import Headers
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

GRACE_SECONDS = 5
TIDY_SECONDS = 60


def own_pages_only(app: ASGIApp) -> ASGIApp:
    """Refuses what a page of another site sends through a browser. Unlike a CSRF token, this lets scripts in."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(raw=scope.get("headers", []))
        foreign = "origin" in headers and urlsplit(headers["origin"]).netloc != headers.get("host")
        await (PlainTextResponse("Another site may not use this server.", 403) if foreign else app)(
            scope, receive, send
        )

    return guarded


async def serve(server: uvicorn.Server, listener: socket.socket, kept_runs: int) -> None:
    async def keep_tidy() -> None:
        while not server.started:
            await asyncio.sleep(0.1)
        from shelfcast.flows.orchestration.retention import forget_old_runs

        while True:
            try:
                await forget_old_runs(kept_runs)
            except Exception:
                logging.exception("Old flow runs were not removed; trying again later.")
            await asyncio.sleep(TIDY_SECONDS)

    tidying = asyncio.create_task(keep_tidy())
    await server.serve([listener])
    tidying.cancel()


def main() -> None:
    gc.set_threshold(100_000)  # the collector would take a quarter of the time that Prefect needs to load
    parser = argparse.ArgumentParser()
    parser.add_argument("--descriptor", type=int)
    parser.add_argument("--host")
    parser.add_argument("--port", type=int)
    parser.add_argument("--kept-runs", type=int, required=True)
    parser.add_argument("--host-name", action="append")
    arguments = parser.parse_args()

    if arguments.descriptor is None:  # Windows hands no socket down
        family = socket.AF_INET6 if ":" in arguments.host else socket.AF_INET
        listener = socket.create_server((arguments.host, arguments.port), family=family)
    else:
        listener = socket.socket(fileno=arguments.descriptor)

    def app() -> TrustedHostMiddleware:
        from prefect.server.api.server import create_app

        prefect_app = create_app(final=True)
        return TrustedHostMiddleware(own_pages_only(prefect_app), arguments.host_name, www_redirect=False)

    server = uvicorn.Server(
        uvicorn.Config(app, factory=True, lifespan="on", log_level="warning", timeout_graceful_shutdown=1)
    )

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        # Stopping in the middle of a migration could leave Prefect's database unusable.
        while not server.started:
            time.sleep(0.1)
        server.should_exit = True
        time.sleep(GRACE_SECONDS)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    asyncio.run(serve(server, listener, arguments.kept_runs))


if __name__ == "__main__":
    main()
