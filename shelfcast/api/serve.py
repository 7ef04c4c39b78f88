"""The Prefect server, the nightly schedule and the monitor, together."""

import asyncio
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from filelock import Timeout

from shelfcast.api.ui import monitor_access, monitor_app
from shelfcast.config import load_project
from shelfcast.config.night import load_for_night
from shelfcast.flows.orchestration.environment import importing_prefect
from shelfcast.flows.orchestration.lost_night import report_no_schedule
from shelfcast.flows.orchestration.schedule import next_run
from shelfcast.flows.orchestration.server import Server, client_environment, hold, own_server, team_server
from shelfcast.flows.project import Project
from shelfcast.monitor.access import is_loopback, shared_password
from shelfcast.monitor.server import address, listen, serving
from shelfcast.warehouse.errors import InputError, RunInProgress, ShelfcastError


@dataclass(frozen=True)
class Service:
    monitor_url: str
    prefect_url: str
    next_run: datetime | None
    catching_up: bool  # a missed night is being run now


def serve(
    directory: str | Path = ".",
    *,
    host: str | None = None,
    port: int | None = None,
    prefect_port: int | None = None,
    ready: Callable[[Service], None] = lambda service: None,
    stop: threading.Event | None = None,
) -> None:
    """Run a night on the configured schedule, and serve the monitor, until Ctrl-C, SIGTERM or `stop`.

    Each night is a spawned process, so a script must call this under `if __name__ == "__main__":`.
    """
    project = load_for_night(directory, report_no_schedule)
    settings = project.settings
    host = settings.monitor.host if host is None else host
    stop = stop or threading.Event()
    with ExitStack() as stack:
        stack.enter_context(_stopped_by_signals(stop))
        try:
            stack.enter_context(hold(project, "serve"))
        except Timeout:
            raise ShelfcastError(f"`shelfcast serve` is already running for {project.root}.") from None
        reporting = stack.enter_context(ExitStack())
        reporting.enter_context(_reporting_failure(project))
        monitor_access(project, host)
        listener = stack.enter_context(listen(host, settings.monitor.port if port is None else port))
        server = team_server() or stack.enter_context(_prefect_server(project, host, prefect_port))
        stack.enter_context(client_environment(project, server))
        # Imported here: they must see that environment, and they load while the server starts.
        with importing_prefect():
            from shelfcast.flows.orchestration.client import connected, pages_url
            from shelfcast.flows.orchestration.deployment import scheduled_flow, serve_nights

        server.wait_until_ready(stop.is_set)
        if stop.is_set():
            return
        stack.enter_context(connected(server, settings.retries))
        app = monitor_app(project, host)
        stack.enter_context(serving(app, listener))

        def announce(catching_up: bool) -> None:
            if not server.of_team:
                # Should our own server die later, a night still publishes, and a restart brings a new server.
                reporting.close()
            ready(Service(address(listener), pages_url(), next_run(settings.schedule, datetime.now(UTC)), catching_up))

        asyncio.run(serve_nights(project, scheduled_flow(project, load_project), server, stop, announce))


@contextmanager
def _reporting_failure(project: Project) -> Iterator[None]:
    """No night runs until someone mends what stopped `serve`, so that is reported like a night's failure."""
    try:
        yield
    except RunInProgress:
        raise
    except ShelfcastError as error:
        report_no_schedule(project, str(error))
        raise


@contextmanager
def _prefect_server(project: Project, host: str, port: int | None) -> Iterator[Server]:
    settings = project.settings.monitor
    password = shared_password()
    # Prefect knows nothing of the monitor's users, so without that password it stays on this machine.
    host = host if password or is_loopback(host) else "127.0.0.1"
    with ExitStack() as stack:
        try:
            stack.enter_context(hold(project, "server"))
        except Timeout:
            raise RunInProgress(f"A run is in progress in {project.root}. Try again when it has finished.") from None
        try:
            listener = stack.enter_context(listen(host, settings.prefect_port if port is None else port))
        except InputError as error:
            raise InputError(f"Prefect's server: {str(error).replace('--port', '--prefect-port')}") from None
        yield stack.enter_context(own_server(project, listener, password, host_names=settings.allowed_hosts))


@contextmanager
def _stopped_by_signals(stop: threading.Event) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
