"""Reads the config for a night, which fails like any other if the config has a mistake."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from shelfcast.config import load_project
from shelfcast.config.folder import CONFIG, project_root
from shelfcast.etl.reading.typed_files import read_typed_file
from shelfcast.flows.orchestration.lost_night import report_lost_night
from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings
from shelfcast.warehouse.errors import InputError

SECTION_START = re.compile(r"^(?=[ \t]*\[)", re.MULTILINE)


def load_for_night(directory: str | Path, report: Callable[[Project, str], object] = report_lost_night) -> Project:
    """As `load_project`, but a mistake is also reported: as a failed run, and to whom the config still names."""
    root = project_root(directory)
    try:
        return load_project(root)
    except InputError as error:
        report(Project(root, _settings_for_notifying(root)), str(error))
        raise


def _settings_for_notifying(root: Path) -> Settings:
    """The addresses under [notify], and [retries]. What the mistake itself spoils keeps its default."""
    sections: dict[str, Any] = {}
    for config in _readable_parts(root / CONFIG):
        # A failed run is sent whatever else [notify] says, so a mistake in its other keys need not silence it.
        if isinstance(notifying := config.get("notify"), dict) and "urls" in notifying:
            sections["notify"] = {"urls": notifying["urls"]}
        if "retries" in config:
            sections["retries"] = config["retries"]
    return Settings.model_validate({name: keys for name, keys in sections.items() if _is_valid({name: keys})})


def _readable_parts(path: Path) -> Iterator[dict[str, Any]]:
    """Each section of the config that is valid TOML by itself, since one missing quote spoils the whole file."""
    with suppress(InputError, OSError):
        for part in SECTION_START.split(read_typed_file(path)):
            with suppress(tomllib.TOMLDecodeError):
                yield tomllib.loads(part)


def _is_valid(config: dict[str, Any]) -> bool:
    try:
        Settings.model_validate(config)
    except ValidationError:
        return False
    return True
