"""How one series' forecast was put together."""

from monitor.node import Node
from monitor.published import NotFound, Published, Row

MOST_OVERRIDES = 50


def explain(published: Published, node: Node) -> Row:
    """The totals over the horizon, each route with its group's models, the effects and the overrides."""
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
        "effects": published.rows("series_effects", **node.key),
        "overrides": published.rows("node_overrides", limit=MOST_OVERRIDES, **node.key),
    }
