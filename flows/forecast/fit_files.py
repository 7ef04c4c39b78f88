"""The folder in which weekly fits wait for the next night. Any of its files may be deleted: it is then made anew.

N.zip           each partition's `KeptFit`
sizes.parquet   the products' sizes by which the partitions were cut, so that they stay the same for a week
"""

import os
import shutil
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from pathlib import Path

import polars as pl

from shelfcast.models.structure.periods import REFIT_DAYS

FITS = "fits"
SIZES = "sizes.parquet"


@dataclass(frozen=True)
class FitFiles:
    folder: Path

    def read(self, partition: int) -> bytes | None:
        path = self.folder / f"{partition}.zip"
        return path.read_bytes() if path.exists() else None

    def write(self, partition: int, archive: bytes) -> None:
        self._replace(f"{partition}.zip", archive)

    def read_sizes(self, as_of: date) -> pl.DataFrame | None:
        """Product, cells, and the as_of of those. None if they are not of the week up to `as_of`."""
        try:
            sizes = pl.read_parquet((self.folder / SIZES).read_bytes())
        except (FileNotFoundError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        return sizes if 0 <= (as_of - sizes["as_of"][0]).days < REFIT_DAYS else None

    def write_sizes(self, sizes: pl.DataFrame) -> None:
        sizes.write_parquet(file := BytesIO())
        self._replace(SIZES, file.getvalue())

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def link_into(self, folder: Path) -> None:
        """A copy that takes no room, where the disk allows that."""
        shutil.copytree(self.folder, folder, copy_function=_link_or_copy)

    def _replace(self, name: str, content: bytes) -> None:
        """Never in place, since a run's basis may be linked to the old file."""
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / ".draft"
        draft.write_bytes(content)
        draft.replace(self.folder / name)


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
