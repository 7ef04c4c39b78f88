"""The commented shelfcast.toml that `init` writes."""

import json
import re
from datetime import date

from shelfcast.etl.guessing.report.cadence import Cadence
from shelfcast.etl.guessing.report.survey import Survey
from shelfcast.warehouse.alert import name_some

TEMPLATE = """# Every key has a default; docs/config.md lists them all.

[forecast]
frequency = "{frequency}"  # day, week or month
horizon = {horizon}  # periods ahead
quantiles = [0.05, 0.25, 0.5, 0.75, 0.95]
target = "demand"  # what would sell if in stock; or "sales". They differ only with a stock table.

[hierarchy]  # columns of products and stores, widest first
product = {product}
store = {store}

[calendar]
# country = "US"  # adds its public holidays

[orders]  # used once data/inventory says how much stock there is; data/supply may set these for each product
# lead_time = 2  # whole periods before tonight's order can be sold
# review = 1  # periods until the next order
# service_level = 0.95
# by_margin = true  # for goods with a shelf_life: weigh a lost sale's margin against the cost of waste
# assume_received = true  # if you record no deliveries: an order counts as received on its date

[warehouse]
lead_score_periods = 56  # for how long accuracy is kept for single leads; without this key, for good
rollback_runs = 7  # the most runs that `rollback` can go back; older ones take a third of the room

[schedule]  # for `shelfcast serve`
cron = "0 2 * * *"
"""
MEANINGS = {
    "layout": "rows, products_across or dates_across",
    "ignore": "columns to leave unread",
    "date_order": "day_first, month_first or year_first",
    "decimal": "the decimal mark",
    "header": 'the columns are "column 1", "column 2" and so on',
    "count_lines": "there is no quantity: a line is one unit",
    "money": "over the units, it gives the price",
    "date_parts": "the columns that make the date",
    "numbered_periods": "the period numbered `first` begins on `date`",
    "leave_out": 'lines with these values are no sales; "*" is any value',
    "order_column": "an order's later lines take empty cells from its first",
}


def config_text(cadence: Cadence, hierarchy: dict[str, list[str]], surveys: list[Survey]) -> str:
    levels = {side: _value(names) for side, names in hierarchy.items()}
    lines = [TEMPLATE.format(frequency=cadence.frequency, horizon=cadence.horizon, **levels)]
    for survey in surveys:
        guess, columns = survey.guess, survey.settings["columns"]
        keys = {key: value for key, value in survey.settings.items() if key not in ("columns", "join")}
        if keys or columns:
            files = [path.name for export in guess.exports for path in export.paths]
            lines += [f"[input.{guess.table}]  # worked out from {_comment(files)}", *_assignments(keys, MEANINGS)]
            if aside := [title for title in guess.aside if title not in keys.get("ignore", ())]:
                lines.append(f"# Left aside: {_comment(aside)}")
            lines.append("")
        if columns:
            lines += [
                f'[input.{guess.table}.columns]  # ours = the file\'s; "" for none',
                *_assignments(columns, {}),
                "",
            ]
        for name, join in survey.settings.get("join", {}).items():
            lines += [f"[input.{guess.table}.join.{name}]  # its files go in data/{name}/", *_assignments(join, {}), ""]
    return "\n".join(lines)


def _assignments(keys: dict[str, object], meanings: dict[str, str]) -> list[str]:
    return [
        f"{_key(key)} = {_value(value)}" + (f"  # {meanings[key]}" if key in meanings else "")
        for key, value in keys.items()
    ]


def _key(key: str) -> str:
    return key if re.fullmatch("[a-z_]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(names: list[str]) -> str:
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", name_some(names, 8))
