"""The night as a Prefect flow run, for `shelfcast run`."""

from contextlib import ExitStack

from shelfcast.flows.night import RunOptions
from shelfcast.flows.orchestration.environment import importing_prefect
from shelfcast.flows.orchestration.lost_night import report_lost_night
from shelfcast.flows.orchestration.recording import run_recorded
from shelfcast.flows.orchestration.server import client_environment, live_server
from shelfcast.flows.project import Project
from shelfcast.flows.running.summary import RunSummary, Watcher
from shelfcast.warehouse.errors import RunInProgress, ShelfcastError


def run_with_prefect(project: Project, options: RunOptions, watcher: Watcher) -> RunSummary:
    """Gives and raises what `run_night` does."""
    with ExitStack() as stack:
        try:
            if server := stack.enter_context(live_server(project)):
                watcher.step("connect to Prefect")
                stack.enter_context(client_environment(project, server))
                # Imported here: they must see that environment.
                with importing_prefect():
                    from shelfcast.flows.orchestration.client import connected
                    from shelfcast.flows.orchestration.night_flow import run_as_flow

                stack.enter_context(connected(server, project.settings.retries))
        except RunInProgress:
            raise
        except ShelfcastError as error:
            report_lost_night(project, str(error), options.as_of)
            raise
        return (run_as_flow if server else run_recorded)(project, options, watcher)
