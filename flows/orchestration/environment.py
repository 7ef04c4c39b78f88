"""Which of the user's Prefect settings count, and where. Importing this does not import Prefect.

The user's settings may name a server, which we then talk to. They never reach a process that opens a database.
"""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shelfcast.flows.orchestration import NO_TELEMETRY
from shelfcast.warehouse.errors import InputError

# What the project's own server takes from the user's variables. None of these names a place to keep data.
INHERITED_SETTINGS = (
    *NO_TELEMETRY,
    "PREFECT_API_DATABASE_TIMEOUT",
    "PREFECT_DEBUG_MODE",
    "PREFECT_LOGGING_",
    "PREFECT_SERVER_API_AUTH_STRING",
    "PREFECT_SERVER_DATABASE_TIMEOUT",
    "PREFECT_SERVER_LOGGING_LEVEL",
    "PREFECT_SERVER_UI_",
    "PREFECT_UI_",
)
log = logging.getLogger("shelfcast")


def own_environment(home: Path) -> dict[str, str]:
    """For a process that works on the Prefect database in `home`, and on no other database, broker or cache.

    The process must start in `home`, since Prefect also reads .env and TOML files in the working directory.
    """
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("PREFECT_") or name.upper().startswith(INHERITED_SETTINGS)
    }
    if search_path := environment.get("PYTHONPATH"):
        folders = [str(Path(folder).absolute()) for folder in search_path.split(os.pathsep)]
        environment["PYTHONPATH"] = os.pathsep.join(folders)
    return environment | {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
    }


def configured_api_url() -> str | None:
    """The server that Prefect's own commands would use here. An empty PREFECT_API_URL overrules files and profiles."""
    url = os.environ.get("PREFECT_API_URL")
    if url is None and _has_other_settings():
        url = _ask_prefect()
    return (url or "").strip().rstrip("/") or None


@contextmanager
def importing_prefect() -> Iterator[None]:
    """Prefect reads its settings at import, where a mistake in them would end in a traceback."""
    try:
        yield
    except ValueError:  # pydantic's and TOML's errors
        _ask_prefect()  # raises an InputError if the settings are the cause
        raise


@contextmanager
def with_variables(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


def _has_other_settings() -> bool:
    """Whether a profile or a file could name a server. Most users have none, and are spared Prefect's slow import."""
    if "PREFECT_PROFILE" in os.environ or "PREFECT_PROFILES_PATH" in os.environ:
        return True
    home = os.environ.get("PREFECT_HOME") or "~/.prefect"
    with suppress(OSError, RuntimeError):  # the user's home may be closed to them, or there is none
        if Path(home, "profiles.toml").expanduser().exists():
            return True
    with suppress(OSError):
        if Path("prefect.toml").exists() or Path(".env").is_fifo():
            return True
    return any(_mentions_prefect(Path(name)) for name in (".env", "pyproject.toml"))


def _mentions_prefect(file: Path) -> bool:
    try:
        return b"prefect" in file.read_bytes().lower()
    except OSError:
        return False


def _ask_prefect() -> str | None:
    """In a process of its own: Prefect fixes its settings at import, and ours depend on the answer."""
    command = [sys.executable, "-P", "-W", "ignore", "-m", "shelfcast.flows.orchestration.settings_process"]
    asked = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if asked.returncode:
        cause = asked.stderr.strip().rpartition("\n")[2].rstrip(".")
        raise InputError(
            f"Prefect cannot read its settings ({cause}). Correct its variables, its profile, or the .env, "
            f"prefect.toml or pyproject.toml in {Path.cwd()}; `shelfcast run --direct` reads none of them."
        )
    url: str | None = json.loads(asked.stdout.splitlines()[-1])
    if asked.stderr.strip() and not url:  # such as that of a profile that does not exist
        log.warning("Prefect: %s", asked.stderr.strip())
    return url
