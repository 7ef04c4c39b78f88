"""A node of the warehouse as a series to diagnose."""

from pathlib import Path

import numpy as np

from shelfcast.models.diagnosis.series import STEPS, Series
from shelfcast.monitor.demand import read_demand
from shelfcast.monitor.node import Node, locate
from shelfcast.monitor.published import NotFound, open_published
from shelfcast.warehouse.errors import InputError


def node_series(root: Path, node: Node) -> tuple[Series, int]:
    """Its sales from the first to the published run's origin, with its events; and that run's horizon."""
    with open_published(root) as published:
        run, place = published.run, locate(published, node)
        sales = read_demand(published, node, run.history).sales
        events = published.rows("node_events", first=run.first_period, last=run.last_day, **node.key)
    first = min((period for period, units in sales.items() if units and period < 0), default=min(sales))
    values = np.array([sales[period] for period in range(first, 0)], dtype=np.float64)
    days: dict[str, list[object]] = {}
    for row in events:
        days.setdefault(row["event"], []).append(row["date"])
    step, holidays = (
        STEPS[run.frequency],
        {name: np.array(dates, dtype="datetime64[D]") for name, dates in days.items()},
    )
    series = Series(place.title, step, np.datetime64(run.start(first), step.unit), values, holidays)  # type: ignore[call-overload]
    return series, min(run.horizon, max(len(values) // 3, 1))


def find_node(root: Path, product: str | None, store: str | None) -> Node:
    """Each is an id, a group's name, or LEVEL=NAME where a name stands at several levels."""
    node = Node()
    with open_published(root) as published:
        levels = {"product": published.run.product_levels, "store": published.run.store_levels}
        for side, text in (("product", product), ("store", store)):
            if text is None:
                continue
            level, _, name = text.partition("=")
            options = [*((other, text) for other in reversed(levels[side])), (level, name)]
            for level, name in options:
                try:
                    node = locate(published, node.moved(side, level, name)).node
                    break
                except NotFound:
                    continue
            else:
                raise InputError(
                    f'The forecast has no {side} or group "{text}". `shelfcast sql "FROM {side}_nodes"` lists them.'
                )
    return node
