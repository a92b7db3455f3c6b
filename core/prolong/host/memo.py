"""A function's values as a dictionary, which is quicker to ask than a cached call."""

from collections.abc import Callable
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")

_MOST = 50_000


class Memo(dict[K, V]):
    def __init__(self, function: Callable[[K], V]) -> None:
        self._function = function

    def __missing__(self, key: K) -> V:
        if len(self) > _MOST:
            self.clear()
        value = self[key] = self._function(key)
        return value
