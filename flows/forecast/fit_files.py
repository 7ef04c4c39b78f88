"""The folder in which weekly fits wait for the next night. Any of its files may be deleted: it is then made anew.

HASH.zip    each partition's `KeptFit`, named after its first product, since a new group renumbers those after it
sizes.zip   the `ProductSizes` by which the partitions were cut, so that they stay the same for a week
"""

import hashlib
import os
import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from shelfcast.etl.panel.partitions import Partition, ProductSizes
from shelfcast.flows.compute.archive import read_if_whole, to_archive
from shelfcast.models.structure.periods import REFIT_DAYS

FITS = "fits"
SIZES = "sizes.zip"


@dataclass(frozen=True)
class FitFiles:
    folder: Path

    def read(self, partition: Partition) -> bytes | None:
        return self._read(_name_of(partition))

    def write(self, partition: Partition, archive: bytes) -> None:
        self._write(_name_of(partition), archive)

    def read_sizes(self, as_of: date) -> ProductSizes | None:
        """Only those of the week up to `as_of`."""
        sizes = read_if_whole(self._read(SIZES) or b"", ProductSizes)
        return sizes if sizes and 0 <= (as_of - sizes.as_of).days < REFIT_DAYS else None

    def write_sizes(self, sizes: ProductSizes) -> None:
        self._write(SIZES, to_archive(sizes))

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def link_into(self, folder: Path) -> None:
        """A copy that takes no room, where the disk allows that."""
        shutil.copytree(self.folder, folder, copy_function=_link_or_copy)

    def _read(self, name: str) -> bytes | None:
        path = self.folder / name
        return path.read_bytes() if path.exists() else None

    def _write(self, name: str, archive: bytes) -> None:
        """Never in place, since a run's basis may be linked to the old file."""
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / ".draft"
        draft.write_bytes(archive)
        draft.replace(self.folder / name)


def _name_of(partition: Partition) -> str:
    return hashlib.sha256(partition.series["product"][0].encode()).hexdigest()[:16] + ".zip"


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
