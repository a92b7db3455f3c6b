"""Sparse elimination in floating point. It proposes pivots and solutions, and decides no rank."""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import Any

Line = dict[int, Any]


class Factors:
    """Takes the shortest row first, and the emptiest of its columns whose entry is large enough.

    `threshold` is that entry's least share of the row's largest. An entry that cancels to less than
    `noise` times what formed it is dropped, which no scaling changes. A column of a lower `tier`
    is preferred whatever its size, and is used up before those of the next.
    """

    def __init__(
        self,
        rows: list[Line],
        threshold: float,
        noise: float = 0,
        tier: Sequence[float] | None = None,
    ) -> None:
        self.rows, self.noise = rows, noise
        # Each pivot: its row, its column, and the multiples of the row added to others.
        self.pivots: list[tuple[int, int, list[tuple[int, Any]]]] = []
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        for index, row in enumerate(rows):
            for column in row:
                self._users[column].add(index)
        largest = [max(map(abs, row.values()), default=0) for row in rows]

        def rank(index: int) -> tuple[float, int, int, int]:
            """Rows that have nearly cancelled come last, where they are seen to be dependent."""
            row = rows[index]
            level = min(map(tier.__getitem__, row), default=0) if tier else 0
            shrunk = largest[index] / max(map(abs, row.values())) if noise and row else 0
            return level, int(shrunk).bit_length() // 3, len(row), index

        waiting = {index: rank(index) for index in range(len(rows))}
        queue = sorted(waiting.values())
        while queue:
            key = heappop(queue)
            row = rows[index := key[-1]]
            if waiting.get(index) != key:
                continue
            del waiting[index]
            for column in row:
                self._users[column].discard(index)
            sizes = {k: abs(v) for k, v in row.items() if v and (not tier or tier[k] == key[0])}
            if sizes:
                floor = threshold * max(sizes.values())
                able = [column for column, size in sizes.items() if size >= floor]
                pivot = min(able, key=lambda column: (len(self._users[column]), -column))
                self.pivots.append((index, pivot, self._clear(row, pivot)))
                for target, _ in self.pivots[-1][2]:
                    waiting[target] = rank(target)
                    heappush(queue, waiting[target])

    def _clear(self, row: Line, pivot: int) -> list[tuple[int, Any]]:
        users, noise, multiples = self._users, self.noise, []
        tail = [(column, value, users[column]) for column, value in row.items() if column != pivot]
        for index in users.pop(pivot):
            target = self.rows[index]
            factor = -target.pop(pivot) / row[pivot]
            multiples.append((index, factor))
            for column, value, group in tail:
                if (old := target.get(column)) is None:
                    target[column] = factor * value
                    group.add(index)
                elif (total := old + factor * value) and (not noise or abs(total / old) > noise):
                    target[column] = total
                else:
                    del target[column]
                    group.discard(index)
        return multiples

    def solve(self, right: list[Any]) -> Line:
        """The solution in the pivots' columns."""
        for index, _, multiples in self.pivots:
            for target, factor in multiples:
                right[target] += factor * right[index]
        found: Line = {}
        for index, pivot, _ in reversed(self.pivots):
            row = self.rows[index]
            known = sum(value * found[column] for column, value in row.items() if column in found)
            found[pivot] = (right[index] - known) / row[pivot]
        return found
