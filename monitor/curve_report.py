"""A price curve with its charts: as the page What if shows it, and as a file of its own."""

from markupsafe import Markup

from shelfcast.monitor.charts import standalone
from shelfcast.monitor.figures.prices import curve_charts
from shelfcast.monitor.planner import Table
from shelfcast.monitor.price_words import best_price
from shelfcast.monitor.published import Row
from shelfcast.monitor.rendering import page_environment


def curve_facts(curve: Table) -> Row:
    """What the template price_curve.html takes as `answer`."""
    points = curve.rows.to_dicts()
    drawn = {"charts": curve_charts(points), "best": best_price(points)} if points else {}
    return {"points": points, "notes": curve.alerts} | drawn


def curve_file(title: str, curve: Table) -> str:
    body = page_environment().get_template("price_curve.html").render(answer=curve_facts(curve))
    return standalone(title, Markup(body))
