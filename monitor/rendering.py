"""Turns a page's facts into HTML. Templates escape everything that is not `Markup`."""

import re
from datetime import UTC, datetime, tzinfo
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from shelfcast.monitor import formats
from shelfcast.monitor.charts import STATIC, STYLE_SHEETS
from shelfcast.monitor.edition import read_edition
from shelfcast.monitor.node import Node, label
from shelfcast.warehouse.naming import name_and_id

FORMATS = ("age", "change", "count", "day", "decimal", "duration", "percent", "plural", "signed", "units", "words")
KEPT = ("first", "last", "history")  # the dates that a user chose follow them from node to node, and from tab to tab


def page_environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("shelfcast.monitor"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {name: getattr(formats, name) for name in FORMATS} | {"moment": formats.moment}
    templates.filters["amount"] = formats.amount
    templates.filters["plain"] = formats.plain
    return templates


def build_templates(root: Path, zone: tzinfo) -> Environment:
    """Stored times are UTC; pages show them in `zone`."""

    def moment(value: datetime | None) -> str:
        local = value and value.replace(tzinfo=UTC).astimezone(zone)
        return f"{formats.moment(local)} {local:%Z}" if local else formats.MISSING

    templates = page_environment()
    templates.filters["moment"] = moment
    # Browsers keep static files for good, so their addresses change with their content.
    assets = sha256(version("plotly").encode() + b"".join(path.read_bytes() for path in sorted(STATIC.iterdir())))
    templates.globals |= {
        "project": root.name,
        "assets": assets.hexdigest()[:10],
        "style_sheets": STYLE_SHEETS,
        "label": label,
        "name_and_id": name_and_id,
        "Node": Node,
    }
    for name in templates.list_templates():
        templates.get_template(name)
    return templates


def render(request: Request, template: str, status_code: int = 200, **facts: Any) -> HTMLResponse:
    shared = {"path": request.url.path, "link": partial(_link, request), "edition": request.state.edition}
    shared["visitor"] = request.state.visitor
    shared["address"] = _link(request) if request.method == "GET" else "/orders"
    shared["kept"] = {name: value for name in KEPT if (value := request.query_params.get(name))}
    page = request.app.state.templates.get_template(f"{template}.html").render(shared | facts)
    return HTMLResponse(page, status_code)


def note_edition(request: Request) -> None:
    """Taken before a page reads anything, so that a run published meanwhile is noticed afterwards."""
    request.state.edition = read_edition(request.app.state.root)


def way_back(request: Request, otherwise: str = "/orders") -> str:
    """The page that a form names in its parameter `back`, if that is one of the monitor's own."""
    back = request.query_params.get("back", "")
    return back if re.fullmatch(r"/(?![/\\])[!-~]*", back) else otherwise


def _link(request: Request, **changes: object) -> str:
    """This page's address with some parameters changed; None drops one."""
    query = {name: value for name, value in (dict(request.query_params) | changes).items() if value is not None}
    return f"{quote(request.url.path)}?{urlencode(query)}".removesuffix("?")
