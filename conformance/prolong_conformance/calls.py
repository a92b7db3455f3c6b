"""Calls to an engine that, when they break a law, say how to repeat them."""

from typing import Any

from prolong.engines.port import Port


class ViolationError(AssertionError):
    """An engine gave a wrong answer."""


class Probe:
    """Remembers the last call, which is the reproducer of a failure."""

    def __init__(self, backend: str) -> None:
        self.backend = backend
        # Unchecked, so that no second try hides a fault.
        self.engine = Port.named(backend, checks=False)
        self._last = ""

    def __call__(self, operation: str, *arguments: object) -> Any:
        self._last = (
            f"prolong.backend({self.backend!r}).{operation}({', '.join(map(repr, arguments))})"
        )
        return getattr(self.engine, operation)(*arguments)

    def require(self, holds: bool, law: str) -> None:
        if not holds:
            raise ViolationError(f"{law}, in\n    {self._last}")
