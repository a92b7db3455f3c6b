"""The least set of items that is to blame for something."""

from collections.abc import Callable, Sequence
from itertools import combinations

_EXHAUSTIVE = 8


def smallest_subset(items: Sequence[int], guilty: Callable[[Sequence[int]], bool]) -> list[int]:
    """A guilty subset from which nothing can be left out. Among few items, one of least size."""
    if len(items) <= _EXHAUSTIVE:
        subsets = (subset for size in range(1, len(items)) for subset in combinations(items, size))
        return next((list(subset) for subset in subsets if guilty(subset)), list(items))
    kept, chunk = list(items), len(items)
    while chunk > 1:
        chunk, start = (chunk + 1) // 2, 0
        while start < len(kept):
            rest = kept[:start] + kept[start + chunk :]
            kept, start = (rest, start) if rest and guilty(rest) else (kept, start + chunk)
    return kept
