import json
from dataclasses import dataclass
from datetime import date
from zipfile import ZipFile

import numpy as np
import polars as pl
import pytest

from shelfcast.flows.compute import archive
from shelfcast.flows.compute.archive import Archives, read_archive, to_archive


@dataclass(frozen=True)
class Inner:
    arrays: dict[str, np.ndarray]


@dataclass(frozen=True)
class Outer:
    inner: Inner | None
    frame: pl.DataFrame
    series: pl.Series
    names: dict[date, frozenset[str]]
    numbers: tuple[float, ...]


ARRAYS = {
    "by column": np.asfortranarray(np.arange(6, dtype=np.float32).reshape(2, 3)),
    "strided": np.array([np.nan, 0, 0.1, 0, -np.inf])[::2],
    "days": np.array(["2024-02-29"], "datetime64[D]"),
    "empty": np.zeros((0, 4), bool),
    archive.MEMBER: np.ones(1),
}
ITEM = Outer(
    inner=Inner(ARRAYS),
    frame=pl.DataFrame({"store": ["S1", None], "date": [date(2024, 1, 1)] * 2}),
    series=pl.Series("status", ["new"]),
    names={date(2024, 12, 25): frozenset({"Рождество"})},
    numbers=(0.1 + 0.2, np.inf),
)


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "item.zip").write_bytes(to_archive(ITEM))
    return path


def test_all_comes_back_to_the_last_bit(path):
    found = read_archive(path, Outer)
    assert (found.names, found.numbers) == (ITEM.names, ITEM.numbers)
    assert found.frame.equals(ITEM.frame)
    assert found.series.equals(ITEM.series, check_names=True)
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(found.inner.arrays[name], array, strict=True)
        assert found.inner.arrays[name].flags.writeable
    assert found.inner.arrays["by column"].flags.f_contiguous


def test_other_software_can_read_it(path):
    with ZipFile(path) as files:
        number, fields = json.loads(files.read("contents.json"))
        assert number == archive.FORMAT
        assert pl.read_parquet(files.read(fields["frame"][archive.MEMBER])).equals(ITEM.frame)


def test_another_format_or_another_class_is_refused(path, monkeypatch):
    with pytest.raises(ValueError, match="arrays"):
        read_archive(path, Inner)
    monkeypatch.setattr(archive, "FORMAT", 2)
    with pytest.raises(ValueError, match="is of format 1, and this release reads format 2"):
        read_archive(path, Outer)


def test_an_array_that_would_need_a_pickle_is_refused():
    with pytest.raises(ValueError, match="allow_pickle"):
        to_archive(Inner({"objects": np.array([object()])}))


def test_a_list_on_disk_keeps_its_order(tmp_path):
    items = Archives(tmp_path / "list", Inner)
    for number in range(12):
        items.append(to_archive(Inner({"number": np.array(number)})))
    assert [item.arrays["number"] for item in items] == list(range(12))
