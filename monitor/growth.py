"""The forecast against recent sales, like for like."""

from dataclasses import dataclass

from shelfcast.monitor.node import Node
from shelfcast.monitor.published import Publication, Published, Row


@dataclass(frozen=True)
class Growth:
    """Sales that never came would pass for growth, so their stores' periods are left out on both sides."""

    run: Publication
    unreported: dict[str, Row]  # by node, the units sold and forecast that are left out

    def of(self, node: str, forecast: float, sold: float) -> float | None:
        """The average forecast period against the average of those compared. Both arguments are totals."""
        left_out = self.unreported.get(node, {"sold": 0, "forecast": 0})
        expected = forecast * self.run.compared / self.run.horizon - left_out["forecast"]
        received = sold - left_out["sold"]
        return expected / received - 1 if received > 0 else None


def read_growth(published: Published, node: Node, side: str = "product", level: str | None = None) -> Growth:
    """For the nodes under `node` at a level of one side; with no level, for its own `product_node`."""
    run = published.run
    span = {"first": run.start(-run.compared), "last": run.last_period, "frequency": run.frequency}
    rows = published.rows("node_unreported", side=side, below=level or node.product_level, **span, **node.key)
    return Growth(run, {row["node"]: row for row in rows})
