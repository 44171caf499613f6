"""Handing freed memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Where the C library is GNU's, which keeps what worker threads have freed for those threads.

    The next step cannot use that memory, and with a million units it exceeds a gigabyte.
    """
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(ctypes.c_size_t(0))
