"""A project folder and its settings."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from shelfcast.flows.settings import Settings

Progress = Callable[[int, int], None]
"""Told how many parts of a step are done, and of how many."""


def no_progress(done: int, total: int) -> None:
    """For callers that show none."""


@dataclass(frozen=True)
class Project:
    root: Path
    settings: Settings

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def state(self) -> Path:
        return self.root / "state"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def duckdb_memory(self) -> int:
        """DuckDB's part of the memory limit; past it, DuckDB spills to disk."""
        return int(self.settings.compute.memory_limit) // 4
