"""Finds a project's folder."""

from pathlib import Path

from shelfcast.warehouse.errors import InputError

CONFIG = "shelfcast.toml"


def project_root(directory: str | Path = ".") -> Path:
    root = Path(directory).expanduser().resolve()
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Name the project's folder with -C.")
    if not any((root / name).exists() for name in (CONFIG, "data", "warehouse.duckdb")):
        raise InputError(
            f"{root} is not a shelfcast project: it has no {CONFIG} and no data folder. Name the project with -C, "
            "start one with `shelfcast init FILE`, or try `shelfcast demo`."
        )
    return root
