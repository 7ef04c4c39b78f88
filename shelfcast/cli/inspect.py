"""`shelfcast inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, Directory

EXAMPLES = """Examples:

\b
  shelfcast inspect                                  the whole chain
  shelfcast inspect --product Dairy --store 007      any group or id on either side
  shelfcast inspect power.csv --country TR --html report.html"""


def command(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Dates and values, at any step.")] = None,
    directory: Directory = HERE,
    product: Annotated[
        str | None, typer.Option("--product", "--group", metavar="NAME", help="An id, a group, or LEVEL=NAME.")
    ] = None,
    store: Annotated[str | None, typer.Option(metavar="NAME", help="An id, a group, or LEVEL=NAME.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CODE", help="Its holidays: TR, or AU-VIC.")] = None,
    horizon: Annotated[int | None, typer.Option(metavar="N", help="Periods to forecast and to hold out.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole report as JSON.")] = False,
    html: Annotated[
        Path | None, typer.Option("--html", "--output", metavar="FILE", help="Write it with charts.")
    ] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The file's column of values.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="ORDER", help="day_first or month_first.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help='The decimal mark: "." or ",".')] = None,
) -> None:
    """Diagnose one series, group or file, and compare every model on it."""
    import json

    from shelfcast.api.inspect import inspect
    from shelfcast.cli._display import show_lines
    from shelfcast.monitor.inspection.words import findings, model_lines

    report = inspect(
        file,
        directory,
        product=product,
        store=store,
        country=country,
        horizon=horizon,
        html=html,
        column=column,
        date_order=date_order,
        decimal=decimal,
    )
    if as_json:
        print(json.dumps(report))
        return
    show_lines(report["title"], list(findings(report).items()))
    show_lines(f"\nError on the last {report['horizon']} {report['step']}s, held out", model_lines(report))
    print(f"\nWrote {html}." if html else "\nFor charts, add --html report.html.")
