"""A price curve and a markdown in a planner's words, for the page and the command line alike."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from shelfcast.monitor import formats

Row = Mapping[str, Any]


def best_price(points: Sequence[Row]) -> str:
    """What a curve says of margin. `points` are by rising price."""
    if points[0]["margin"] is None:
        return "Margin is unknown: give this product a unit_cost in the table supply."
    best = max(points, key=lambda point: point["margin"])
    price = formats.decimal(best["price"], 2)
    if best["margin_change"] <= 0:
        return f"None of these prices earns more margin than tonight's plan. Among them, {price} earns most."
    gain = formats.units(best["margin_change"])
    interval = f"{formats.signed(best['margin_change_low'])} to {formats.signed(best['margin_change_high'])}"
    said = [f"Margin is highest at {price}: {gain} more than under tonight's plan (90%: {interval})."]
    if best["margin_change_low"] < 0:
        said.append("That gain is not certain.")
    if best["margin_change"] + (best["rivals_margin_change"] or 0) < 0:
        said.append("The rest of its group would lose more than that.")
    if best is points[0] or best is points[-1]:
        edge = "lowest" if best is points[0] else "highest"
        said.append(f"It is the {edge} price that the history covers, and nothing is known beyond it.")
    return " ".join(said)


def markdown_advice(row: Row) -> str:
    match row["verdict"]:
        case "markdown":
            return f"{formats.decimal(row['price'], 2)} ({formats.percent(row['markdown'], 0)} off)"
        case "none clears":
            return f"None does: {formats.units(row['left'])} left at {formats.decimal(row['lowest_price'], 2)}"
        case "no evidence":
            return "Unknown: no such cut on record"
    return "No markdown needed"


def markdown_summary(rows: Sequence[Row]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    words = {
        "clears as planned": "Clearing as planned",
        "markdown": "Clearing with a markdown",
        "none clears": "Not clearing at any price that the history covers",
        "no evidence": "Not clearing, with no cut on record to judge by",
    }
    said = [f"{text}: {formats.plural(counts[verdict], 'line')}." for verdict, text in words.items() if counts[verdict]]
    return " ".join(said)
