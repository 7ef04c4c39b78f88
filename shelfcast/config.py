"""Finds a project and reads its shelfcast.toml."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from flows.project import Project
from flows.settings import Settings
from shelfcast.config_errors import explain, unknown_country, unknown_levels
from warehouse.errors import InputError

CONFIG = "shelfcast.toml"
# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def project_root(directory: str | Path = ".") -> Path:
    root = Path(directory).expanduser().resolve()
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Name the project's folder with -C.")
    if not any((root / name).exists() for name in (CONFIG, "data", "warehouse.duckdb")):
        raise InputError(
            f"{root} is not a shelfcast project: it has no {CONFIG} and no data folder. Name the project with -C, "
            "start one with `shelfcast init FILE`, or try `shelfcast demo`."
        )
    return root


def load_project(directory: str | Path = ".", *, check_country: bool = True) -> Project:
    """The project in `directory`. Commands that use no holidays skip `check_country`, which is slow."""
    root = project_root(directory)
    path = root / CONFIG
    if not path.exists():
        # Notepad adds .txt unasked; running on defaults would then give a plausible, wrong forecast.
        if misnamed := [file for file in root.iterdir() if file.name.lower() in (CONFIG, f"{CONFIG}.txt")]:
            raise InputError(f"{misnamed[0]} is not read. Rename it to {CONFIG}.")
        return Project(root, Settings())
    try:
        settings = Settings.model_validate(_read(path))
    except ValidationError as error:
        problems = explain(error)
    else:
        problems = unknown_levels(settings) + (unknown_country(settings) if check_country else [])
    if problems:
        raise InputError(f"{path}: " + "\n  ".join(problems if len(problems) == 1 else ["", *problems]))
    return Project(root, settings)


def _read(path: Path) -> dict[str, Any]:
    try:
        text = re.sub(r"\r+\n?", "\n", _decode(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except UnicodeError as error:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.") from error
    try:
        return tomllib.loads(text.rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_syntax_hint(text, str(error))}") from error


def _decode(raw: bytes) -> str:
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding).lstrip("\ufeff")
    if b"\0" in raw:
        return raw.decode("utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Whole words of high bytes are Cyrillic; Western languages have them one or two at a time.
        return raw.decode("cp1251" if re.search(rb"[\xc0-\xff]{4}", raw) else "cp1252")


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
