"""`shelfcast.forecast`."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, overload

import numpy as np
import polars as pl

from shelfcast.api._flags import day_of
from shelfcast.api._frames import like, read_sales, to_polars, with_our_names
from shelfcast.api.sql import sql
from shelfcast.config import checked_project
from shelfcast.config.errors import nearest
from shelfcast.etl.calendar.periods import frequency_of
from shelfcast.etl.tables import NAMES
from shelfcast.flows.night import RunOptions, run_night
from shelfcast.flows.pretrained.choice import chosen_source
from shelfcast.flows.project import Project
from shelfcast.flows.settings import Settings
from shelfcast.models.settings import CalendarSettings, ForecastSettings, Frequency, ModelSettings
from shelfcast.warehouse.alert import Alert, AlertWarning
from shelfcast.warehouse.errors import InputError, ShelfcastError

Frame = TypeVar("Frame")
SECTIONS = ("forecast", "hierarchy", "calendar", "models", "input", "audits", "compute", "run")
# Keys that may be given without their section
SECTION_OF = {
    key: name
    for name, section in (("forecast", ForecastSettings), ("calendar", CalendarSettings), ("models", ModelSettings))
    for key in section.model_fields
}
LONGEST_PERIOD_DAYS = 31
# A night's messages speak of its folder.
REWORDED = {
    rf"\b(?:data/)?({'|'.join(NAMES)})(?:\.parquet)?\b": r"\1",
    r"`shelfcast run --force`": "force=True",
    r"--as-of": "as_of",
    r"; the view rejected_rows lists all| `shelfcast init FILE`[^.]*\.| in \[forecast\]": "",
    r"[Ii]n shelfcast\.toml, under \[input\.(\w+)\.columns\]": r'in input={"\1": {"columns": {...}}}',
    r"shelfcast\.toml": "the arguments",
}


@overload
def forecast(
    sales: pl.LazyFrame,
    horizon: int | None = None,
    *,
    frequency: Frequency | None = None,
    quantiles: Sequence[float] | None = None,
    as_of: date | str | None = None,
    force: bool = False,
    **tables_and_keys: Any,
) -> pl.DataFrame: ...
@overload
def forecast(
    sales: Frame,
    horizon: int | None = None,
    *,
    frequency: Frequency | None = None,
    quantiles: Sequence[float] | None = None,
    as_of: date | str | None = None,
    force: bool = False,
    **tables_and_keys: Any,
) -> Frame: ...
def forecast(
    sales: Any,
    horizon: int | None = None,
    *,
    frequency: Frequency | None = None,
    quantiles: Sequence[float] | None = None,
    as_of: date | str | None = None,
    force: bool = False,
    **tables_and_keys: Any,
) -> Any:
    """Run one night on frames, and return the `forecast` view as the kind of frame that `sales` is.

    `sales` is a Polars, pandas or Arrow frame of date, product, units and, if there are several, store; or of
    unique_id, ds and y. `horizon` is 28 periods unless given, and `frequency` that of the dates.

    Other tables go by their names, as `prices=frame`. So do sections of the config, as `hierarchy={"product": [...]}`,
    and the keys of [forecast], [calendar] and [models], as `country="US"`.

    Each alert is an AlertWarning. A blocking audit raises RunBlocked, unless `force` is set.
    """
    given = tables_and_keys | {"sales": sales, "horizon": horizon, "frequency": frequency, "quantiles": quantiles}
    tables = {name: to_polars(given[name], name) for name in NAMES if name == "sales" or given.get(name) is not None}
    if tables["sales"].is_empty():
        raise InputError("sales has no rows.")
    config = _config({name: value for name, value in given.items() if name not in NAMES and value is not None})
    with TemporaryDirectory(prefix="shelfcast-") as folder:
        root = Path(folder).resolve()
        try:
            project = checked_project(root, config, "forecast()")
            if "frequency" not in config["forecast"]:
                config["forecast"]["frequency"] = _frequency(tables["sales"], project.settings)
                project = checked_project(root, config, "forecast()")
            chosen_source(project)  # here, where a download shows its progress
            _write(project, tables)
            summary = run_night(project, RunOptions(day_of(as_of), force=force))
        except ShelfcastError as error:
            _warn(error.summary.alerts if error.summary else [])
            error.args = (_reworded(re.sub(r" Details are in .*", "", str(error)).replace(f"{root}{os.sep}", "")),)
            raise
        rows = sql("FROM forecast ORDER BY store, product, date", root)
    _warn(_hours(tables["sales"]) + summary.alerts)
    return like(sales, rows)


def _config(keys: dict[str, Any]) -> dict[str, Any]:
    config: dict[str, Any] = {"forecast": {}}
    for name in sorted(keys, key=lambda name: name not in SECTIONS):
        if name in SECTION_OF:
            value = keys[name]
            config.setdefault(SECTION_OF[name], {})[name] = value.tolist() if hasattr(value, "tolist") else value
        elif name not in SECTIONS:
            meant = nearest(name, [*NAMES, *SECTIONS, *SECTION_OF, "as_of", "force"])
            raise InputError(f"forecast() takes no {name}. Did you mean {meant}?")
        elif isinstance(keys[name], Mapping):
            config[name] = dict(keys[name])
        else:
            example = ', such as models={"use": [...]}' if name == "models" else ""
            raise InputError(f"{name} is a section of the config: give a dict of its keys{example}.")
    if isinstance(model := config.get("models", {}).get("pretrained"), str | os.PathLike) and Path(model).is_dir():
        config["models"]["pretrained"] = Path(model).absolute()
    return config


def _frequency(sales: pl.DataFrame, settings: Settings) -> Frequency:
    days = read_sales(sales, settings.input.of("sales"))["date"].unique().sort().to_numpy()
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) > 1 and gaps.min() > LONGEST_PERIOD_DAYS:
        raise InputError(
            f"The dates of sales are {gaps.min()} days apart or more, and shelfcast forecasts days, weeks or months. "
            "If the periods between them sold nothing, give frequency."
        )
    return frequency_of(days)


def _write(project: Project, tables: dict[str, pl.DataFrame]) -> None:
    project.data.mkdir()
    for name, rows in tables.items():
        path = project.data / f"{name}.parquet"
        with_our_names(rows, name).select(pl.exclude(pl.Object)).write_parquet(path, compression="lz4")
        os.utime(path, (0, 0))  # the load would wait to see whether a fresh file still grows


def _hours(sales: pl.DataFrame) -> list[Alert]:
    """A till's rows add up to days as a matter of course, but statsforecast would count the horizon in hours."""
    if sales.schema.get("ds") != pl.Datetime or sales["ds"].n_unique() == sales["ds"].dt.date().n_unique():
        return []
    return [Alert("summed_to_days", "warning", "ds has several times a day. They are summed, and days are forecast.")]


def _warn(alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        if alert.kind != "stale_data":  # an analyst's data need not be last night's
            warnings.warn(AlertWarning(alert.kind, alert.severity, _reworded(alert.message)), stacklevel=3)


def _reworded(message: str) -> str:
    for ours, theirs in REWORDED.items():
        message = re.sub(ours, theirs, message)
    return message
