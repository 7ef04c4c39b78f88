import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from shelfcast.models.numerics.compiled import trailing_zeros

CALLEE = "from shelfcast.models.numerics.compiled import inner\n\n@inner\ndef step(value):\n    return value + {}\n"
CALLER = """
from shelfcast.models.numerics.compiled import compiled, is_cached
from numbers_.callee import step

@compiled
def twice(value):
    return step(step(value))

was_cached = is_cached(twice)
print(was_cached, twice(0))
assert was_cached == bool(twice.stats.cache_hits)
"""
RACER = """
import json
from numbers_.callee import step
from shelfcast.models.numerics.compiled import compiled

@compiled
def twice(value):
    return step(step(value))

print("ready", flush=True)
results = [twice(value) for value in json.loads(input())]
print(sorted(results), len(twice.stats.cache_misses))
"""
USERS_OWN = """
import numba

@numba.njit(cache=True)
def half(value):
    return value / 2

print(half.stats.cache_path)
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


def call(package, environment=None, then=""):
    command = [sys.executable, "-B", "-c", f"import numbers_.caller; {then}"]
    return subprocess.run(command, cwd=package.parent, env=environment, text=True, capture_output=True, check=True)


def test_a_change_in_a_function_of_another_file_is_compiled_anew(package):
    def result(step):
        (package / "callee.py").write_text(CALLEE.format(step))
        return call(package).stdout

    assert [result(1), result(1), result(5)] == ["False 2\n", "True 2\n", "False 10\n"]
    assert len(list(package.glob("__pycache__/*.nbc"))) == 1


def test_two_processes_that_compile_one_function_at_once_share_the_work(package):
    (package / "racer.py").write_text(RACER)
    command = [sys.executable, "-B", "-c", "import numbers_.racer"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    racers = [subprocess.Popen(command, cwd=package.parent, text=True, **pipes) for _ in range(2)]
    assert [racer.stdout.readline() for racer in racers] == ["ready\n", "ready\n"]

    # Each begins with the signature that the other needs next.
    print("[1, 0.5]", file=racers[0].stdin, flush=True)
    print("[0.5, 1]", file=racers[1].stdin, flush=True)
    answers = [racer.communicate(timeout=300)[0].rsplit(maxsplit=1) for racer in racers]

    assert [results for results, _ in answers] == ["[2.5, 3]", "[2.5, 3]"]
    assert sum(int(compilations) for _, compilations in answers) == 2
    assert len(list(package.glob("__pycache__/*.nbc"))) == 2


def test_trailing_zeros_finds_the_lowest_bit_that_is_set():
    lowest_bit = numba.njit(lambda value: trailing_zeros(value))
    assert [lowest_bit(np.uint32(value)) for value in (1, 12, 2**31, 0)] == [0, 2, 31, 32]


def test_a_read_only_install_with_no_home_keeps_its_cache_among_the_temporary_files(package, read_only, tmp_path):
    (tmp_path / "users_own.py").write_text(USERS_OWN)

    first = call(package, read_only)
    second = call(package, read_only, then="import users_own")

    assert (first.stdout, first.stderr) == ("False 2\n", "")
    # The user's function, imported after ours, is cached where Numba would put it anyway.
    assert second.stdout == f"True 2\n{tmp_path / '__pycache__'}\n"


def test_a_temporary_folder_that_others_can_write_to_is_not_used(package, read_only, tmp_path):
    folder = tmp_path / "temporary" / f"shelfcast-numerics-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)

    result = call(package, read_only)

    assert result.stdout == "False 2\n"
    assert result.stderr.count("Set NUMBA_CACHE_DIR") == 1
    assert not list(folder.iterdir())
