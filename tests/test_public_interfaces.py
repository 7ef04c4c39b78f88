"""The product uses only the public interfaces of Prefect and Numba, so that their next releases do not break it."""

import ast
import re

import pytest

from tests.conftest import REPOSITORY

FOLDERS = ("etl", "flows", "models", "monitor", "shelfcast", "warehouse")
# Prefect's server is public only as a command and a REST API, and Numba only at its top and in two modules.
PRIVATE_MODULE = re.compile(
    r"prefect\.(server|events\.worker)\b|prefect(\.\w+)*\._(?!_)|numba\.(?!extending|typed)\w+\."
)
PRIVATE_FOLDERS = ("_internal", "_vendor")
STANDARD_LIBRARY = ("_asdict", "_exit", "_replace")  # public, in spite of their names


def imported_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)


def private_uses(source):
    """Private modules, whether imported or named in a string; and private attributes, beside such a library."""
    tree = ast.parse(source)
    imported = list(imported_names(tree))
    found = [name for name in imported if PRIVATE_MODULE.match(name)]
    beside_library = any(re.match(r"prefect|numba", name) for name in imported)
    texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    found += [text for text in texts if PRIVATE_MODULE.match(text) or text in PRIVATE_FOLDERS]
    if beside_library:
        attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        attributes = [node for node in attributes if node.attr not in STANDARD_LIBRARY]
        private = [ast.unparse(node) for node in attributes if re.match(r"_(?!_)", node.attr)]
        found += [name for name in private if not re.fullmatch(r"self\.\w+", name)]
    return found


def test_the_product_uses_nothing_private_of_prefect_or_numba():
    found = {}
    for file in (file for folder in FOLDERS for file in (REPOSITORY / folder).rglob("*.py")):
        source = file.read_text(encoding="utf-8")
        if re.search("prefect|numba", source) and (uses := private_uses(source)):
            found[file.relative_to(REPOSITORY).as_posix()] = uses
    assert found == {}


@pytest.mark.parametrize(
    "source",
    [
        "from prefect import server",
        "import prefect.server.models",
        "from prefect._internal.concurrency import logger",
        "from prefect.runner import _process_manager",
        "logging.getLogger('prefect._internal.concurrency')",
        "Path(find_spec('prefect').origin).parent / '_vendor'",
        "from numba.core.caching import FunctionCache",
        "from numba import njit; njit(len)._cache",
    ],
)
def test_the_scan_finds_private_use(source):
    assert private_uses(source)
