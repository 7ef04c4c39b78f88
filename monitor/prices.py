"""A product's prices, past and assumed, and its response to them. An earlier release published only the past."""

from dataclasses import dataclass
from datetime import date, timedelta

from shelfcast.monitor.node import Node
from shelfcast.monitor.published import Published, Row


@dataclass(frozen=True)
class SeriesPrices:
    """Each list ends with its last row again, on the day after it ends, so that a chart draws that step whole."""

    past: list[Row]  # date and price, at each change
    ahead: list[Row]  # date, regular_price and price, for each period


def read_prices(published: Published, node: Node, first: date) -> SeriesPrices | None:
    """A series' prices from `first` on; None if it has none."""
    run = published.run
    changes = published.rows("series_prices", last=run.first_forecast - timedelta(1), **node.key)
    before = [row | {"date": first} for row in changes if row["date"] <= first]
    past = before[-1:] + changes[len(before) :]
    ahead = published.rows("series_price_path", **node.key) if published.has_view("price_path") else []
    if not past and not ahead:
        return None
    return SeriesPrices(
        past=past + [row | {"date": run.first_forecast} for row in past[-1:]],
        ahead=ahead + [row | {"date": run.start(run.horizon)} for row in ahead[-1:]],
    )


def read_price_ranges(published: Published, node: Node, first: date, last: date) -> Row | None:
    """The lowest and highest regular and assumed price of a product, over the node's stores and these days."""
    if not published.has_view("price_path"):
        return None
    run = published.run
    [row] = published.rows("price_ranges", first=run.start(run.period(first)), last=last, **node.key)
    return None if row["lowest"] is None else row


def read_elasticities(published: Published, node: Node) -> list[Row]:
    """A product's rows of the view `price_effects`; none for a group."""
    if node.product_level != "product" or not published.has_view("price_effects"):
        return []
    return published.rows("product_elasticities", **node.key)
