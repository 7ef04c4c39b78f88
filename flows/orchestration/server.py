"""Starts and stops a project's own Prefect server. Importing this does not import Prefect."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx
from filelock import FileLock, Timeout

from shelfcast.flows.orchestration.environment import configured_api_url, own_environment, with_variables
from shelfcast.flows.orchestration.gate import Gate
from shelfcast.flows.orchestration.names import LOOPBACK
from shelfcast.flows.project import Project
from shelfcast.warehouse.errors import InputError, RunInProgress, ShelfcastError

# A first start builds Prefect's database, which takes minutes on a busy machine.
STARTUP_SECONDS = 300
STOP_SECONDS = 20
USER = "admin"
# A client with no address would start a server of its own, on whatever database the user's settings name.
NO_EPHEMERAL_SERVER = {"PREFECT_SERVER_EPHEMERAL_ENABLED": "false"}


@dataclass(frozen=True)
class Server:
    api_url: str
    credentials: str | None = field(default=None, repr=False)  # USER:PASSWORD
    process: subprocess.Popen[bytes] | None = None  # None where another program started it
    log: Path | None = None
    of_team: bool = False  # named by the user's Prefect settings, and not the project's own

    def check_alive(self) -> None:
        if self.process and self.process.poll() is not None:
            raise ShelfcastError(
                f"Prefect's server stopped with status {self.process.returncode}; {self.log} says why. "
                "`shelfcast run --direct` needs no server."
            )

    def wait_until_ready(self, given_up: Callable[[], bool] = lambda: False) -> None:
        deadline = time.monotonic() + STARTUP_SECONDS
        with httpx.Client(timeout=1, trust_env=False) as client:
            while self.process and not given_up():
                self.check_alive()
                with suppress(httpx.HTTPError):
                    client.get(f"{self.api_url}/health").raise_for_status()
                    return
                if time.monotonic() > deadline:
                    raise ShelfcastError(f"Prefect's server did not start within {STARTUP_SECONDS} s; see {self.log}.")
                time.sleep(0.1)

    def tell(self, line: bytes) -> None:
        """Write to the process's standard input, unless it has died."""
        with suppress(OSError):
            if self.process and self.process.stdin:
                self.process.stdin.write(line)

    def stop(self, seconds: float, last_line: bytes = b"") -> bool:
        """Close the process's standard input, and kill it if it has not ended in time. Gives whether it ended well."""
        assert self.process
        try:
            self.process.communicate(last_line, timeout=seconds)
        except subprocess.TimeoutExpired:
            self.process.kill()
        return self.process.wait() == 0


def home(project: Project) -> Path:
    return project.state.resolve() / "prefect"


def team_server() -> Server | None:
    """The server that the user's Prefect settings name. Prefect finds the credentials for it by itself."""
    url = configured_api_url()
    return Server(url, of_team=True) if url else None


@contextmanager
def live_server(project: Project) -> Iterator[Server | None]:
    """The team's server; else that of a live `serve`; else None, and the caller has Prefect's database to itself."""
    with ExitStack() as stack:
        if not (server := team_server()):
            try:
                stack.enter_context(hold(project, "server"))
            except Timeout:
                server = _announced(project)
        yield server


def client_environment(project: Project, server: Server) -> AbstractContextManager[None]:
    """The variables under which Prefect is to be imported, and to start its subprocesses."""
    variables = NO_EPHEMERAL_SERVER | {"PYTHONSAFEPATH": "1"}
    # Prefect would tell of each event that a lost server does not take.
    variables["PREFECT_LOGGING_INTERNAL_LEVEL"] = os.environ.get("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    if "PREFECT_API_URL" in os.environ:  # it may be empty, and a night's process would take it as it is
        variables["PREFECT_API_URL"] = server.api_url
    if not server.of_team:
        variables["PREFECT_HOME"] = os.environ.get("PREFECT_HOME") or str(home(project))
        variables["no_proxy"] = _no_proxy_with(server.api_url)
    return with_variables(variables)


def _no_proxy_with(url: str) -> str:
    """The hosts that the user reaches without a proxy, and that of `url`."""
    return ",".join(filter(None, [getproxies().get("no"), urlsplit(url).hostname]))


def hold(project: Project, name: str) -> FileLock:
    """A lock that dies with its process. Entering it raises Timeout at once if it is held."""
    try:
        home(project).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {project.state}: {error.strerror}. The project must be writable.") from None
    return FileLock(home(project) / f"{name}.lock", timeout=0)


def start_server(project: Project, *, recording: bool = False, credentials: str | None = None) -> Server:
    """Start a server on the project's database, without waiting for it. The caller holds the "server" lock.

    Only the caller learns its address. With `recording`, it records the night that it is told of, and then ends.
    """
    with socket.create_server((LOOPBACK, 0)) as unused:
        port = unused.getsockname()[1]
    api_path = f"/api-{secrets.token_hex()}"
    api_url = f"http://{LOOPBACK}:{port}{api_path}"
    environment = own_environment(home(project)) | {
        **NO_EPHEMERAL_SERVER,
        "no_proxy": _no_proxy_with(api_url),
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
        "PREFECT_API_URL": api_url,
        "PREFECT_CLI_PROMPT": "false",
        "PREFECT_SERVER_API_BASE_PATH": api_path,
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home(project) / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    if credentials:
        environment["PREFECT_SERVER_API_AUTH_STRING"] = credentials
    if required := environment.get("PREFECT_SERVER_API_AUTH_STRING"):
        environment["PREFECT_API_AUTH_STRING"] = required  # the process is its own client too
    # -P keeps the working directory off sys.path, where a user's own prefect.py would hide the library.
    command = [sys.executable, "-P", "-m", "shelfcast.flows.orchestration.server_process", f"--port={port}"]
    command.append(f"--kept-runs={project.settings.warehouse.prefect_runs}")
    if recording:
        command.append("--record")
    log = home(project) / ("recorder.log" if recording else "server.log")
    with log.open("wb") as output:
        # In a session of its own, it outlasts Ctrl-C or a crash for long enough to record how the run ended.
        process = subprocess.Popen(
            command,
            cwd=home(project),
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            bufsize=0,
            start_new_session=True,
        )
    return Server(api_url, credentials, process, log)


@contextmanager
def own_server(
    project: Project,
    listener: socket.socket,
    password: str | None,
    *,
    host_names: Sequence[str] = (),
) -> Iterator[Server]:
    """Start a server that others reach through `listener`, without waiting for it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
    api_url = f"http://[{host}]:{port}/api" if ":" in host else f"http://{host}:{port}/api"
    credentials = f"{USER}:{password}" if password else None
    known_names = {name.lower() for name in ("localhost", host, *host_names)}
    announcement = home(project) / "server.json"
    announcement.unlink(missing_ok=True)
    with ExitStack() as stack:
        server = start_server(project, credentials=credentials)
        stack.callback(server.stop, STOP_SECONDS)
        gate = Gate(api_url=server.api_url, host_names=None if password else known_names)
        stack.enter_context(gate.open_on(listener))
        stack.callback(announcement.unlink, missing_ok=True)
        announcement.touch(mode=0o600)
        announcement.write_text(json.dumps({"api_url": api_url, "credentials": credentials}))
        yield replace(server, api_url=api_url)


def _announced(project: Project) -> Server:
    try:
        return Server(**json.loads((home(project) / "server.json").read_text()))
    except (FileNotFoundError, ValueError):
        raise RunInProgress(
            f"Another run is already in progress in {project.root}. Try again when it has finished."
        ) from None
    except PermissionError:
        raise InputError(f"Another user is serving {project.root}. Run as that user, or with --direct.") from None
