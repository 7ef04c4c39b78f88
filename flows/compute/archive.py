"""Stores a dataclass of arrays and frames as plain data, so that reading it can run no code.

An archive is a zip file. Its member `contents.json` has the format's number and the dataclass's fields. There, each
array or frame is the name of another member: a NumPy file compressed with Zstandard, or a Parquet file. The archive
names no class. The reader says which one it expects, and the fields are checked against its annotations.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, Generic, TypeVar, cast
from zipfile import ZipFile

import numpy as np
import polars as pl
import pyarrow as pa
from pydantic import ConfigDict, TypeAdapter

FORMAT = 1
CONTENTS = "contents.json"
MEMBER = "in the member"  # the key of the JSON object that stands for an array or a frame

Item = TypeVar("Item")


def to_archive(item: object) -> bytes:
    kind: type = type(item)
    packed = BytesIO()
    with ZipFile(packed, "w") as archive:

        def as_member(value: object) -> dict[str, str]:
            suffix, content = _encoded(value)
            name = f"{len(archive.filelist)}.{suffix}"
            archive.writestr(name, content)
            return {MEMBER: name}

        archive.writestr(CONTENTS, _adapter(kind).dump_json((FORMAT, item), fallback=as_member))
    return packed.getvalue()


def read_archive(file: Path | BytesIO, kind: type[Item]) -> Item:
    with ZipFile(file) as archive:

        def with_members(fields: dict[str, Any]) -> Any:
            return _decoded(fields[MEMBER], archive.read(fields[MEMBER])) if fields.keys() == {MEMBER} else fields

        number, item = json.loads(archive.read(CONTENTS), object_hook=with_members)
    if number != FORMAT:
        raise ValueError(f"An archive is of format {number}, and this release reads format {FORMAT}")
    return _adapter(cast(type, kind)).validate_python((number, item))[1]


def read_if_whole(archive: bytes, kind: type[Item]) -> Item | None:
    """None if it is damaged, or has other fields. This is for what can be made anew."""
    try:
        return read_archive(BytesIO(archive), kind)
    except MemoryError:
        raise
    except Exception:  # a changed byte fails a zip file in many ways
        return None


@dataclass
class Archives(Generic[Item]):
    """A list kept on disk, an archive for each item, so that memory follows one partition and not the chain."""

    folder: Path
    kind: type[Item]
    length: int = 0

    def append(self, archive: bytes) -> None:
        """`archive` comes from `to_archive`, which a worker can call before it hands the item back."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{self.length}.zip").write_bytes(archive)
        self.length += 1

    def __getitem__(self, number: int) -> Item:
        return read_archive(self.folder / f"{number}.zip", self.kind)

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(self.length))


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    config = ConfigDict(arbitrary_types_allowed=True, ser_json_inf_nan="constants")
    return TypeAdapter(tuple[int, kind], config=config)


def _encoded(value: object) -> tuple[str, bytes]:
    """A member's suffix, and its content."""
    sink = pa.BufferOutputStream()
    if isinstance(value, np.ndarray):
        with pa.CompressedOutputStream(sink, "zstd") as stream:
            np.save(stream, value, allow_pickle=False)
        return "npy.zst", sink.getvalue().to_pybytes()
    if isinstance(value, pl.DataFrame | pl.Series):
        pl.DataFrame(value).write_parquet(file := BytesIO())
        return "series.parquet" if isinstance(value, pl.Series) else "parquet", file.getvalue()
    raise TypeError(f"An archive cannot hold a {type(value).__name__}.")


def _decoded(name: str, content: bytes) -> np.ndarray | pl.DataFrame | pl.Series:
    if name.endswith(".npy.zst"):
        return np.lib.format.read_array(pa.CompressedInputStream(pa.BufferReader(content), "zstd"), allow_pickle=False)
    frame = pl.read_parquet(content)
    return frame.to_series() if name.endswith(".series.parquet") else frame
