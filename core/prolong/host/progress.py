"""Long work says what it is doing. Nothing is shown unless someone listens."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(step: str) -> None:
    if (listen := listener.get()) is not None:
        listen(step)
