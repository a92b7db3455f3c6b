"""Whether this process is Prolong's own. In any other, a call is a guest, and never forks."""

import os
import threading

_claimed = threading.Event()


def claim() -> None:
    """For the command and its workers. A fork spares them the start of Python and the imports."""
    _claimed.set()


def may_fork() -> bool:
    on_main = threading.current_thread() is threading.main_thread()
    return _claimed.is_set() and on_main and hasattr(os, "fork")
