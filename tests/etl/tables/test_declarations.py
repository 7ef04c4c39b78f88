"""What is said of the input tables elsewhere agrees with their declarations."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import shelfcast.etl.tables
from shelfcast.etl.settings import InputSettings, TableSettings
from shelfcast.etl.tables import NAMES, input_tables
from shelfcast.etl.tables.table import LEVEL
from shelfcast.models.settings import HierarchySettings
from tests.conftest import REPOSITORY

TABLES = input_tables(HierarchySettings(product=("category",), store=("region",)))
DATABASE_TYPES = {"text": "VARCHAR", "date": "DATE", "number": "DOUBLE"}


def test_every_declaration_is_listed():
    files = {path.stem for path in Path(shelfcast.etl.tables.__file__).parent.glob("*.py")} - {"__init__", "table"}
    assert files == set(NAMES) == {table.name for table in TABLES.values()}


@pytest.mark.parametrize("name", NAMES)
def test_the_docs_list_a_tables_columns(name):
    page = (REPOSITORY / "docs" / "inputs.md").read_text(encoding="utf-8")
    cells = re.search(rf"^\| `{name}` \| .*? \| (.*?) \| (.*?) \|$", page, re.MULTILINE).groups()
    needed, optional = (set(re.findall(r"\w+", cell)) for cell in cells)
    table = TABLES[name]
    assert set(table.required) <= needed
    assert {column for column in table.optional if not column.startswith(LEVEL)} <= needed | optional
    assert ("hierarchy" in optional) == any(column.startswith(LEVEL) for column in table.columns)


def test_the_docs_name_every_key_of_a_table():
    pages = "".join((REPOSITORY / "docs" / name).read_text(encoding="utf-8") for name in ("files.md", "loading.md"))
    assert [key for key in TableSettings.model_fields if not re.search(f"`{key}[`.]", pages)] == []


@pytest.mark.parametrize("name", NAMES)
def test_the_database_keeps_each_column_in_its_declared_type(loader, name):
    table = TABLES[name]
    for target in table.keeping.tables:
        types = dict(loader.rows(f"SELECT column_name, column_type FROM (DESCRIBE {target})"))
        assert types["delivery"] == "INTEGER"
        shared = types.keys() & table.columns.keys()
        assert {column: types[column] for column in shared} == {c: DATABASE_TYPES[table.columns[c]] for c in shared}


def test_files_loaded_by_the_first_release_are_not_read_again(loader):
    loader.write("sales.csv", "date,product,units\n2024-01-01,P,1\n").load()
    assert loader.rows("SELECT reading FROM source_files") == [("c8ce15da209cce6c756fa76a5db47b52ca02ba19",)]


def test_default_settings_dump_as_in_the_first_release_so_that_a_stored_tuning_holds():
    dump = InputSettings().model_dump()
    assert list(dump)[-1] == "overrides" and len(dump) == 11
    assert list(dump["sales"])[-1] == "window_days" and len(dump["sales"]) == 12


def test_reading_the_config_does_not_import_polars():
    check = "import sys, shelfcast.config; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=REPOSITORY).returncode == 0
