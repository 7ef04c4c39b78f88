"""A warehouse that does not stand alone names its run's files by their whole paths. Our readers check those first."""

import hashlib
from pathlib import Path

import duckdb

from shelfcast.warehouse.errors import ShelfcastError
from shelfcast.warehouse.manifest import BASIS, MANIFEST, first_difference, read_manifest


def identity(folder: Path) -> str | None:
    """Tells a sealed run from any other that may come to have its folder's path. None if it has no manifest."""
    path = folder / MANIFEST
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None


def require_linked_files(connection: duckdb.DuckDBPyConnection) -> None:
    try:
        linked = connection.execute("FROM stored.linked_run").fetchall()
    except duckdb.CatalogException:  # an earlier release's
        return
    for folder, published in linked:
        if fault := _fault(Path(folder), published):
            raise ShelfcastError(
                f"The warehouse reads its forecast from {folder}, since warehouse.stand_alone is false, and {fault}. "
                "If the project was moved, move it back. Otherwise publish anew with `shelfcast run`."
            )


def _fault(folder: Path, published: str | None) -> str | None:
    if not folder.is_dir():
        return "that folder is gone"
    if identity(folder) != published:
        return "that folder no longer holds the run that was published"
    listed = read_manifest(folder) or {}
    results = {name: facts for name, facts in listed.items() if not name.startswith(f"{BASIS}/")}
    return first_difference(folder, results, [], thorough=False)
