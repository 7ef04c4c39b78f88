"""The one system library that pip cannot install."""

import ctypes
import os
from contextlib import suppress

from shelfcast.warehouse.errors import ShelfcastError


def require_openmp() -> None:
    # Read once, as the library loads. A thread that spins while it waits takes the core from the one that it waits for.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    with suppress(OSError):  # a second quicker than importing LightGBM
        ctypes.CDLL("libgomp.so.1")
        return
    try:
        import lightgbm  # noqa: F401
    except OSError as error:
        raise ShelfcastError(
            "LightGBM cannot load the system's OpenMP library. Install it: `apt-get install libgomp1` on Debian or "
            "Ubuntu, `dnf install libgomp` on Fedora, `brew install libomp` on macOS. "
            f'Or leave "direct" out of routes under [models]. ({str(error).splitlines()[0]})'
        ) from None
