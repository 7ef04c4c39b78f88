"""Reads a project's shelfcast.toml."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from shelfcast.config.errors import explain, unknown_audits, unknown_country, unknown_levels
from shelfcast.config.folder import CONFIG, project_root
from shelfcast.etl.reading.typed_files import read_typed_file
from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings
from shelfcast.warehouse.errors import InputError


def load_project(directory: str | Path = ".", *, check_country: bool = True) -> Project:
    """The project in `directory`. Commands that use no holidays skip `check_country`, which is slow."""
    root = project_root(directory)
    path = root / CONFIG
    if not path.exists():
        # Notepad adds .txt unasked; running on defaults would then give a plausible, wrong forecast.
        if misnamed := [file for file in root.iterdir() if file.name.lower() in (CONFIG, f"{CONFIG}.txt")]:
            raise InputError(f"{misnamed[0]} is not read. Rename it to {CONFIG}.")
        return Project(root, Settings())
    return checked_project(root, _read(path), str(path), check_country)


def checked_project(root: Path, config: dict[str, Any], source: str, check_country: bool = True) -> Project:
    """`source` says where the config comes from, for errors."""
    try:
        settings = Settings.model_validate(config)
    except ValidationError as error:
        problems = explain(error)
    else:
        project = Project(root, settings)
        problems = (
            unknown_levels(settings) + unknown_audits(project) + (unknown_country(settings) if check_country else [])
        )
    if problems:
        raise InputError(f"{source}: " + "\n  ".join(problems if len(problems) == 1 else ["", *problems]))
    return project


def _read(path: Path) -> dict[str, Any]:
    text = read_typed_file(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_syntax_hint(text, str(error))}") from error


def _syntax_hint(text: str, complaint: str) -> str:
    place = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search("[“”„‘’«»]", line):
        cure = 'Use straight quotes: ".'
    elif "\xa0" in line:
        cure = "It has a no-break space: type a plain one."
    elif "\\" in line:
        cure = "Put text with backslashes in single quotes."
    elif "overwrite" in complaint or "twice" in complaint:
        cure = "Give each key and section once."
    else:
        cure = 'Write each as key = value, with text in quotes ("day"), a point in decimals, and true or false.'
    # An address may hold a password.
    shown = re.sub(r"://[^\s\"']+", "://...", line.strip())[:200]
    return f"\n  {shown}\n{cure}"
