"""Hands freed memory back to the system, so that one step's peak does not come on top of the last one's."""

import ctypes
import sys

import pyarrow

# Options of mallopt, as glibc's malloc.h numbers them
M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3


def give_back_memory() -> None:
    pyarrow.default_memory_pool().release_unused()
    # glibc keeps what a thread has freed for that thread alone.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def reuse_freed_memory() -> None:
    """Dask starts its workers with glibc set to map every array afresh. These are the sizes that glibc would reach."""
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)):
        option(M_MMAP_THRESHOLD, 32 * 2**20)
        option(M_TRIM_THRESHOLD, 64 * 2**20)
