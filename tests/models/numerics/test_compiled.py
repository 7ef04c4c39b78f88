import os
import subprocess
import sys

import pytest

CALLEE = "from shelfcast.models.numerics.compiled import inner\n\n@inner\ndef step(value):\n    return value + {}\n"
CALLER = """
from shelfcast.models.numerics.compiled import compiled, is_cached
from numbers_.callee import step

@compiled
def twice(value):
    return step(step(value))

print(is_cached(twice), twice(0))
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "numbers_"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(1))
    return package


@pytest.fixture
def read_only(package, tmp_path):
    """The variables of a user who can write neither beside the source nor at home. Files block even root's folders."""
    (package / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "temporary").mkdir()
    inherited = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    return inherited | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "temporary")}


def call(package, environment=None):
    command = [sys.executable, "-B", "-c", "import numbers_.caller"]
    return subprocess.run(command, cwd=package.parent, env=environment, text=True, capture_output=True, check=True)


def test_a_change_in_a_function_of_another_file_is_compiled_anew(package):
    def result(step):
        (package / "callee.py").write_text(CALLEE.format(step))
        return call(package).stdout

    assert [result(1), result(1), result(5)] == ["False 2\n", "True 2\n", "False 10\n"]


def test_a_read_only_install_with_no_home_keeps_its_cache_among_the_temporary_files(package, read_only):
    first = call(package, read_only)
    second = call(package, read_only)

    assert (first.stdout, first.stderr) == ("False 2\n", "")
    assert second.stdout == "True 2\n"


def test_a_temporary_folder_that_others_can_write_to_is_not_used(package, read_only, tmp_path):
    folder = tmp_path / "temporary" / f"shelfcast-numerics-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)

    result = call(package, read_only)

    assert result.stdout == "False 2\n"
    assert result.stderr.count("Set NUMBA_CACHE_DIR") == 1
    assert not list(folder.iterdir())
