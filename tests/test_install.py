"""An install takes one importable name, and holds all that the product needs."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

REPOSITORY = Path(__file__).parent.parent
INSTALLED_AS = {
    "etl": "etl",
    "flows": "flows",
    "models": "models",
    "monitor": "monitor",
    "sql": "sql_files",
    "warehouse": "warehouse",
}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    [built] = WheelBuilder(str(REPOSITORY)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(built) as archive:
        yield archive


def test_the_wheel_installs_one_name(wheel):
    names = {name.partition("/")[0] for name in wheel.namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"shelfcast"}
    assert len(wheel.namelist()) == len(set(wheel.namelist()))


@pytest.mark.parametrize(("folder", "name"), INSTALLED_AS.items())
def test_the_wheel_holds_every_file_of_a_folder(wheel, folder, name):
    source = REPOSITORY / folder
    files = [path for path in source.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    expected = {f"shelfcast/{name}/{path.relative_to(source).as_posix()}" for path in files}
    assert {path for path in wheel.namelist() if path.startswith(f"shelfcast/{name}/")} == expected


def test_the_wheel_has_its_readme(wheel):
    [metadata] = [name for name in wheel.namelist() if name.endswith("/METADATA")]
    assert "make demo" in wheel.read(metadata).decode()


def test_a_users_folders_of_the_same_names_work_beside_ours(tmp_path):
    """They have no __init__.py, so any installed package of such a name would win."""
    for folder in INSTALLED_AS:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text("")
    imports = [f"import {folder}.mine, shelfcast.{name}" for folder, name in INSTALLED_AS.items()]
    script = "\n".join([*imports, "print(shelfcast.sql.__name__, shelfcast.run.__name__)"])
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "sql run\n", done.stderr
