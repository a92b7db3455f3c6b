"""Sparse Gaussian elimination, with Markowitz's choice of pivots."""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from prolong.errors import LimitError
from prolong_checker.array import Row
from prolong_checker.gauge import Gauge, Number

_MOST_UPDATES = 40_000_000
# A pivot is at least this share of the largest entry in its row.
_THRESHOLD = 1 / 16


class Pivot(NamedTuple):
    row: int
    column: int
    inverse: Number
    rest: Row
    # The rows from which this one was subtracted, and how many times.
    multiples: list[tuple[int, Number]]


class Elimination:
    """Rows of a lower level come first, so `dependent` tells the rank of the first k levels.

    It uses the rows up.
    """

    def __init__(self, rows: list[Row], gauge: Gauge, levels: Sequence[int] | None = None) -> None:
        self._rows, self._gauge, self._updates = rows, gauge, 0
        self._levels = levels or [0] * len(rows)
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        for i, row in enumerate(rows):
            for column in row:
                self._users[column].add(i)
        self.pivots: list[Pivot] = []
        self.dependent: list[int] = []
        # Each row that is left, with the cost at which it waits.
        self._costs: dict[int, int] = {}
        self._queue: list[tuple[int, int, int]] = []
        for i in range(len(rows)):
            self._wait(i)
        while self._queue:
            _, cost, i = heappop(self._queue)
            if self._costs.get(i) == cost:
                self._take(i, cost)

    def _wait(self, i: int, cost: int | None = None) -> None:
        if cost is None:
            fewest = min(map(len, map(self._users.__getitem__, self._rows[i])), default=1)
            cost = (len(self._rows[i]) - 1) * (fewest - 1)
        if self._costs.get(i) != cost:
            self._costs[i] = cost
            heappush(self._queue, (self._levels[i], cost, i))

    def _take(self, i: int, expected: int) -> None:
        row, users = self._rows[i], self._users
        if not row:
            self.dependent.append(i)
            del self._costs[i]
            return
        sizes = [abs(pair[0]) for pair in row.values()]
        least = max(sizes) * _THRESHOLD
        count, column = min(
            (len(users[c]), c) for c, size in zip(row, sizes, strict=True) if size >= least
        )
        if (cost := (len(row) - 1) * (count - 1)) > expected:
            return self._wait(i, cost)
        del self._costs[i]
        for c in row:
            users[c].remove(i)
        inverse, shaken = (1 / value for value in row.pop(column))
        multiples = []
        for k in users.pop(column):
            entry = self._rows[k].pop(column)
            multiples.append((k, factor := entry[0] * inverse))
            # Terms may cancel whatever the entries are, so each step is shaken too.
            self._subtract(k, row, factor, *self._gauge.shaken([entry[1] * shaken]))
            self._wait(k)
        self.pivots.append(Pivot(i, column, inverse, row, multiples))
        for c in row:
            if len(users[c]) == 1:
                self._wait(min(users[c]), 0)
        if self._updates > _MOST_UPDATES:
            raise LimitError("the elimination is too large for the checker.")

    def _subtract(self, k: int, pivot: Row, factor: Number, shaken_factor: Number) -> None:
        row, users, is_zero = self._rows[k], self._users, self._gauge.is_zero
        factor, shaken_factor = -factor, -shaken_factor
        self._updates += len(pivot)
        for column, (value, shaken) in pivot.items():
            old = row.get(column)
            if old is None:
                row[column] = factor * value, shaken_factor * shaken
                users[column].add(k)
            elif is_zero(*(new := (old[0] + factor * value, old[1] + shaken_factor * shaken))):
                del row[column]
                users[column].remove(k)
            else:
                row[column] = new

    def solve(self, right: Sequence[Number]) -> dict[int, Number]:
        """For the rows and columns of the pivots."""
        right, found = list(right), dict[int, Number]()
        for i, _, _, _, multiples in self.pivots:
            for k, factor in multiples:
                right[k] -= factor * right[i]
        for i, column, inverse, rest, _ in reversed(self.pivots):
            total = right[i]
            for c, pair in rest.items():
                if c in found:
                    total -= pair[0] * found[c]
            found[column] = total * inverse
        return found
