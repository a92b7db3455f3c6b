"""A mapping for results."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TypeVar

K = TypeVar("K")


V = TypeVar("V")


class FrozenMapping(Mapping[K, V]):
    """A dictionary that cannot change. Unlike a mapping proxy, it can be sent between processes."""

    def __init__(self, items: Mapping[K, V] | Iterable[tuple[K, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Named(FrozenMapping[str, V]):
    """Its keys are plain names, and it also finds each by its dotted spelling."""

    def __init__(self, items: Mapping[str, V], dotted: Mapping[str, str]) -> None:
        super().__init__(items._items if isinstance(items, FrozenMapping) else items)
        self._dotted = dotted

    @cached_property
    def _plain(self) -> dict[str, str]:
        return {spelling: name for name, spelling in self._dotted.items()}

    def __getitem__(self, key: str) -> V:
        if key in self._items or not isinstance(key, str):
            return self._items[key]
        stem = key.rstrip("'")
        return self._items[self._plain.get(stem, stem) + key[len(stem) :]]
