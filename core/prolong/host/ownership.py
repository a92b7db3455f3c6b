"""Whether this process is Prolong's own. In any other, a call is a guest, and never forks."""

import os
import threading
from contextlib import suppress

_claimed = threading.Event()
# As in glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def claim() -> None:
    """For the command and its workers. A fork spares them the start of Python and the imports."""
    _claimed.set()


def may_fork() -> bool:
    on_main = threading.current_thread() is threading.main_thread()
    return _claimed.is_set() and on_main and hasattr(os, "fork")


def keep_freed_memory() -> None:
    """glibc hands each large array back to the system, and so pays for its pages every time."""
    if _claimed.is_set():
        import ctypes

        with suppress(AttributeError, OSError, TypeError):
            for option, size in ((_TRIM_THRESHOLD, 2**28), (_MMAP_THRESHOLD, 2**25)):
                ctypes.CDLL(None).mallopt(option, size)
