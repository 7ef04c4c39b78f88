"""Reads the config for a night, which fails like any other if the config has a mistake."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from etl.reading.typed_files import read_typed_file
from flows.delivery.notify import notify
from flows.project import Project
from flows.settings import Settings
from shelfcast.config import load_project
from shelfcast.config.folder import CONFIG, project_root
from warehouse.errors import InputError
from warehouse.live import note_failure


def load_for_night(directory: str | Path) -> Project:
    """As `load_project`, but a mistake is also recorded as a failed run, and sent to whom the config still names."""
    root = project_root(directory)
    try:
        return load_project(root)
    except InputError as error:
        project = Project(root, _settings_for_notifying(root))
        note_failure(project.state, str(error))
        notify(project, "failed", None, [], str(error))
        raise


def _settings_for_notifying(root: Path) -> Settings:
    """The defaults, which notify nobody, if the mistake makes these sections unreadable too."""
    try:
        config = tomllib.loads(read_typed_file(root / CONFIG))
        return Settings.model_validate({name: config[name] for name in ("notify", "retries") if name in config})
    except (InputError, OSError, tomllib.TOMLDecodeError, ValidationError):
        return Settings()
