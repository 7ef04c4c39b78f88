"""How hand-written numerics are compiled, and cached on disk."""

import hashlib
import logging
import os
import re
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

from filelock import FileLock
from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile, InTreeCacheLocator
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
# Sums may be reordered; NaN keeps its meaning.
REORDERED = {"reassoc", "contract", "nsz", "arcp"}
LONGEST_WAIT_SECONDS = 120
log = logging.getLogger("shelfcast")


def compiled(function: Function) -> Function:
    """Cached on disk, and free of the interpreter's lock, so that partitions can run on threads."""
    return _cached(function, OPTIONS)


def vectorised(function: Function) -> Function:
    """The same, for loops whose last bits do not matter."""
    return _cached(function, OPTIONS | {"fastmath": REORDERED})


def inner(function: Function) -> Function:
    """Only for calls from compiled code. Without a wrapper for Python it compiles sooner, but Python cannot call it."""
    return cast(Function, njit(**INNER)(function))


def inner_vectorised(function: Function) -> Function:
    return cast(Function, njit(fastmath=REORDERED, **INNER)(function))


def is_cached(function: Any) -> bool:
    """Whether the disk holds this function as compiled from the present source."""
    return has_cache(function) and bool(function._cache._cache_file._load_index())


def has_cache(function: Any) -> bool:
    """Whether any folder can hold this function once it is compiled."""
    return isinstance(function._cache, _Cache)


class _TemporaryLocator(InTreeCacheLocator):
    """A folder of this user's among the temporary files, for a read-only install with no writable home."""

    def get_cache_path(self) -> str:
        return str(_private_folder() / self.get_suitable_cache_subpath(self._py_file))


class _CachePlaces(CompileResultCacheImpl):
    """Numba's own places come first: NUMBA_CACHE_DIR, the folder of the source, and the user's home."""

    _locator_classes = [*CompileResultCacheImpl._locator_classes, _TemporaryLocator]  # noqa: RUF012


class _Cache(FunctionCache):
    """Numba watches only the function's own file, though code and constants of other files are compiled into it."""

    _impl_class = _CachePlaces

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        sources = sorted(_source(name) for name in _reached_from(function.__module__))
        stamp = hashlib.sha256("".join(sources).encode()).hexdigest()
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, stamp)
        self.lock_file = Path(self._cache_path, f"{self._impl.filename_base}.lock")


def _cached(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = njit(**options)(function)
    try:
        disk = _Cache(function)
    except RuntimeError:  # Numba found no folder that it can write to
        _warn_of_no_cache()
        return cast(Function, dispatcher)
    dispatcher._cache = disk
    dispatcher.compile = partial(_compile_once, dispatcher.compile, disk)
    return cast(Function, dispatcher)


def _private_folder() -> Path:
    """What the cache holds is run as code, so a folder that another user could write to is refused."""
    if sys.platform == "win32":  # each user has temporary files of their own
        return Path(tempfile.gettempdir(), "shelfcast-numerics")
    folder = Path(tempfile.gettempdir(), f"shelfcast-numerics-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    open_to_others = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if status.st_uid != os.getuid() or open_to_others or not stat.S_ISDIR(status.st_mode):
        raise PermissionError(f"{folder} is not this user's alone.")
    return folder


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "No folder can hold the compiled numerics, so every run compiles them anew. "
        "Set NUMBA_CACHE_DIR to a folder that this user can write to."
    )


def _compile_once(load_or_compile: Callable[[Any], Any], disk: _Cache, signature: Any) -> Any:
    """Wait for another process that is compiling the same function, and then find it on the disk."""
    # Numba's own lock comes first, as it does when one function is compiled for another.
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError):  # without the lock, or past its timeout, the work is only done twice
            stack.enter_context(FileLock(disk.lock_file, timeout=LONGEST_WAIT_SECONDS))
        return load_or_compile(signature)


@cache
def _source(module: str) -> str:
    return Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")


@cache
def _reached_from(module: str) -> frozenset[str]:
    """The module, and those of its own top-level package that it imports, directly or not."""
    package, imported = module.partition(".")[0], set()
    for parent, names in re.findall(
        rf"^(?:from|import) ({package}[\w.]*)( import (?:\([^)]*|.*))?", _source(module), re.M
    ):
        imported |= {parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset([module]).union(*(_reached_from(name) for name in imported - {module} if name in sys.modules))
