"""What is known before a long task ends. A worker tells its host, in case the task is cut off."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from prolong.findings import Finding

# Only a worker sets it, so that no other program's timer is touched.
listener: ContextVar[Callable[[tuple[Finding, ...]], None] | None] = ContextVar(
    "meanwhile", default=None
)


@contextmanager
def telling_after(seconds: float, findings: Callable[[], tuple[Finding, ...]]) -> Iterator[None]:
    """Once the block has taken so much processor time, the listener gets the findings."""
    if (listen := listener.get()) is None or not hasattr(signal, "setitimer"):
        yield
        return
    token = listener.set(None)
    signal.signal(signal.SIGVTALRM, lambda *_: listen(findings()))
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        listener.reset(token)
