"""Options that several commands share."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

Directory = Annotated[
    Path,
    typer.Option("-C", "--directory", metavar="DIR", help="The project folder.  [default: here]", show_default=False),
]
HERE = Path()
OneSupplier = Annotated[str | None, typer.Option("--supplier", metavar="NAME", help="Only this supplier's.")]
OneStore = Annotated[str | None, typer.Option("--store", metavar="ID", help="Only this store's.")]
Order = Annotated[str, typer.Argument(metavar="ORDER", help="The order's number.")]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who decides.  [default: your login name]")]
Reason = Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
Document = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write the suppliers' document: .html, .csv or .xlsx."),
]


def next_command(name: str, directory: Path) -> str:
    """A command to suggest, for the same project."""
    return f"shelfcast {name}" + ("" if directory == HERE else f" -C {shlex.quote(str(directory))}")


# In the context of a command that has its process to itself, unlike one that a program calls with arguments.
OWN_PROCESS = "own process"
