"""A function's values as a dictionary, which is quicker to ask than a cached call."""

from collections.abc import Callable
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Memo(dict[K, V]):
    def __init__(self, function: Callable[[K], V], most: int = 50_000) -> None:
        self._function, self._most = function, most

    def __missing__(self, key: K) -> V:
        if len(self) > self._most:
            self.clear()
        value = self[key] = self._function(key)
        return value
