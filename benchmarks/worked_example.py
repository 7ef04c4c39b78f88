"""The worked example of docs/method.md: forecasts a simulated grocer, and prints each step for one pair.

With `--picture FILE` it also draws that page's picture, which needs Chromium.
"""

import argparse
import shutil
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import plotly.graph_objects as go
import polars as pl
from plotly.subplots import make_subplots

import shelfcast

AS_OF = date(2024, 11, 24)
HISTORY_DAYS = 3 * 365
HORIZON = 28
RATES = {"soup": 20, "rice": 15, "pasta": 30, "beans": 10}  # units a day, in a store of size 1
STORE_SIZES = {"harbour": 1.0, "market": 1.5, "park": 0.8}
WEEK = (0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8)  # from Monday
PAIR = "product = 'soup' AND store = 'harbour'"
DAY = date(2024, 12, 7)  # a Saturday with a leaflet
CONFIG = f'forecast.horizon = {HORIZON}\nhierarchy.product = ["group"]\n'


def true_demand() -> pl.DataFrame:
    """Soup sells 1.5 times its rate in mid-January, and twice as much in every sixth week, when it is in a leaflet."""
    first = AS_OF - timedelta(HISTORY_DAYS - 1)
    days = pl.date_range(first, AS_OF + timedelta(HORIZON), eager=True).to_frame("date")
    products = pl.DataFrame({"product": RATES.keys(), "rate": RATES.values()})
    stores = pl.DataFrame({"store": STORE_SIZES.keys(), "size": STORE_SIZES.values()})

    day = pl.col("date")
    soup = pl.col("product") == "soup"
    weekday = day.dt.weekday().replace_strict(range(1, 8), WEEK)
    winter = (2 * np.pi * (day.dt.ordinal_day() - 15) / 365.25).cos()
    season = pl.when(soup).then(1.5**winter).otherwise(1)
    leaflet = soup & ((day - AS_OF - timedelta(1)).dt.total_days() // 7 % 6 == 1)
    mean = pl.col("rate") * pl.col("size") * weekday * season * (1 + leaflet)
    cells = days.join(products, how="cross").join(stores, how="cross")
    return cells.with_columns(mean=mean, leaflet=leaflet).sort("date", "product", "store")


def write_project(folder: Path, demand: pl.DataFrame) -> None:
    past = demand.filter(pl.col("date") <= AS_OF)
    units = np.random.default_rng(0).poisson(past["mean"])
    leaflets = demand.filter("leaflet").select("product", start="date", end="date", kind=pl.lit("leaflet"))
    data = folder / "data"
    data.mkdir()
    past.select("date", "store", "product", units=units).write_csv(data / "sales.csv")
    pl.DataFrame({"product": RATES.keys(), "group": "pantry"}).write_csv(data / "products.csv")
    leaflets.unique(maintain_order=True).write_csv(data / "promotions.csv")
    (folder / "shelfcast.toml").write_text(CONFIG)


def print_steps(folder: Path, truth: pl.DataFrame) -> None:
    on_the_day = f"{PAIR} AND date = '{DAY}'"
    parts = shelfcast.sql(f"SELECT part, units FROM forecast_parts WHERE {on_the_day}", folder)
    usual = parts.filter(part="usual")["units"].item()
    total = parts["units"].sum()
    logarithmic_mean = (total - usual) / np.log(total / usual)  # a part is this times the log of its factor
    print(
        parts.with_columns(factor=pl.when(pl.col("part") != "usual").then((pl.col("units") / logarithmic_mean).exp()))
    )
    for query in (
        f"SELECT route, share FROM shares WHERE {PAIR}",
        f"SELECT route, mean, weight FROM route_forecast WHERE {PAIR}",
        f"SELECT sum(mean) FROM forecast WHERE {PAIR}",
        f"SELECT mean, p5, p95 FROM forecast WHERE {on_the_day}",
    ):
        print(query, shelfcast.sql(query, folder), sep="\n")
    print(f"True mean on {DAY}:", truth.filter(date=DAY)["mean"].item())
    print("True total of the horizon:", truth["mean"].sum())


def draw(folder: Path, truth: pl.DataFrame) -> go.Figure:
    weeks = shelfcast.sql(
        f"SELECT date_trunc('week', date) AS week, avg(units) AS units FROM sales WHERE {PAIR} GROUP BY 1 ORDER BY 1",
        folder,
    )
    parts = shelfcast.sql(f"FROM forecast_parts WHERE {PAIR} ORDER BY part <> 'usual', part, date", folder)
    mean = shelfcast.sql(f"SELECT date, mean FROM forecast WHERE {PAIR} ORDER BY date", folder)

    titles = ("What sold: soup in the harbour store, as each week's mean", "The forecast, and its parts")
    figure = make_subplots(rows=2, subplot_titles=titles, row_heights=(0.35, 0.65), vertical_spacing=0.14)
    figure.add_scatter(x=weeks["week"], y=weeks["units"], line_color="grey", showlegend=False, row=1, col=1)
    for (name,), part in parts.group_by("part", maintain_order=True):
        if part["units"].abs().max() > 1:
            figure.add_bar(x=part["date"], y=part["units"], name=name, row=2, col=1)
    figure.add_scatter(x=mean["date"], y=mean["mean"], name="forecast", line_color="black", row=2, col=1)
    figure.add_scatter(
        x=truth["date"], y=truth["mean"], name="true mean", mode="markers", marker_color="black", row=2, col=1
    )
    figure.update_yaxes(title="units a day", rangemode="tozero")
    figure.update_layout(
        template="plotly_white",
        colorway=("#c9d3de", "#c9d3de", "#e69f00", "#56b4e9", "#009e73", "#cc79a7"),
        barmode="relative",
        legend={"orientation": "h"},
        margin={"t": 40, "r": 20},
    )
    return figure


def save_picture(figure: go.Figure, file: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 600})
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.wait_for_selector(".legend")
        page.screenshot(path=file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, metavar="FILE")
    options = parser.parse_args()
    demand = true_demand()
    truth = demand.filter(pl.sql_expr(PAIR), pl.col("date") > AS_OF)
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_project(folder, demand)
        shelfcast.run(folder, direct=True)
        print_steps(folder, truth)
        if options.picture:
            save_picture(draw(folder, truth), options.picture)


if __name__ == "__main__":
    main()
