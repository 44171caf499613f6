"""Handing freed memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Ask GNU's C library to return what worker threads have freed; elsewhere do nothing.

    That library keeps such memory for those threads, where the next step cannot use it. With a
    million units it is about a gigabyte.
    """
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(ctypes.c_size_t(0))
