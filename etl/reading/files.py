"""Opens a file of any supported kind, by what it holds more than by its ending."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

import polars as pl
import pyarrow
import pyarrow.parquet

from shelfcast.etl.reading import sheet
from shelfcast.etl.reading.delimited import delimited_sheet
from shelfcast.etl.reading.encodings import UnclearEncoding, detect_encoding
from shelfcast.etl.reading.json_lines import json_lines_sheet
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.sheet import Batch, Sheet, numbered
from shelfcast.etl.reading.text import Opener, line_blocks, unpacked_blocks
from shelfcast.etl.reading.workbook import workbook_sheets
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables.table import LEVEL, Table
from shelfcast.warehouse.errors import InputError

ENDINGS = (
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".gz",
    ".zip",
    ".parquet",
    ".pq",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".jsonl",
    ".ndjson",
)
BATCH_ROWS = 1_000_000


@contextmanager
def readable(name: str) -> Iterator[None]:
    """Turns a library's complaint about a damaged file into a message."""
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, pyarrow.ArrowException) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {cause}. If it is damaged or cut short, export it again.") from error


@dataclass(frozen=True)
class Reader:
    settings: TableSettings
    key: str  # of those settings in the config
    expected: set[str]  # folded column names

    @property
    def titles(self) -> set[str] | None:
        return self.expected if self.settings.header else None

    def sheets(self, path: Path, name: str) -> list[Sheet]:
        with readable(name):
            return self._sheets(lambda: path.open("rb"), name, path.stat().st_size, 0)

    def _sheets(self, opener: Opener, name: str, size: int, depth: int) -> list[Sheet]:
        with opener() as file:
            opening = file.read(8)
        if depth > 2:
            raise InputError(f"{name} is packed more than twice over. Unpack it.")
        if opening.startswith(b"\x1f\x8b"):
            return self._sheets(partial(_gunzipped, opener), name, size, depth + 1)
        if opening.startswith(b"PAR1"):
            return [_parquet(opener, name)]
        if opening.startswith(b"\xd0\xcf\x11\xe0"):
            return self._workbook(opener, name)
        if not opening.startswith(b"PK\x03\x04") and not opening.startswith(b"PK\x05\x06"):
            return [self._text(opener, name, size)]
        with opener() as file, zipfile.ZipFile(file) as archive:
            members = archive.infolist()
        workbook, unpacked = (
            any(item.filename.startswith("xl/") for item in members),
            sum(item.file_size for item in members),
        )
        limit = sheet.LARGEST_UNPACKED_WHOLE if workbook else sheet.LARGEST_UNPACKED
        if unpacked > min(limit, max(sheet.FREE_UNPACKED, sheet.LARGEST_RATIO * size)):
            raise InputError(
                f"{name} unpacks to {unpacked / 1e6:,.0f} MB, past the limit for its size. Save it as CSV."
            )
        if workbook:
            return self._workbook(opener, name)
        tables = [
            item for item in members if is_table_file(PurePosixPath(item.filename)) and "__MACOSX" not in item.filename
        ]
        if not tables or any(item.flag_bits & 1 or item.compress_type not in (0, 8, 12, 14) for item in tables):
            raise InputError(f"{name} holds no table that can be read: it has none, or needs a password. Unpack it.")
        return [
            found
            for item in sorted(tables, key=lambda item: (item.date_time, item.filename))
            for found in self._sheets(partial(_member, opener, item), f"{name}/{item.filename}", size, depth + 1)
        ]

    def _text(self, opener: Opener, name: str, size: int) -> Sheet:
        raw = partial(unpacked_blocks, opener, name, size)
        encoding, guessed = (self.settings.encoding, False) if self.settings.encoding else detect_encoding(raw())
        if guessed and encoding not in ("cp1252", "cp1251", "cp1250"):
            raise UnclearEncoding(name, encoding, self.key, raw())
        # A file that says what it is outranks a setting made for its older siblings.
        if self.settings.encoding and not (found := detect_encoding(raw()))[1]:
            encoding = found[0]

        def blocks() -> Iterator[tuple[int, bytes]]:
            return line_blocks(raw(), encoding, name, f"{self.key}.encoding")

        if next(blocks(), (1, b""))[1][:1000].lstrip().startswith(b"{"):
            result = json_lines_sheet(blocks, name)
        else:
            result = delimited_sheet(name, blocks, self.settings.separator, self.titles)
        return replace(result, notes=[f"the encoding was taken to be {encoding} ({self.key}.encoding)"] * guessed)

    def _workbook(self, opener: Opener, name: str) -> list[Sheet]:
        with opener() as file:
            return workbook_sheets(file.read(), name, self.settings.sheet, self.key, self.titles)


def table_reader(table: Table, settings: TableSettings) -> Reader:
    names = [*(name.removeprefix(LEVEL) for name in table.columns), *settings.columns.values()]
    names += [*settings.leave_out, *(join.on for join in settings.join.values())]
    return Reader(settings, f"input.{table.name}", {folded(name) for name in names} - {""})


def is_table_file(path: PurePosixPath | Path) -> bool:
    """Not hidden, not a spreadsheet's lock file, and not one that a copy has yet to rename."""
    return path.suffix.lower() in ENDINGS and not path.name.startswith((".", "~$", "_"))


@contextmanager
def _gunzipped(opener: Opener) -> Iterator[IO[bytes]]:
    with opener() as file, gzip.open(file) as unpacked:
        yield cast(IO[bytes], unpacked)


@contextmanager
def _member(opener: Opener, item: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with opener() as file, zipfile.ZipFile(file) as archive, archive.open(item) as member:
        yield member


def _parquet(opener: Opener, name: str) -> Sheet:
    def batches() -> Iterator[Batch]:
        line = 1
        with opener() as file:
            for batch in pyarrow.parquet.ParquetFile(file).iter_batches(BATCH_ROWS):
                renamed = batch.rename_columns([str(place) for place in range(batch.num_columns)])
                yield Batch(numbered(pl.DataFrame(renamed), line))
                line += batch.num_rows

    with opener() as file:
        return Sheet(name, pyarrow.parquet.ParquetFile(file).schema_arrow.names, batches)
