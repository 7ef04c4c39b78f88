"""One line's projected stock, with its deliveries."""

from markupsafe import Markup

from shelfcast.monitor.charts import Spec, embed
from shelfcast.monitor.figures.parts import DAY_MS, UNITS_AXIS, date_axis, line
from shelfcast.monitor.published import Publication, Row

PERIODS_AFTER = 3


def stock_chart(run: Publication, order: Row) -> Markup:
    """Until a little after the next delivery, since no later order is in the projection."""
    rows = order["projection"][: max(run.period(order["next_delivery"]) + PERIODS_AFTER, 7)]
    dates = [row["date"] for row in rows]

    def deliveries(name: str, units: list[float], color: str) -> list[Spec]:
        width = (run.start(1) - run.start(0)).days * DAY_MS * 0.45
        bars = {"type": "bar", "name": name, "x": dates, "y": [some or None for some in units], "width": width}
        return [bars | {"marker": {"color": color, "opacity": 0.55, "line": {"width": 0}}}] if any(units) else []

    stock = [order["on_hand"], *(row["on_hand"] for row in rows)]
    # From the next delivery on, the risk is for a later order to meet.
    risks = [row["stockout_risk"] if row["date"] < order["next_delivery"] else None for row in rows]
    risk = line(f"Risk of running out that {run.frequency}", dates, risks, "var(--bad)", width=1.2, dash="dot")
    traces = [
        *deliveries("Open orders", [row["due"] for row in rows], "var(--muted)"),
        *deliveries("Tonight's order", [order["units"] * (day == order["arrives"]) for day in dates], "var(--c3)"),
        line("Expected closing stock", [run.last_period, *dates], stock, "var(--forecast)", width=2.4),
        risk | {"yaxis": "y2", "mode": "lines+markers", "marker": {"size": 5}},
    ]
    layout: Spec = {
        "barmode": "stack",
        "xaxis": date_axis(run.frequency, [run.last_period, *dates]),
        "yaxis": UNITS_AXIS | {"title": {"text": "Units"}},
        "yaxis2": {
            "overlaying": "y",
            "side": "right",
            "range": [0, 1.05],
            "tickvals": [0, 0.5, 1],
            "ticktext": ["0%", "50%", "100%"],
            "hoverformat": ".1%",
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
        },
    }
    if order["next_delivery"] in dates:
        day, rule = order["next_delivery"], {"color": "var(--muted)", "width": 1, "dash": "dash"}
        layout["shapes"] = [{"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": day, "x1": day, "line": rule}]
        label = {"text": "Next delivery", "showarrow": False, "xanchor": "right", "yanchor": "top"}
        layout["annotations"] = [label | {"x": day, "y": 1, "yref": "paper"}]
    return embed({"data": traces, "layout": layout}, "The expected stock in each period, and the deliveries", 320)
