"""The declarations of the views, against the published file and the docs."""

import re

import polars as pl
import pytest

import shelfcast
from shelfcast.warehouse.results import RESULTS, empty_result, write_result
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.columns import Column
from shelfcast.warehouse.views.sources import RunResult
from shelfcast.warehouse.views.view import View
from tests.conftest import REPOSITORY
from tests.projects import day

SHOWN = [view for view in VIEWS.values() if not view.hidden]


def test_the_docs_list_every_view_with_its_columns():
    page = (REPOSITORY / "docs" / "tables.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `([a-z_]+)` \| ([^|\n]+) \| [^|\n]+ \|$", page, re.MULTILINE))
    assert listed == {view.name: ", ".join(column.name for column in view.columns(["*quantiles*"])) for view in SHOWN}


@pytest.mark.parametrize("published", [True, False])
def test_the_published_file_is_as_declared_even_after_a_failed_first_run(make_project, known_forecast, published):
    root = make_project()
    if published:
        shelfcast.run(root, direct=True)
    else:
        known_forecast.change = lambda results: 1 / 0
        with pytest.raises(shelfcast.ShelfcastError):
            shelfcast.run(root, direct=True)
    found = shelfcast.sql(
        "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() "
        "WHERE schema_name = 'main' AND NOT internal ORDER BY table_name, column_index",
        root,
    )
    assert found.rows() == [
        (view.name, column.name, column.type, column.comment)
        for view in sorted(SHOWN, key=lambda view: view.name)
        for column in view.columns(["p5", "p25", "p50", "p75", "p95"])
    ]


def test_a_result_is_written_with_its_declared_columns_and_types(tmp_path):
    frame = pl.DataFrame({"spare": 1, "mean": 2, "p97_5": 3, "periods": 7.0, "product": 1, "store": "S"})
    write_result(tmp_path, "lead_time_demand", frame)
    written = pl.read_parquet(tmp_path / "lead_time_demand" / "all.parquet")
    assert written.rows() == [("S", "1", 7, 2.0, 3.0)]
    assert written.schema == empty_result("lead_time_demand", ["p97_5"]).schema
    with pytest.raises(pl.exceptions.ColumnNotFoundError, match="periods"):
        write_result(tmp_path, "lead_time_demand", frame.drop("periods"))


def test_a_run_without_an_optional_result_shows_it_empty(make_project, known_forecast, monkeypatch):
    root = make_project()
    shelfcast.run(root, direct=True, as_of=day(-1))
    view = View("notes", "Notes", ["store", Column("note", "VARCHAR", "A note")], RunResult(optional=True))
    monkeypatch.setitem(VIEWS, "notes", view)
    monkeypatch.setitem(RESULTS, "notes", view.columns)
    known_forecast.change = lambda results: results.update(notes=pl.DataFrame({"store": "S1", "note": "hello"}))
    shelfcast.run(root, direct=True)
    assert shelfcast.sql("FROM notes", root).rows() == [("S1", "hello")]
    shelfcast.rollback(root)
    assert shelfcast.sql("FROM notes", root).equals(empty_result("notes"))


def test_a_run_without_a_required_result_is_not_published(make_project, known_forecast):
    known_forecast.change = lambda results: results.pop("shares")
    with pytest.raises(shelfcast.ShelfcastError, match="shares"):
        shelfcast.run(make_project(), direct=True)
