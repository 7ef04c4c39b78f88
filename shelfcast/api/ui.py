"""The web monitor on its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi import FastAPI

from shelfcast.config import load_project
from shelfcast.flows.project import Project
from shelfcast.monitor.access import Access, SignInRules
from shelfcast.monitor.app import create_app
from shelfcast.monitor.planner import Comparison, Table
from shelfcast.monitor.server import address, listen, serving
from shelfcast.warehouse.ledger.users import read_users

if TYPE_CHECKING:
    import polars as pl


def ui(
    directory: str | Path = ".",
    *,
    host: str | None = None,
    port: int | None = None,
    on_ready: Callable[[str], None] = print,
) -> None:
    """Serve the monitor until interrupted. `on_ready` is given its address once it answers.

    `host` and `port` default to those under [monitor]; port 0 takes a free one.
    """
    project = load_project(directory, check_country=False)
    host = host or project.settings.monitor.host
    app = monitor_app(project, host)
    listener = listen(host, project.settings.monitor.port if port is None else port)
    with serving(app, listener) as server:
        on_ready(address(listener))
        while server.is_alive():
            server.join(1)  # On Windows, an endless wait would not hear Ctrl-C.


def monitor_app(project: Project, host: str) -> FastAPI:
    """The project's monitor, for serving on `host`. It shows times in the schedule's zone."""
    return create_app(project.root, monitor_access(project, host), project.settings.schedule.zone, _Planner(project))


def monitor_access(project: Project, host: str) -> Access:
    """Refuses a `host` that would let anyone in."""
    settings = project.settings.monitor
    rules = SignInRules(
        hours=settings.sign_in_hours, user_header=settings.user_header, trusted_proxies=settings.trusted_proxies
    )
    return Access.on(host, settings.allowed_hosts, rules, has_users=bool(read_users(project.root)))


@dataclass(frozen=True)
class _Planner:
    """The numerics are slow to import, so each method waits with that until it is asked."""

    project: Project

    def compare(self, tables: Mapping[str, "pl.DataFrame"]) -> Comparison:
        from shelfcast.flows.what_if.compare import compare

        return compare(self.project, tables)

    def curve(self, product: str, stores: Sequence[str], start: date, end: date | None, promotion: str | None) -> Table:
        from shelfcast.flows.what_if.curve import draw_curve

        return draw_curve(self.project, product=product, stores=stores, start=start, end=end, promotion=promotion)

    def markdowns(self, product: str, stores: Sequence[str]) -> Table:
        from shelfcast.flows.what_if.markdown import find_markdowns

        return find_markdowns(self.project, product=product, stores=stores)
