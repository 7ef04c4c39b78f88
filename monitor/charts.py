"""Puts Plotly figures in a page as inert JSON, which static/charts.js draws in the page's colours."""

import html
import json
import math
from datetime import date
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from markupsafe import Markup

STATIC = Path(__file__).parent / "static"
STYLE_SHEETS = ("base.css", "layout.css", "parts.css", "desk.css")

Spec = dict[str, Any]
"""A Plotly figure, {"data": [...], "layout": {...}}. A colour may be a token of base.css, such as "var(--forecast)"."""


def plotly_script() -> Path:
    """Plotly's JavaScript, found without the cost of importing its Python package."""
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


def escaped(text: object) -> str:
    """Text that Plotly shows as it is; it would otherwise read tags, and %{fields} in a hover template."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def embed(spec: Spec, label: str, height: int = 280) -> Markup:
    """One chart; `label` says what it shows to those who cannot see it."""
    figure = json.dumps(_as_json(spec), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Markup(
        '<figure class="chart" role="img" aria-label="{}" style="height:{}px">'
        '<script type="application/json">{}</script></figure>'
    ).format(label, height, Markup(figure))


def standalone(title: str, body: Markup) -> str:
    """A whole page with its styles and scripts inside, to be opened from a file."""
    styles = "".join((STATIC / name).read_text(encoding="utf-8") for name in STYLE_SHEETS)
    paths = plotly_script(), STATIC / "tables.js", STATIC / "charts.js"
    scripts = (path.read_text(encoding="utf-8") for path in paths)
    return str(
        Markup(
            '<!doctype html><html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
            '<title>{0}</title><style>{1}</style></head><body class="report"><main><h1>{0}</h1>{2}</main>'
            "<script>{3}</script><script>{4}</script><script>{5}</script></body></html>"
        ).format(title, Markup(styles), body, *map(Markup, scripts))
    )


def _as_json(value: Any) -> Any:
    if isinstance(value, float):
        # Seven digits are more than a screen shows, and halve the page.
        return float(f"{value:.7g}") if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if hasattr(value, "to_list"):
        return _as_json(value.to_list())
    if hasattr(value, "tolist"):
        # NumPy would give nanosecond dates as integers.
        return _as_json((value.astype("datetime64[s]") if value.dtype == "datetime64[ns]" else value).tolist())
    return [_as_json(item) for item in value]
