"""Finds each table's files in data/, and tells whether one has changed or is still being written."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from shelfcast.etl.reading.files import ENDINGS, is_table_file
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError, TransientError

QUIET_SECONDS = 0.3
UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".md", ".bak")


@dataclass(frozen=True)
class SourceFile:
    path: Path
    name: str  # within data/

    @property
    def stamp(self) -> str:
        facts = self.path.stat()
        return f"{facts.st_size}:{facts.st_mtime_ns}:{facts.st_ctime_ns}"

    @property
    def is_blank(self) -> bool:
        """Nothing but a byte-order mark and line ends."""
        small = self.path.is_file() and self.path.stat().st_size < 64
        return small and not self.path.read_bytes().strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n")

    def digest(self) -> str:
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha1").hexdigest()

    @contextmanager
    def held_still(self) -> Iterator[str]:
        """Gives its stamp. A file that changes meanwhile is a transient error, whatever else seemed wrong with it."""
        before = self.stamp
        try:
            yield before
        except InputError:
            self._require(before)
            raise
        self._require(before)

    def _require(self, stamp: str) -> None:
        time.sleep(min(max(self.path.stat().st_mtime + QUIET_SECONDS - time.time(), 0), QUIET_SECONDS))
        if self.stamp != stamp:
            raise TransientError(f"{self.path} is still being written.")


def find_files(data: Path, tables: list[str]) -> tuple[dict[str, list[SourceFile]], list[Alert]]:
    """By table, oldest first; and an alert for what lies in data/ but is not read."""
    found: dict[str, list[SourceFile]] = {table: [] for table in tables}
    unread = []
    for entry in sorted(data.iterdir()) if data.is_dir() else []:
        table = entry.name.lower().partition(".")[0]
        for path in sorted(entry.rglob("*")) if entry.is_dir() and table in found else [entry]:
            name = path.relative_to(data).as_posix()
            if any(part.startswith((".", "~$", "_")) for part in name.split("/")) or path.is_dir():
                continue
            if table in found and is_table_file(path):
                if not path.exists():
                    raise InputError(f"{path} is a link to a file that is not there. Mend or remove it.")
                found[table].append(SourceFile(path, name))
            elif path.suffix.lower() not in UNFINISHED:
                unread.append(name)
    for files in found.values():
        files.sort(key=lambda file: (file.path.stat().st_mtime_ns, file.name))
    copied = {file.path.name for files in found.values() for file in files}
    if not (unread := [name for name in unread if name not in copied]):
        return found, []
    meant = get_close_matches(unread[0].lower().partition(".")[0], tables, 1, 0.5) or ["sales"]
    message = (
        f"Not read: {name_some([f'data/{name}' for name in unread])}. A table is data/NAME.EXT or a folder data/NAME/, "
        f"such as data/{meant[0]}.csv, and EXT is one of {' '.join(ENDINGS)}."
    )
    return found, [Alert("unread_files", "warning", message)]
