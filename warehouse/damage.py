"""Finds the runs whose stored files are damaged or gone, so that no score or forecast is ever read from them."""

from pathlib import Path

import duckdb

from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.database import OFFLINE, Database
from shelfcast.warehouse.manifest import BASIS, MANIFEST, first_difference, read_manifest
from shelfcast.warehouse.runs import (
    LASTING,
    Run,
    damaged_run_ids,
    result_files,
    run_folder,
    standing_runs,
    step_seconds,
)
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.sources import History, RunResult


def set_damaged_runs_aside(database: Database, state: Path, *, thorough: bool = False) -> list[Alert]:
    """Check each standing run, and record which are not whole. One that has been restored counts again.

    Only `thorough` reads the files that have their old size and time.
    """
    suspects = damaged_run_ids(database)
    damages = {}
    for run in standing_runs(database):
        if damage := damage_to_results(database, state, run, thorough=thorough or run["run_id"] in suspects):
            damages[run["run_id"]] = damage
    if damages.keys() != suspects:
        query = "CREATE OR REPLACE TABLE damaged_runs AS SELECT unnest(?::INTEGER[]) AS run_id"
        database.connection.execute(query, [list(damages)])
    return [
        Alert(
            "scoring_failed",
            "warning",
            f"Run {run_id} is left out of the scores and the history, since {damage}. "
            "Restore its folder from a backup, or remove the folder.",
        )
        for run_id, damage in damages.items()
    ]


def damage_to_results(database: Database, state: Path, run: Run, *, thorough: bool) -> str | None:
    """What is wrong with the files that are scored and published, in words; None if they are whole."""
    folder = run_folder(state, run["run_id"])
    if not folder.is_dir():
        return f"{folder} is gone"
    manifest = read_manifest(folder)
    if manifest is None:
        return _damage_without_manifest(database, state, run, thorough=thorough)
    listed = {name: facts for name, facts in manifest.items() if _is_kept(name.partition("/")[0], run)}
    read = [path for path in folder.glob("*/*.parquet") if _is_kept(path.parent.name, run)]
    return first_difference(folder, listed, read, thorough=thorough)


def damage_to_basis(folder: Path) -> str | None:
    """The same for the files that `what-if` works from."""
    manifest = read_manifest(folder)
    if manifest is None:
        return f"{folder / MANIFEST} is gone or damaged, or the run was written by another release"
    listed = {name: facts for name, facts in manifest.items() if name.startswith((f"{BASIS}/", "price_effects/"))}
    return first_difference(folder, listed, (folder / BASIS).rglob("*.parquet"), thorough=True)


def _damage_without_manifest(database: Database, state: Path, run: Run, *, thorough: bool) -> str | None:
    """Every result must be there and open, and the forecast must have the rows that the run counted."""
    run_id = run["run_id"]
    folder = run_folder(state, run_id)
    results = _required_results() | {path.name for path in folder.glob("*/") if path.is_dir()}
    if "orders" in step_seconds(database, run_id):
        results.add("orders")
    expected_rows = {"series": run["series"], "forecast": run["series"] * run["horizon"]}
    # Counting rows reads only the files' footers, and hashing reads every value.
    measures = "count(*), max(hash(COLUMNS(*)))" if thorough else "count(*)"
    query = f"SELECT {measures} FROM read_parquet(?, hive_partitioning = false, union_by_name = true)"
    # On a connection of its own, since a damaged file can make DuckDB give up on a database.
    with duckdb.connect(config=OFFLINE) as connection:
        for result in sorted(name for name in results if _is_kept(name, run)):
            try:
                [(count, *_)] = connection.execute(query, [result_files(state, run_id, result)]).fetchall()
            except duckdb.InterruptException:
                raise
            except duckdb.Error:
                return f"a file in {folder / result} is gone or damaged"
            if count != expected_rows.get(result, count):
                return f"{folder / result} has {count:,} rows where the run wrote {expected_rows[result]:,}"
    return None


def _is_kept(result: str, run: Run) -> bool:
    return result in LASTING if run["thinned"] else result != BASIS


def _required_results() -> set[str]:
    """The folders that a run of any release has."""
    required = {"aggregate_series"}  # which is scored from, but not published
    for view in VIEWS.values():
        if isinstance(view.source, RunResult) and view.source.copied and not view.source.optional:
            required.add(view.name)
        elif isinstance(view.source, History) and not view.source.optional:
            required.add(view.source.folder)
    return required
