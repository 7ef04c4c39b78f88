"""The `shelfcast` command. Each module here is one subcommand."""

import atexit
import gc
import os
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated

import typer

import shelfcast
from shelfcast.cli._options import OWN_PROCESS
from shelfcast.warehouse.errors import ShelfcastError

# The order in which a new user needs them; others follow by name.
ORDER = [
    "demo",
    "init",
    "run",
    "orders",
    "place",
    "order_book",
    "receive",
    "cancel",
    "undo",
    "what_if",
    "price_curve",
    "markdown",
    "sql",
    "status",
    "ui",
    "serve",
    "backtest",
    "inspect",
]

EXAMPLES = """Examples:

\b
  shelfcast demo                       try it on a simulated retailer
  shelfcast init sales.csv             start a project from your own export
  shelfcast run                        forecast and publish
  shelfcast sql "FROM forecast"        read the result

Exit status: 0 done, 1 failed, 2 wrong usage or unusable input."""


def _show_version(asked: bool) -> None:
    if asked:
        print(f"shelfcast {shelfcast.__version__}")
        raise typer.Exit


def _before_command(
    context: typer.Context,
    directory: Annotated[
        Path | None, typer.Option("-C", "--directory", metavar="DIR", help="The project folder, for any command.")
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Nightly demand forecasts for every product in every store."""
    if directory:
        defaults = {"directory": directory}
        inner = getattr(context.command.commands.get(context.invoked_subcommand), "commands", ())  # type: ignore[attr-defined]
        context.default_map = {context.invoked_subcommand or "": defaults | dict.fromkeys(inner, defaults)}


def build_app() -> typer.Typer:
    # Plain help: importing Rich for it would take most of the time that --help is allowed.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(epilog=EXAMPLES)(_before_command)
    names = [module.name for module in iter_modules(__path__) if not module.name.startswith("_")]
    for name in sorted(names, key=lambda name: (ORDER.index(name) if name in ORDER else len(ORDER), name)):
        module = import_module(f"shelfcast.cli.{name}")
        title = name.replace("_", "-")
        examples = getattr(module, "EXAMPLES", None)
        if isinstance(module.command, typer.Typer):  # it has commands of its own
            app.add_typer(module.command, name=title, epilog=examples)
        else:
            app.command(title, epilog=examples)(module.command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # Imports make a million lasting objects, which the collector would go through again and again, and at exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        # NumPy and SciPy would each start a thread for every core of the host, which spins before it sleeps.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app()(arguments, prog_name="shelfcast", obj=OWN_PROCESS if arguments is None else None)
    except ShelfcastError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants; keep Python from flushing to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
