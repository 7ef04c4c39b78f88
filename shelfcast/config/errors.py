"""Says what is wrong with a config, and what was probably meant."""

import json
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings

Place = tuple[str | int, ...]
OUR_WORDS = {
    "tuple_type": "should be a list, in square brackets",
    "list_type": "should be a list, in square brackets",
    "model_type": "should be a section, with its own keys",
    "dict_type": "should be a section, with its own keys",
    "int_type": "should be a whole number, without quotes",
    "string_type": "should be text, in quotes",
    "too_short": "should not be empty",
}


def nearest(word: object, choices: Sequence[str]) -> str:
    folded = {choice.casefold(): choice for choice in choices}
    return folded[get_close_matches(str(word).casefold(), folded, n=1, cutoff=0)[0]]


def explain(error: ValidationError) -> list[str]:
    details = error.errors()
    # A list whose only item is wrong is also reported as too short.
    parents = {detail["loc"][:-1] for detail in details}
    kept = [detail for detail in details if detail["type"] != "too_short" or detail["loc"] not in parents]
    return list(dict.fromkeys(_explain(detail) for detail in kept))


def _explain(detail: Mapping[str, Any]) -> str:
    place, given = detail["loc"], detail["input"]
    key = _dotted(place)
    if detail["type"] == "extra_forbidden":
        return _unknown_key(place)
    if detail["type"] == "missing":
        return f"{key} is missing."
    if detail["type"] == "literal_error" and (choices := _choices(_annotation(place))):
        own = ' Name one of your own as "package.module:function".' if key == "models.use" else ""
        return _not_among(key, given, choices) + own
    if detail["type"] == "value_error":
        return f"{key}: {detail['msg'].removeprefix('Value error, ').rstrip('.')}.".removeprefix(": ").replace(
            "?.", "?"
        )
    problem = OUR_WORDS.get(detail["type"]) or detail["msg"].removeprefix("Input ")
    if detail["type"] == "tuple_type" and isinstance(given, dict):
        return f"{key} is a list of entries: start each with [[{key}]]."
    shown = "" if isinstance(given, dict) or "url" in key or "://" in str(given) else f" = {_as_toml(given)}"
    return f"{key}{shown}: {problem}."


def _unknown_key(place: Place) -> str:
    name, parent = str(place[-1]), _dotted(place[:-1])
    section = next(_sections(_annotation(place[:-1])), Settings)
    keys = list(_fields(section))
    elsewhere = [key for key in all_keys() if key.rpartition(".")[2] == name]
    if elsewhere and not get_close_matches(name, keys, cutoff=0.8):
        return f"{_dotted(place)} is not a key. Did you mean {elsewhere[0]}, under [{elsewhere[0].rpartition('.')[0]}]?"
    meant = f"{parent}.{nearest(name, keys)}".lstrip(".")
    return (
        f"{_dotted(place)} is not a {'key' if parent else 'section'}. Did you mean {meant}? Valid: {', '.join(keys)}."
    )


def _not_among(key: str, given: object, choices: Sequence[str]) -> str:
    meant = nearest(given, choices)
    return f'{key} = {_as_toml(given)} is not valid. Did you mean "{meant}"? Valid: {", ".join(choices)}.'


def unknown_levels(settings: Settings) -> list[str]:
    levels = settings.hierarchy.product_levels
    named = [
        ("models.group_level", settings.models.group_level, levels),
        ("models.paper.parent", settings.models.paper.parent, levels[:-1]),
    ]
    return [
        _not_among(key, level, valid) + " Levels come from hierarchy.product."
        for key, level, valid in named
        if level is not None and level not in valid
    ]


def unknown_audits(project: Project) -> list[str]:
    named = {action: getattr(project.settings.audits, action) for action in ("block", "warn", "off")}
    if not any(named.values()):
        return []
    from shelfcast.flows.delivery.audit import all_audits

    valid = sorted(audit.name for audit in all_audits(project))
    return [
        _not_among(f"audits.{action}", name, valid) for action in named for name in named[action] if name not in valid
    ]


def unknown_country(settings: Settings) -> list[str]:
    if (country := settings.calendar.country) is None:
        return []
    from shelfcast.etl.calendar.public_holidays import holiday_code

    try:
        holiday_code(country)
    except ValueError as problem:
        return [f"calendar.country = {_as_toml(country)} {problem}"]
    return []


def all_keys(section: type[BaseModel] = Settings, prefix: str = "") -> Iterator[str]:
    """Every key of the config, dotted."""
    for name, annotation in _fields(section).items():
        if inner := next(_sections(annotation), None):
            yield from all_keys(inner, f"{prefix}{name}.")
        else:
            yield prefix + name


def _fields(section: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _annotation(place: Place) -> Any:
    annotation: Any = Settings
    for step in place:
        if section := next(_sections(annotation), None):
            annotation = _fields(section).get(str(step), annotation)
    return annotation


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _dotted(place: Place) -> str:
    return ".".join(step for step in place if isinstance(step, str) and "[" not in step)


def _as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
