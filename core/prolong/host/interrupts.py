"""An interrupt ends a worker at once, unless it has a trajectory to keep."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_allowed: ContextVar[bool] = ContextVar("is_allowed", default=False)


@contextmanager
def interruptible() -> Iterator[None]:
    """For the main thread of a worker of our own. A host's signal handlers are left alone."""
    token = _is_allowed.set(signal.getsignal(signal.SIGINT) is signal.SIG_DFL)
    try:
        yield
    finally:
        _is_allowed.reset(token)


@contextmanager
def keeping() -> Iterator[None]:
    """Inside, an interrupt is a `KeyboardInterrupt`."""
    if not _is_allowed.get():
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
