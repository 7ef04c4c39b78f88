"""The process that is Prefect's server. It serves on an inherited socket until its standard input closes.

Prefect's own launchers outlive a parent that is killed, and race other programs for their port.
"""

import argparse
import os
import socket
import sys
import threading
import time

import uvicorn
from starlette.middleware.trustedhost import TrustedHostMiddleware

GRACE_SECONDS = 5


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("descriptor", type=int)
    parser.add_argument("--temporary", action="store_true")
    parser.add_argument("--host-name", action="append")
    arguments = parser.parse_args()

    def app() -> TrustedHostMiddleware:
        from prefect.server.api.server import create_app

        prefect_app = create_app(ephemeral=arguments.temporary, final=True)
        return TrustedHostMiddleware(prefect_app, arguments.host_name, www_redirect=False)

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
    server.run([socket.socket(fileno=arguments.descriptor)])


if __name__ == "__main__":
    main()
