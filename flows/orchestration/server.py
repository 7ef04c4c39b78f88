"""Starts and stops a project's own Prefect server. Importing this does not import Prefect."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx
from filelock import FileLock, Timeout

from shelfcast.flows.orchestration.environment import configured_api_url, own_environment, with_variables
from shelfcast.flows.project import Project
from shelfcast.warehouse.errors import InputError, RunInProgress, ShelfcastError

# A first start builds Prefect's database, which takes minutes on a busy machine.
STARTUP_SECONDS = 300
STOP_SECONDS = 20
USER = "admin"
INHERITS_SOCKETS = sys.platform != "win32"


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
        while self.process and not given_up():
            self.check_alive()
            try:
                httpx.get(f"{self.api_url}/health", timeout=1, trust_env=False).raise_for_status()
                return
            except httpx.HTTPError:
                if time.monotonic() > deadline:
                    raise ShelfcastError(
                        f"Prefect's server did not start within {STARTUP_SECONDS} s; see {self.log}."
                    ) from None
                time.sleep(0.1)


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
    # A client with no address would start a temporary server, on whatever database the user's settings name.
    variables = {"PYTHONSAFEPATH": "1", "PREFECT_SERVER_EPHEMERAL_ENABLED": "false"}
    if "PREFECT_API_URL" in os.environ:  # it may be empty, and a night's process would take it as it is
        variables["PREFECT_API_URL"] = server.api_url
    if not server.of_team:
        direct = ",".join(filter(None, [getproxies().get("no"), urlsplit(server.api_url).hostname]))
        variables |= {"PREFECT_HOME": os.environ.get("PREFECT_HOME") or str(home(project)), "no_proxy": direct}
    return with_variables(variables)


def hold(project: Project, name: str) -> FileLock:
    """A lock that dies with its process. Entering it raises Timeout at once if it is held."""
    try:
        home(project).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {project.state}: {error.strerror}. The project must be writable.") from None
    return FileLock(home(project) / f"{name}.lock", timeout=0)


@contextmanager
def own_server(
    project: Project,
    listener: socket.socket,
    password: str | None,
    *,
    host_names: Sequence[str] = (),
) -> Iterator[Server]:
    """Start a server on `listener`, without waiting for it. The caller holds the "server" lock."""
    url = local_url(listener)
    credentials = f"{USER}:{password}" if password else None
    environment = own_environment(home(project)) | {
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home(project) / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # By default, any page open in a browser on this machine could drive the server.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": url,
    }
    # -P keeps the working directory off sys.path, where a user's own prefect.py would hide the library.
    command = [sys.executable, "-P", "-m", "shelfcast.flows.orchestration.server_process"]
    inherited = [listener.fileno()] if INHERITS_SOCKETS else []
    host, port = listener.getsockname()[:2]
    command += [f"--descriptor={listener.fileno()}"] if inherited else [f"--host={host}", f"--port={port}"]
    command.append(f"--kept-runs={project.settings.warehouse.prefect_runs}")
    if credentials:
        environment["PREFECT_SERVER_API_AUTH_STRING"] = credentials
    else:
        command += [f"--host-name={name}" for name in ("localhost", _url_host(listener), *host_names)]
    log, announcement = home(project) / "server.log", home(project) / "server.json"
    announcement.unlink(missing_ok=True)
    if not inherited:
        listener.close()  # for the server to bind anew
    with log.open("wb") as output:
        # In a session of its own, it outlasts Ctrl-C for long enough to record how the run ended.
        process = subprocess.Popen(
            command,
            cwd=home(project),
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            pass_fds=inherited,
            start_new_session=True,
        )
    listener.close()
    try:
        announcement.touch(mode=0o600)
        announcement.write_text(json.dumps({"api_url": f"{url}/api", "credentials": credentials}))
        yield Server(f"{url}/api", credentials, process, log)
    finally:
        announcement.unlink(missing_ok=True)
        try:
            process.communicate(timeout=STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def local_url(listener: socket.socket) -> str:
    return f"http://{_url_host(listener)}:{listener.getsockname()[1]}"


def _url_host(listener: socket.socket) -> str:
    host = listener.getsockname()[0]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]" if ":" in host else host


def _announced(project: Project) -> Server:
    try:
        return Server(**json.loads((home(project) / "server.json").read_text()))
    except (FileNotFoundError, ValueError):
        raise RunInProgress(
            f"Another run is already in progress in {project.root}. Try again when it has finished."
        ) from None
    except PermissionError:
        raise InputError(f"Another user is serving {project.root}. Run as that user, or with --direct.") from None
