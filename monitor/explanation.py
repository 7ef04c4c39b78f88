"""How one series' forecast was put together."""

from shelfcast.monitor.effects import effects_of
from shelfcast.monitor.node import Node
from shelfcast.monitor.published import NotFound, Published, Row
from shelfcast.monitor.reasons import read_parts

MOST_OVERRIDES = 50


def explain(published: Published, node: Node) -> Row:
    """The totals over the horizon, each route with its group's models, and the overrides."""
    [totals] = published.rows("series_totals", **node.key)
    if totals["mean"] is None:
        raise NotFound(
            f'Product "{node.product_node}" has no forecast in store "{node.store_node}": '
            "it has not sold there, and is not ranged there."
        )
    routes = published.rows("series_routes", **node.key)
    for route in routes:
        route["models"] = published.rows("group_models", run_id=published.run.run_id, **route)
        route["group_mean"] = sum(model["weighted_mean"] for model in route["models"]) if route["models"] else None
    return totals | {
        "routes": routes,
        "overrides": published.rows("node_overrides", limit=MOST_OVERRIDES, **node.key),
    }


def read_effects(published: Published, node: Node) -> Row:
    """A series' `effects` as the run stored them, and its `causes` as Why shows them, if the run kept its parts."""
    run = published.run
    parts = read_parts(published, node) if published.has_table("part_lists") else {}
    causes = [
        {"part": effect.part, "date": run.start(period), "factor": round(1 + change, 4)}
        for effect in effects_of(parts, range(run.horizon))
        for period, change in effect.changes.items()
        if change
    ]
    return {"effects": published.rows("series_effects", **node.key), "causes": causes}
