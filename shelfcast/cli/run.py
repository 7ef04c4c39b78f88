"""`shelfcast run`."""

import sys
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, OWN_PROCESS, Directory, next_command
from shelfcast.flows.running.supervisor import interruptible, supervised
from shelfcast.warehouse.errors import ShelfcastError

EXAMPLES = """Examples:

\b
  shelfcast run                                tonight's run, as a Prefect flow
  shelfcast run --direct -C my-chain           the same steps, without Prefect
  shelfcast run --direct --as-of 2024-06-30    as if it were the night after that day"""


def command(
    context: typer.Context,
    directory: Directory = HERE,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use sales up to this day.  [default: the last whole period]")
    ] = None,
    direct: Annotated[bool, typer.Option("--direct", help="Call the same steps without Prefect.")] = False,
    retune: Annotated[bool, typer.Option("--retune", help="Choose models and weights anew.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Publish even if an audit would block.")] = False,
) -> None:
    """Load new files, forecast, audit and publish."""
    with ExitStack() as stack:
        if context.obj == OWN_PROCESS:
            _watch_over(stack, directory)
        from shelfcast.api.run import run
        from shelfcast.cli._display import show_summary

        try:
            with interruptible():
                show_summary(run(directory, as_of=as_of, direct=direct, retune=retune, force=force, progress=True))
        except ShelfcastError as error:
            if error.summary and error.exit_status == 1:
                show_summary(error.summary)
            raise
        except KeyboardInterrupt:
            raise ShelfcastError("The run was interrupted.") from None
    print(f'\nNext: {next_command("sql", directory)} "FROM forecast LIMIT 20", or {next_command("ui", directory)}')


def _watch_over(stack: ExitStack, directory: Path) -> None:
    """The imports come after the split, since some start threads."""
    started_at = datetime.now(UTC).replace(tzinfo=None)

    def report(cause: str) -> int:
        from shelfcast.config import load_project
        from shelfcast.flows.running.deaths import report_death

        try:
            failure = report_death(load_project(directory), started_at, cause)
        except ShelfcastError as error:
            failure = ShelfcastError(f"The run's process died. {cause} {error}")
        print(f"Error: {failure}" if failure else f"The run published, and then died. {cause}", file=sys.stderr)
        return 1 if failure else 0

    stack.enter_context(supervised(report))
    from shelfcast.config.night import load_for_night
    from shelfcast.flows.running.deaths import own_process

    stack.enter_context(own_process(load_for_night(directory)))
