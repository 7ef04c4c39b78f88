"""Hands freed memory back to the system, so that one step's peak does not come on top of the last one's."""

import ctypes
import sys

import pyarrow

# Options of mallopt, as glibc's malloc.h numbers them
M_TRIM_THRESHOLD = -1
M_TOP_PAD = -2
M_MMAP_THRESHOLD = -3


def give_back_memory() -> None:
    pyarrow.default_memory_pool().release_unused()
    # glibc keeps what a thread has freed for that thread alone.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def reuse_freed_memory() -> None:
    """Have glibc keep freed arrays for the next ones, until `give_back_memory`. Mapping them afresh slows a fit by 15%.

    The thresholds are those that glibc would reach by itself, were it not told otherwise, as it is by Dask. The pad is
    the size of one of a thread's heaps, so that none is unmapped when it falls empty.
    """
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)):
        option(M_MMAP_THRESHOLD, 32 * 2**20)
        option(M_TRIM_THRESHOLD, 64 * 2**20)
        option(M_TOP_PAD, 64 * 2**20)
