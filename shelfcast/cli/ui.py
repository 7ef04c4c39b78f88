"""`shelfcast ui`."""

import signal
from contextlib import suppress
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, Directory

EXAMPLES = """Examples:

\b
  shelfcast ui
  shelfcast ui -C my-chain --port 9000
  SHELFCAST_PASSWORD=... shelfcast ui --host 0.0.0.0"""


def command(
    directory: Directory = HERE,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free one.  [default: 8050]")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Beyond loopback, it needs users or SHELFCAST_PASSWORD.  [default: 127.0.0.1]"
        ),
    ] = None,
) -> None:
    """Serve the web monitor alone, with no schedule."""
    from shelfcast.api.ui import ui

    def announce(address: str) -> None:
        print(f"Monitor: {address}  (Ctrl-C stops it)", flush=True)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        ui(directory, host=host, port=port, on_ready=announce)
