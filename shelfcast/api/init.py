"""`shelfcast.init`."""

import filecmp
import shutil
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from functools import cache, partial
from pathlib import Path

import polars as pl

from shelfcast.api._flags import table_settings
from shelfcast.api._questions import Ask, first_date_of, settled
from shelfcast.config.folder import CONFIG
from shelfcast.config.template import config_text
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.files.opening import open_exports
from shelfcast.etl.guessing.given import Given
from shelfcast.etl.guessing.report.cadence import HORIZONS, Cadence, choose_cadence
from shelfcast.etl.guessing.report.summary import WHY, summary_lines
from shelfcast.etl.guessing.report.survey import Survey, survey_tables
from shelfcast.etl.guessing.tables import guess_tables
from shelfcast.etl.reading.files import is_table_file
from shelfcast.etl.reading.layout import places_of
from shelfcast.etl.reading.names import folded
from shelfcast.models.settings import Frequency
from shelfcast.warehouse.errors import InputError


def init(
    files: str | Path | Iterable[str | Path] = (),
    directory: str | Path = ".",
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    frequency: Frequency | None = None,
    first_date: str | date | None = None,
    layout: str | None = None,
    ignore: Iterable[str] = (),
    join: str | None = None,
    ask: Ask | None = None,
) -> pl.DataFrame:
    """Write a commented shelfcast.toml, and copy `files` into data/. Nothing is overwritten.

    Returns what was taken, why, and what was left aside, as table, what and value. `columns` maps our names for the
    sales columns to the file's. `ask(question, answers)` settles what the files leave open; without it, that is an
    InputError with a command for each answer.
    """
    root = Path(directory).expanduser().resolve()
    if (root / CONFIG).exists():
        raise InputError(
            f"{root / CONFIG} exists, and init never overwrites. Edit it, remove it, or name a new folder with -C."
        )
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file. Name the project's folder with -C.")
    if frequency not in (None, *HORIZONS):
        raise InputError(f'--frequency is "{frequency}", but must be day, week or month.')
    formats = table_settings(date_order=date_order, decimal=decimal, encoding=encoding, layout=layout)
    ignored = (ignore,) if isinstance(ignore, str) else tuple(ignore)
    given = Given(
        columns=dict(columns or {}),
        date_order=date_order,
        decimal=decimal,
        encoding=formats.encoding,
        frequency=frequency,
        first_date=first_date_of(first_date),
        layout=layout,
        ignore=ignored,
        join=join,
    )
    names = [str(name) for name in ([files] if isinstance(files, str | Path) else files)]
    expected = {folded(title) for title in given.columns.values()} - {""}
    exports = cache(partial(open_exports, _table_files(names), expected=expected))
    command = ["shelfcast", "init", *(f"./{name}" if name.startswith("-") else name for name in names)]
    command += ["-C", str(directory)] if str(directory) != "." else []
    surveys, cadence = settled(partial(_understand, exports), given, ask, command)
    hierarchy = _hierarchy(surveys)
    copies = _copies(root / "data", surveys)
    (root / "data").mkdir(parents=True, exist_ok=True)
    for target, source in copies.items():
        target.parent.mkdir(exist_ok=True)
        shutil.copyfile(source, target)
    with (root / CONFIG).open("x", encoding="utf-8") as file:
        file.write(config_text(cadence, hierarchy, surveys))
    rows = [(survey.guess.table, line.what, line.value) for survey in surveys for line in summary_lines(survey)]
    rows.append(("forecast", "horizon", f"{cadence.horizon} {cadence.frequency}s"))
    rows += [("forecast", WHY + "horizon", cadence.why)] if cadence.why else []
    return pl.DataFrame(rows, schema=["table", "what", "value"], orient="row")


def _understand(exports: Callable[[str | None], list[Export]], given: Given) -> tuple[list[Survey], Cadence]:
    """`exports` opens the files in an encoding."""
    surveys = survey_tables(guess_tables(exports(given.encoding), given), given)
    if surveys and surveys[0].sums:
        by_date = surveys[0].units_by("date")
        by_product = surveys[0].units_by("product")
        return surveys, choose_cadence(by_date=by_date, by_product=by_product, given=given.frequency)
    frequency = given.frequency or "day"
    return surveys, Cadence(frequency=frequency, horizon=HORIZONS[frequency])


def _table_files(names: Iterable[str | Path]) -> list[Path]:
    paths = []
    for path in (Path(name).expanduser().resolve() for name in names):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check its name.")
        found = (
            sorted(file for file in path.rglob("*") if file.is_file() and is_table_file(file))
            if path.is_dir()
            else [path]
        )
        if not found:
            raise InputError(f"{path} holds no table file, such as a .csv, .xlsx or .parquet.")
        paths += found
    return list(dict.fromkeys(paths))


def _hierarchy(surveys: list[Survey]) -> dict[str, list[str]]:
    """From each side's own table if it has any, else from the sales. Where a column of the sales merely has the title
    of a list's group, their settings are told to pass over it."""
    tables = {survey.guess.table: survey for survey in surveys}
    hierarchy: dict[str, list[str]] = {}
    for side in ("product", "store"):
        found = {name: survey.guess.levels.get(side, []) for name, survey in tables.items()}
        taken = [folded(level) for level in hierarchy.get("product", [])]
        hierarchy[side] = [
            level for level in found.get(f"{side}s") or found.get("sales", []) if folded(level) not in taken
        ]
        for level in hierarchy[side] if "sales" in tables else ():
            if level not in found["sales"] and places_of(tables["sales"].guess.exports[0].titles, level):
                tables["sales"].settings["columns"][level] = ""
    return hierarchy


def _copies(data: Path, surveys: list[Survey]) -> dict[Path, Path]:
    """Target -> source, for the files that do not yet lie where they are read from."""
    places = [(survey.guess.table, export) for survey in surveys for export in survey.guess.exports]
    places += [place for survey in surveys for place in survey.guess.joined.items()]
    copies: dict[Path, Path] = {}
    for folder, path in dict.fromkeys((folder, path) for folder, export in places for path in export.paths):
        if path.is_relative_to(data) and path.relative_to(data).parts[0].lower().partition(".")[0] == folder:
            continue
        name = path.name.lstrip("._~$")
        target = data / folder / (name if is_table_file(Path(name)) else f"{name}.csv")
        if target in copies:
            target = target.with_name(f"{path.parent.name}-{target.name}")
        if target in copies or (target.exists() and not filecmp.cmp(path, target, shallow=False)):
            raise InputError(f"{target} is taken, and init never overwrites. Rename {path}.")
        if not target.exists():
            copies[target] = path
    return copies
