"""The model that a project has chosen. Its revision is pinned once it has worked, and from then on it may fail."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from shelfcast.flows.pretrained.chronos import Chronos, require_extra
from shelfcast.flows.pretrained.source import Source, find_source, in_folder, newest_source
from shelfcast.flows.project import Progress, Project
from shelfcast.models.routes.pretrained.route import PretrainedFault, try_out
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.errors import InputError, ShelfcastError

PIN = "pretrained.json"


def needs_fetching(project: Project) -> bool:
    """Whether the model has yet to be tried out, or follows a branch that may have moved."""
    if project.settings.models.pretrained is None:
        return False
    pinned = _pinned(project)
    return pinned is None or pinned.can_move


def fetch_model(project: Project, progress: Progress) -> list[Alert]:
    """Pin the model, or move the pin along its branch. A model that has worked stays until a newer one works."""
    if (pinned := _pinned(project)) is None:
        chosen_source(project, progress)
        return []
    try:
        require_extra()
        newest = newest_source(pinned, progress)
        if newest == pinned:
            return []
        try_out(Chronos(newest))
    except PretrainedFault as fault:
        message = f"The pretrained model {pinned.name} stays at {pinned.revision}: no newer one can be used. {fault}"
        return [Alert("pretrained_not_moved", "warning", message)]
    _pin(project, newest)
    message = f"The pretrained model {pinned.name} moved from {pinned.revision} to {newest.revision}."
    return [Alert("pretrained_moved", "info", message)]


def chosen_source(project: Project, progress: Progress | None = None) -> Source | None:
    if (name := project.settings.models.pretrained) is None:
        return None
    if pinned := _pinned(project):
        with suppress(PretrainedFault):  # asking the model then fails, and tells why
            return in_folder(name, project.root) if pinned.folder else pinned
        return pinned
    try:
        require_extra()
        try_out(Chronos(source := find_source(name, project.root, progress)))
    except PretrainedFault as fault:
        raise InputError(f'models.pretrained = "{name}" in shelfcast.toml cannot be used. {fault}') from fault
    _pin(project, source)
    return source


def failure_alert(project: Project, fault: str) -> Alert:
    message = f"This forecast is made without the pretrained model {project.settings.models.pretrained}. {fault}"
    return Alert("pretrained_failed", "warning", message)


@contextmanager
def needing_pretrained() -> Iterator[None]:
    """For work whose result would mislead without it."""
    try:
        yield
    except PretrainedFault as fault:
        raise ShelfcastError(f"The model of models.pretrained failed. {fault}") from fault


def _pin(project: Project, source: Source) -> None:
    project.state.mkdir(parents=True, exist_ok=True)
    _pin_file(project).write_text(json.dumps(asdict(source)), encoding="utf-8")


def _pin_file(project: Project) -> Path:
    return project.state / PIN


def _pinned(project: Project) -> Source | None:
    with suppress(OSError, ValueError, TypeError):
        if (source := Source(**json.loads(_pin_file(project).read_bytes()))).name == project.settings.models.pretrained:
            return source
    return None
