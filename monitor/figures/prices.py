"""Prices over time, and units and margin against price."""

from markupsafe import Markup

from shelfcast.monitor.charts import Spec, embed
from shelfcast.monitor.figures.parts import UNITS_AXIS, band, date_axis, line
from shelfcast.monitor.prices import SeriesPrices
from shelfcast.monitor.published import Publication, Row


def price_chart(run: Publication, prices: SeriesPrices) -> Markup:
    def steps(name: str, rows: list[Row], column: str, color: str, **style: object) -> list[Spec]:
        trace = line(name, [row["date"] for row in rows], [row[column] for row in rows], color, shape="hv", **style)
        return [trace | {"mode": "lines"}] if rows else []

    traces = [
        *steps("Past", prices.past, "price", "var(--actual)"),
        *steps("Assumed", prices.ahead, "price", "var(--forecast)"),
        *steps("Regular", prices.ahead, "regular_price", "var(--c2)", dash="dot"),
    ]
    layout = {
        "showlegend": True,
        "xaxis": date_axis(run.frequency),
        "yaxis": {"rangemode": "tozero", "hoverformat": ",.2f"},
    }
    return embed({"data": traces, "layout": layout}, "The past price, and the regular and the assumed price ahead", 230)


def curve_charts(points: list[Row]) -> list[Markup]:
    """Units; and margin, if it is known."""
    measures = ["units"] if points[0]["margin"] is None else ["units", "margin"]
    return [_against_price(points, measure) for measure in measures]


def _against_price(points: list[Row], measure: str) -> Markup:
    prices, values, lows, highs, bases = (
        [point[column] for point in points]
        for column in ("price", measure, f"{measure}_low", f"{measure}_high", f"base_{measure}")
    )
    traces = [
        line(measure.capitalize(), prices, values, "var(--c2)", width=2.4),
        line("Tonight's plan", prices, bases, "var(--forecast)", dash="dash", width=1.5) | {"mode": "lines"},
        *band("90%", prices, lows, highs),
    ]
    layout = {
        "xaxis": {"title": {"text": "Price"}, "tickformat": ",.2f"},
        "yaxis": UNITS_AXIS | {"rangemode": "normal", "title": {"text": measure.capitalize()}},
    }
    return embed({"data": traces[2:] + traces[:2], "layout": layout}, f"The {measure} at each price", 300)
