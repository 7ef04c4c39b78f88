"""Opens the user's files, and gathers their sheets into exports by their headers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from shelfcast.etl.guessing.doubt import Doubt, Option
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.files.header import date_places, has_header
from shelfcast.etl.reading.encodings import UnclearEncoding
from shelfcast.etl.reading.files import Reader, readable
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.rows import KEPT_BYTES
from shelfcast.etl.reading.sheet import Batch, Sheet
from shelfcast.etl.settings import TableSettings


@dataclass(frozen=True, kw_only=True)
class MemorySettings:
    kept_bytes: int = 2 * KEPT_BYTES  # of all sheets; `init` has the machine's memory to itself, where a night has not
    extra_bytes_per_cell: int = 8  # beyond Polars' own estimate of a batch's size


SETTINGS = MemorySettings()


def open_exports(paths: list[Path], encoding: str | None, expected: set[str]) -> list[Export]:
    """`expected` are titles that the user has named, which help to find the header's row."""
    exports: dict[tuple[str, ...], Export] = {}
    memory = _Memory(free_bytes=SETTINGS.kept_bytes)
    for path in paths:
        try:
            opened = _open(path, encoding, expected)
        except UnclearEncoding as error:
            raise _which_encoding(error) from None
        for sheet in opened.sheets:
            likeness = tuple(map(folded, sheet.header)) if opened.has_header else date_places(sheet)
            export = exports.setdefault(likeness, Export(sheets=[], paths=[], has_header=opened.has_header))
            export.sheets.append(replace(sheet, batches=_KeptBatches(sheet, memory)))
            if path not in export.paths:
                export.paths.append(path)
    return list(exports.values())


@dataclass(frozen=True, kw_only=True)
class _OpenedFile:
    sheets: list[Sheet]
    has_header: bool


def _open(path: Path, encoding: str | None, expected: set[str]) -> _OpenedFile:
    with readable(path.name):
        reader = Reader(TableSettings(encoding=encoding, header=False), "input.sales", set())
        sheets = reader.sheets(path, path.name)
        if not any(map(has_header, sheets)):
            return _OpenedFile(sheets=sheets, has_header=False)
        reader = Reader(TableSettings(encoding=encoding), "input.sales", expected)
        return _OpenedFile(sheets=reader.sheets(path, path.name), has_header=True)


def _which_encoding(error: UnclearEncoding) -> Doubt:
    question = f"{error.name} is not UTF-8. In which encoding does it read rightly? For another, give --encoding."
    options = [Option(words=f"{name}: {text}", flags={"encoding": name}) for name, text in error.samples().items()]
    return Doubt(question, options)


@dataclass(kw_only=True)
class _Memory:
    free_bytes: int


class _KeptBatches:
    """Stands in for `Sheet.batches`. `init` goes through a sheet several times, so it is kept while there is room."""

    def __init__(self, sheet: Sheet, memory: _Memory) -> None:
        self.sheet = sheet
        self.memory = memory
        self.kept: list[Batch] = []

    def __call__(self) -> Iterator[Batch]:
        if self.kept:
            yield from self.kept
            return
        batches: list[Batch] = []
        size = 0
        for batch in self.sheet.batches():
            cells = batch.rows.height * batch.rows.width
            size += int(batch.rows.estimated_size()) + SETTINGS.extra_bytes_per_cell * cells
            if size <= self.memory.free_bytes:
                batches.append(batch)
            else:
                batches.clear()
            yield batch
        if batches:
            self.kept += batches
            self.memory.free_bytes -= size
