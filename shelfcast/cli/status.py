"""`shelfcast status`."""

import json
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli._options import HERE, Directory

if TYPE_CHECKING:
    from shelfcast.warehouse.status import Status

EXAMPLES = """Examples:

\b
  shelfcast status
  shelfcast status --json           for a monitoring agent
  shelfcast status && order-stock   go on only with a good forecast

Exits 1 if the forecast is stale or missing, the last run failed or was blocked, or an export was not delivered."""


def command(
    directory: Directory = HERE,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Say whether the forecast can be trusted: last run, ages, alerts."""
    from shelfcast.api.status import status

    found = status(directory)
    if as_json:
        print(json.dumps(found.as_dict(), indent=2, default=_iso))
    else:
        from shelfcast.cli._display import show_report

        colour = {"ok": "green", "warning": "yellow"}.get(found.verdict, "red")
        error = (found.last_run and found.last_run.error) or ""
        show_report(
            found.message, colour, _facts(found), [alert for alert in found.alerts if alert.message not in error]
        )
    raise typer.Exit(0 if found.healthy else 1)


def _iso(value: object) -> str:
    return f"{value:%Y-%m-%dT%H:%M:%SZ}" if isinstance(value, datetime) else str(value)


def _facts(status: "Status") -> dict[str, str]:
    facts = {}
    if run := status.running:
        facts["Running"] = f"run {run.run_id}, at the step {run.step}, since {run.started_at:%Y-%m-%d %H:%M} UTC"
    if run := status.last_run:
        facts["Last run"] = f"run {run.run_id}, {run.status}, started {run.started_at:%Y-%m-%d %H:%M} UTC"
        if run.error:
            facts["Error"] = run.error
    if status.run_id:
        facts["Forecast"] = f"of run {status.run_id}, made {status.forecast_age_hours:,.1f} hours ago"
        days = status.data_age_days
        facts["Data"] = f"to {status.sales_end}, {days:,} day{'' if days == 1 else 's'} ago"
    if status.next_run:
        facts["Next run"] = f"{status.next_run:%Y-%m-%d %H:%M} UTC"
    return facts
