"""`shelfcast init`."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from shelfcast.cli._options import HERE, Directory, next_command
from shelfcast.warehouse.errors import InputError

EXAMPLES = """Examples:

\b
  shelfcast init export.csv
  shelfcast init sales.xlsx products.csv -C my-chain
  shelfcast init export.csv --column units=Sold --date-order day_first"""


def command(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Your exports, or folders of them.")
    ] = None,
    directory: Directory = HERE,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=THEIRS", help="Name a column of the sales; with nothing after =, there is none."),
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="day_first, month_first or year_first.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help='The decimal mark: "." or ",".')] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Of the files, such as cp932.")] = None,
    frequency: Annotated[str | None, typer.Option(metavar="PERIOD", help="day, week or month.")] = None,
    first_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="When the first numbered period begins.")
    ] = None,
    layout: Annotated[str | None, typer.Option(metavar="KIND", help="rows, products_across or dates_across.")] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A column of the sales to leave aside.")
    ] = None,
    join: Annotated[
        str | None, typer.Option(metavar="LINES=ORDERS", help="The columns that join lines to their orders.")
    ] = None,
) -> None:
    """Start a project: work out your files' columns, and write a commented shelfcast.toml."""
    from shelfcast.api.init import init
    from shelfcast.cli._display import show_lines
    from shelfcast.etl.guessing.report.summary import WHY

    if wrong := [pair for pair in column or [] if "=" not in pair]:
        raise InputError(f"--column {wrong[0]}: write it as OURS=THEIRS, such as units=Sold.")
    options: dict[str, Any] = {
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "frequency": frequency,
        "first_date": first_date,
        "layout": layout,
        "ignore": ignore or (),
        "join": join,
    }
    columns = dict(pair.split("=", 1) for pair in column or [])
    taken = init(
        files or [],
        directory,
        columns=columns,
        ask=_ask if sys.stdin.isatty() and sys.stdout.isatty() else None,
        **options,
    )
    if isinstance(sys.stdout, io.TextIOWrapper):  # the chart's bars are not in every code page
        sys.stdout.reconfigure(errors="replace")
    for (table,), facts in taken.group_by("table", maintain_order=True):
        lines = facts.select("what", "value").rows()
        reasons = {what.removeprefix(WHY): f"  ({why})" for what, why in lines if what.startswith(WHY)}
        show_lines(
            str(table), [(what, value + reasons.get(what, "")) for what, value in lines if not what.startswith(WHY)]
        )
    copied = ", and put the files in data/" * bool(files)
    lacking = " There are no sales yet: put them in data/sales.csv." * ("sales" not in taken["table"])
    print(f"\nWrote {directory / 'shelfcast.toml'}{copied}.{lacking}")
    if "sales" in taken["table"]:
        print("If a column is taken wrongly: remove shelfcast.toml, and run init again with --column OURS=THEIRS.")
    if "to settle" in taken["what"]:
        print('Only you can judge the columns under "to settle": map or ignore each in shelfcast.toml.')
    print(f"Next: {next_command('run', directory)}")


def _ask(question: str, answers: list[str]) -> str:
    if len(answers) == 1:
        return str(typer.prompt(f"{question} (such as {answers[0]})"))
    print(question, *(f"  {number}  {answer}" for number, answer in enumerate(answers, 1)), sep="\n")
    while not 1 <= (number := typer.prompt("Number", type=int)) <= len(answers):
        print(f"Give a number from 1 to {len(answers)}.")
    return answers[number - 1]
