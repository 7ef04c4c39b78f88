"""Lists what programs may rely on, a line each. Run on a release, it writes that release's list."""

import dataclasses
import inspect
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import shelfcast
from shelfcast.cli import build_app
from shelfcast.etl.tables import input_tables
from shelfcast.flows.settings import Settings
from shelfcast.monitor import api, api_book, probes
from shelfcast.monitor.app import PAGES, create_app
from shelfcast.warehouse.views import VIEWS


def python_names():
    for name in shelfcast.__all__:
        found = getattr(shelfcast, name)
        if inspect.isclass(found):
            yield from (f"class {name} is a {base.__name__}" for base in found.__mro__[1:-1])
            continue
        for place, argument in enumerate(inspect.signature(found).parameters.values()):
            default = "" if callable(argument.default) else f" = {argument.default!r}"
            yield f"function {name} {'*' if argument.kind == argument.KEYWORD_ONLY else place} {argument.name}{default}"
        if dataclasses.is_dataclass(result := inspect.signature(found).return_annotation):
            members = {*dir(result), *(field.name for field in dataclasses.fields(result))}
            yield from (f"result {name}.{member}" for member in members if not member.startswith("_"))


def flags():
    main = typer.main.get_command(build_app())
    for name, command in {"shelfcast": main, **main.commands}.items():
        yield from (f"command {name} {flag}" for item in command.params for flag in item.opts + item.secondary_opts)


def config_keys(section=Settings, prefix=""):
    for key, field in section.model_fields.items():
        kinds = (field.annotation, *typing.get_args(field.annotation))
        if inner := next((kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, BaseModel)), None):
            yield from config_keys(inner, f"{prefix}{key}.")
        else:
            yield f"key {prefix}{key}" + ("" if field.default_factory or field.is_required() else f" = {field.default}")


def addresses():
    def parameters(needs):
        return [item.alias for item in needs.query_params] + [
            n for more in needs.dependencies for n in parameters(more)
        ]

    for route in (route for page in (*PAGES, api, api_book, probes) for route in page.router.routes):
        yield from (f"address {route.path}{query}" for query in ["", *map("?{}".format, parameters(route.dependant))])
    for name, schema in create_app(Path()).openapi()["components"]["schemas"].items():
        yield from (f"json {name}.{field}" for field in schema.get("properties", {}))


def view_columns():
    quantile_columns = Settings().forecast.quantile_columns
    for view in (view for view in VIEWS.values() if not view.hidden):
        yield from (f"view {view.name}.{column.name} {column.type}" for column in view.columns(quantile_columns))


def input_columns():
    for table in input_tables(Settings().hierarchy).values():
        yield from (f"input {table.name}.{column}" for column in table.columns)


def public_surface():
    return {*python_names(), *flags(), *config_keys(), *addresses(), *view_columns(), *input_columns()}


if __name__ == "__main__":
    print(*sorted(public_surface()), sep="\n")
