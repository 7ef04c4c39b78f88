"""`shelfcast demo`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, Directory, next_command

EXAMPLES = """Examples:

\b
  shelfcast demo               in the new folder demo
  shelfcast demo /tmp/shop"""


def command(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A new folder.  [default: demo]")] = None,
    directory: Directory = HERE,
    nights: Annotated[int, typer.Option(metavar="N", help="How many nights to replay.")] = 5,
) -> None:
    """Write a simulated retailer, run it, and show what to try next."""
    from shelfcast.api.demo import demo
    from shelfcast.cli._display import show_summary

    root = directory / folder if folder else Path("demo") if directory == HERE else directory
    print(f"A simulated retailer in {root}: every product, store and sale is made up.", flush=True)
    show_summary(demo(root, nights=nights, progress=True))
    print(
        "\nTry next:",
        next_command("ui", root),
        next_command("orders", root),
        next_command("markdown", root),
        next_command("sql", root) + ' "FROM forecast LIMIT 20"',
        next_command("backtest", root),
        "shelfcast init your-export.csv -C my-chain",
        sep="\n  ",
    )
