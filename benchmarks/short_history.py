"""Forecasts from only the last 13 weeks of each real data set, beside the rule of repeating the last week.

The tasks and their origins are those of arena.toml, beside the folder of the data. Each task is also forecast from just
after its last two Christmases.
"""

import shutil
import tomllib
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

import shelfcast
from benchmarks.cases import arguments, show

KEY = ["store", "product"]
HISTORY = timedelta(weeks=13)
CHRISTMASES = 2


@dataclass(frozen=True, kw_only=True)
class Task:
    source: Path
    config: dict[str, dict[str, Any]]
    without: list[str]  # tables that are left out
    sales: pl.DataFrame
    origins: list[date]

    @property
    def period_days(self) -> int:
        return 7 if self.config["forecast"]["frequency"] == "week" else 1

    def after_christmas(self) -> list[date]:
        """From 26 December to 1 January, on the weekday of the other origins; with a history and a horizon."""
        first, last = self.sales.select(first=pl.min("date"), last=pl.max("date")).row(0)
        horizon = timedelta(days=self.period_days * self.config["forecast"]["horizon"])
        boxing_days = [date(year, 12, 26) for year in range(first.year, last.year + 1)]
        days = [day + timedelta(days=(self.origins[0] - day).days % 7) for day in boxing_days]
        return [day for day in days if first + HISTORY <= day <= last - horizon][-CHRISTMASES:]

    def write(self, folder: Path, origin: date) -> None:
        """A project whose sales are only those of the 13 weeks up to `origin`."""
        (folder / "data").mkdir()
        for file in (self.source / "data").iterdir():
            if file.stem not in self.without:
                shutil.copyfile(file, folder / "data" / file.name)
        known = self.sales.filter(pl.col("date").is_between(origin - HISTORY, origin, closed="right"))
        known.write_parquet(folder / "data/sales.parquet")
        lines = [f"{section}.{key} = {value!r}" for section, keys in self.config.items() for key, value in keys.items()]
        (folder / "shelfcast.toml").write_text("\n".join(lines))


def read_task(data: Path, name: str, stated: dict[str, Any]) -> Task:
    source = data / stated.get("data", name)
    config = tomllib.loads((source / "shelfcast.toml").read_text())
    config["forecast"] |= {"target": "sales"} | {key: stated[key] for key in ("frequency", "horizon") if key in stated}
    if stated.get("frequency") == "week":
        config.setdefault("calendar", {})["week_start"] = f"{stated['origins'][0] + timedelta(days=1):%A}".lower()
    sales = pl.read_parquet(source / "data/sales.parquet")
    return Task(source=source, config=config, without=stated.get("without", []), sales=sales, origins=stated["origins"])


def scores(sales: pl.DataFrame, forecast: pl.DataFrame, period_days: int) -> dict[str, float]:
    """The wape and the bias of the forecast and of the last week, at product x store.

    They are over the pairs that sold in the 13 weeks, and the periods in which their store has any row.
    """
    first = forecast["date"].min()
    lead = ((pl.col("date") - first).dt.total_days() // period_days).alias("lead")
    week = 7 // period_days
    sold = sales.filter(pl.col("date") >= pl.lit(first) - HISTORY).group_by(*KEY, lead).agg(pl.sum("units"))
    ours = forecast.select(*KEY, lead, ours="mean")
    last_week = sold.filter(pl.col("lead").is_between(-week, -1))
    last_week = last_week.select(*KEY, place=pl.col("lead") % week, last_week=pl.col("units").clip(0))
    pairs = sold.filter(pl.col("lead") < 0, pl.col("units") != 0).select(KEY).unique()
    trading = sold.filter(pl.col("lead").is_between(0, ours["lead"].max())).select("store", "lead").unique()
    cells = (
        pairs.join(trading, on="store")
        .with_columns(place=pl.col("lead") % week)
        .join(sold, on=[*KEY, "lead"], how="left")
        .join(ours, on=[*KEY, "lead"], how="left")
        .join(last_week, on=[*KEY, "place"], how="left")
        .fill_null(0)
    )
    found = {}
    for name in ("ours", "last_week"):
        errors = cells[name] - cells["units"]
        found[f"{name} wape"] = float(errors.abs().sum()) / float(cells["units"].sum())
        found[f"{name} bias"] = float(errors.sum()) / float(cells["units"].sum())
    return found


def scores_from(task: Task, origin: date) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        task.write(Path(folder), origin)
        shelfcast.run(folder, as_of=origin, direct=True)
        return scores(task.sales, shelfcast.sql("FROM forecast", folder), task.period_days)


def summary(task: Task, origins: list[date]) -> list[object]:
    """The number of origins, and the means over them as cells of the table."""
    if not origins:
        return [None] * 4
    mean = pl.DataFrame([scores_from(task, origin) for origin in origins]).mean().row(0, named=True)
    return [
        len(origins),
        f"{mean['ours wape']:.3f} / {mean['last_week wape']:.3f}",
        f"{mean['ours wape'] / mean['last_week wape']:.2f}",
        f"{mean['ours bias']:+.0%} / {mean['last_week bias']:+.0%}",
    ]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("names", nargs="*", metavar="TASK", help="default: all")
    options = parser.parse_args()
    stated = tomllib.loads((options.data.parent / "arena.toml").read_text())
    if unknown := set(options.names) - set(stated):
        parser.error(f"there is no task {', '.join(sorted(unknown))}; choose from {', '.join(stated)}")
    tasks = ((name, read_task(options.data, name, stated[name])) for name in options.names or stated)
    measures = ["wape", "Ratio", "Bias"]
    show(
        ["Task", "Origins", *measures, "Christmases", *measures],
        ([name, *summary(task, task.origins), *summary(task, task.after_christmas())] for name, task in tasks),
    )


if __name__ == "__main__":
    main()
