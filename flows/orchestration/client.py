"""Points Prefect's client at one server, and keeps its log off the terminal."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import httpx
from prefect import get_client, settings

from shelfcast.flows.orchestration.server import Server
from shelfcast.flows.running.retries import with_retries
from shelfcast.flows.settings.service import RetrySettings
from shelfcast.warehouse.errors import InputError, TransientError

RUN_LOGGERS = (
    "prefect.flow_runs",
    "prefect.task_runs",
    "prefect.engine",
    "prefect.events.clients",
    "EventsWorker",
    "APILogWorker",
)
PROBES, PROBE_SECONDS = 3, 10
WHERE_NAMED = (
    "Check PREFECT_API_URL, which `prefect config view` shows with its source. "
    "Set that variable empty to use the project's own Prefect."
)


@contextmanager
def connected(server: Server, retries: RetrySettings) -> Iterator[None]:
    updates: dict[Any, Any] = {settings.PREFECT_API_URL: server.api_url}
    if server.credentials:
        updates[settings.PREFECT_API_AUTH_STRING] = server.credentials
    with settings.temporary_settings(updates), quiet_console():
        with_retries(retries, "Prefect", lambda: _check(server))
        try:
            yield
        finally:
            if not server_answers():
                stop_retrying()
            elif server.process:
                # Logs travel in the background, and would be lost with our own server.
                for handler in logging.getLogger("prefect.flow_runs").handlers:
                    handler.flush()


def server_answers() -> bool:
    """Prefect's own client would retry for a minute before saying no."""
    for attempt in range(PROBES):
        time.sleep(attempt)
        with (
            suppress(httpx.HTTPError),
            settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(httpx_settings={"timeout": PROBE_SECONDS}, sync_client=True) as client,
        ):
            client.hello()
            return True
    return False


def stop_retrying() -> None:
    """For the rest of this connection. It changes the settings in place, since the flow's engine already holds them."""
    settings.get_current_settings().client.max_retries = 0


@contextmanager
def quiet_console() -> Iterator[None]:
    """Prefect prints a traceback for every failure, a user's mistake too. Its server still gets them all."""
    propagated = {logger: logger.propagate for logger in map(logging.getLogger, RUN_LOGGERS)}
    sink = logging.NullHandler()
    for logger in propagated:
        logger.propagate = False
        logger.addHandler(sink)
    # Otherwise it tells of each log line that a lost server does not take.
    raised_exceptions = logging.raiseExceptions
    logging.raiseExceptions = False
    try:
        yield
    finally:
        logging.raiseExceptions = raised_exceptions
        for logger, propagate in propagated.items():
            logger.propagate = propagate
            logger.removeHandler(sink)


def pages_url() -> str:
    """Where a browser finds the connected server; PREFECT_UI_URL overrides it."""
    return shown(settings.get_current_settings().ui_url or "")


def shown(url: str) -> str:
    """An address without the password that it may hold."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def cause_of(error: BaseException) -> str:
    """Why a request to the server failed, as a clause. The error's own text may hold the address, with its password."""
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, httpx.HTTPStatusError):
            return f"it answered {link.response.status_code} to {link.request.method} {link.request.url.path}"
        if isinstance(link, httpx.TransportError):
            return "it does not answer"
        error = link
        link = link.exceptions[0] if isinstance(link, BaseExceptionGroup) else link.__cause__ or link.__context__
    return f"a request failed with {type(error).__name__}"


def _check(server: Server) -> None:
    where = f"Prefect's server at {shown(server.api_url)}"
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (httpx.UnsupportedProtocol, httpx.InvalidURL, ValueError):
        raise InputError(f"{where} has no usable address. Write PREFECT_API_URL as http://HOST:PORT/api.") from None
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        if status in (401, 403):
            raise InputError(f"{where} wants credentials. Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY.") from None
        if status < 500:
            raise InputError(f"{where} answered {status}. PREFECT_API_URL usually ends in /api.") from None
        raise TransientError(f"{where} answered {status}.") from None
    except httpx.TransportError:
        raise TransientError(
            f"{where} does not answer. {WHERE_NAMED} `shelfcast run --direct` needs no server."
        ) from None
