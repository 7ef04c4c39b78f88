"""How hand-written numerics are compiled, and cached on disk."""

import hashlib
import logging
import os
import re
import stat
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba import njit
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
# Sums may be reordered; NaN keeps its meaning.
REORDERED = {"reassoc", "contract", "nsz", "arcp"}
LONGEST_WAIT_SECONDS = 120
log = logging.getLogger("shelfcast")
_compiling = threading.RLock()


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


@intrinsic
def trailing_zeros(typing_context: Any, integer: Any) -> Any:
    """For compiled code: `trailing_zeros(n)` is the position of the lowest bit that is set, in one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = context.get_constant(numba.boolean, False)
        return builder.cttz(arguments[0], zero_is_undefined)

    return integer(integer), generate


def is_cached(function: Any) -> bool:
    """Whether the disk holds this function as compiled from the present source."""
    return has_cache(function) and bool(_cache_files(function, _stamp(function.__module__)))


def has_cache(function: Any) -> bool:
    """Whether any folder can hold this function once it is compiled."""
    return function.stats.cache_path is not None


def _cached(function: Function, options: dict[str, Any]) -> Function:
    """Numba notices a change only in the function's own file, though code and constants of others are compiled into it.

    It names the cache's files after the function, so the name gets a stamp of all those sources.
    """
    function.__qualname__ = f"{function.__name__}-{_stamp(function.__module__)}"
    dispatcher = _with_any_cache(function, options)
    if has_cache(dispatcher):
        dispatcher.compile = partial(_compile_once, dispatcher, dispatcher.compile)
    return cast(Function, dispatcher)


def _compile_once(dispatcher: Any, load_or_compile: Callable[[Any], Any], signature: Any) -> Any:
    """Wait for another process that is compiling the same function, and then find it on the disk.

    Numba has no lock between processes. Two that save different signatures at once may give both the same file.
    """
    lock_file = Path(dispatcher.stats.cache_path, f"{_file_name(dispatcher)}.lock")
    # One thread at a time, or one could hold this file while it waits for Numba's compiler, and another the reverse.
    with _compiling, ExitStack() as stack:
        with suppress(OSError):  # a disk without locks, or a process that hangs, must not stop this one
            stack.enter_context(FileLock(lock_file, timeout=LONGEST_WAIT_SECONDS))
        if not is_cached(dispatcher):
            for outdated in _cache_files(dispatcher, stamp="*"):
                with suppress(OSError):
                    outdated.unlink()
        return load_or_compile(signature)


def _with_any_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Numba's own places come first: NUMBA_CACHE_DIR, the folder of the source, and the user's home."""
    with suppress(RuntimeError):  # it can write to none of them
        return njit(cache=True, **options)(function)
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    try:
        # Numba reads this as it decorates, so it is back in place before it could reach anyone else's function.
        config.CACHE_DIR = str(_private_folder())
        return njit(cache=True, **options)(function)
    except (OSError, RuntimeError):
        _warn_of_no_cache()
        return njit(**options)(function)
    finally:
        config.CACHE_DIR = users_folder


def _cache_files(dispatcher: Any, stamp: str) -> list[Path]:
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return list(Path(dispatcher.stats.cache_path).glob(f"{_file_name(dispatcher)}-{stamp}-*.{python}*.nb[ic]"))


def _file_name(dispatcher: Any) -> str:
    module = dispatcher.__module__.rpartition(".")[2]
    return f"{module}.{dispatcher.__name__}"


def _private_folder() -> Path:
    """A folder of this user's among the temporary files, for a read-only install with no writable home.

    What the cache holds is run as code, so a folder that another user could write to is refused.
    """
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


@cache
def _stamp(module: str) -> str:
    """A hash of all that decides what the module's functions compile to."""
    sources = sorted(_source(name) for name in _reached_from(module))
    return hashlib.sha256("".join([numba.__version__, *sources]).encode()).hexdigest()[:16]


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
