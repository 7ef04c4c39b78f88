"""Lists the files of a run's folder with their checksums, so that later damage is found before anything reads them."""

import json
import os
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

MANIFEST = "manifest.json"
BASIS = "basis"  # in a run's folder: what `what-if` works from
BYTES_A_READ = 2**20


@dataclass(frozen=True, kw_only=True)
class FileFacts:
    size: int
    modified_ns: int
    crc32: int


Manifest = dict[str, FileFacts]
"""By each file's path within the run's folder."""


def seal(folder: Path) -> None:
    """Write the manifest, and make all files survive a power cut, since the database is about to count on them."""
    listed = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.name != MANIFEST:
            _write_out(path)
            facts = FileFacts(size=path.stat().st_size, modified_ns=path.stat().st_mtime_ns, crc32=_checksum(path))
            listed[path.relative_to(folder).as_posix()] = asdict(facts)
    (folder / MANIFEST).write_text(json.dumps(listed), encoding="utf-8")
    _write_out(folder / MANIFEST)


def read_manifest(folder: Path) -> Manifest | None:
    """None if it is missing or unreadable. The releases of formats 1 and 2 wrote none."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_bytes()))
        return {name: FileFacts(**facts) for name, facts in listed.items()} or None
    except (OSError, ValueError, TypeError):
        return None


def first_difference(folder: Path, listed: Manifest, read: Iterable[Path], *, thorough: bool) -> str | None:
    """What is wrong with the `listed` files, in words. `read` are the files that a reader of the folder would take.

    Unless `thorough`, a file with its old size and time is trusted without being read.
    """
    for name, facts in listed.items():
        path = folder / name
        try:
            found = path.stat()
            trusted = not thorough and found.st_mtime_ns == facts.modified_ns
            if found.st_size != facts.size or not (trusted or _checksum(path) == facts.crc32):
                return f"{path} is damaged"
        except FileNotFoundError:
            return f"{path} is gone"
        except OSError as error:
            return f"{path} cannot be read ({error.strerror})"
    for path in read:
        if path.relative_to(folder).as_posix() not in listed:
            return f"{path} was not written by the run"
    return None


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(BYTES_A_READ):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _write_out(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())
