"""The one system library that pip cannot install."""

import ctypes
from contextlib import suppress

from shelfcast.warehouse.errors import ShelfcastError


def require_openmp() -> None:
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
