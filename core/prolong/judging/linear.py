"""The laws of `rank` and `solver`, by the plainest elimination."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from random import Random
from typing import Any

from prolong.engines.calls import Balls, Call
from prolong.interface import Row, Scalar, Vector
from prolong.judging.numbers import Arithmetic, UndecidedError


class _Echelon(Arithmetic):
    """With rounded numbers, it decides only where any order of pivots would give the same rank."""

    def __init__(self, call: Call, rows: Sequence[Row], random: Random) -> None:
        super().__init__(call.over)
        self._users = Counter(column for row in rows for column in row)
        self._places: dict[int, int] = {}
        # Each pivot's column, the rest of its row, and a random right side that went along.
        self._pivots: list[tuple[int, Row, Scalar]] = []
        self.independent = [k for k, row in enumerate(rows) if self._add(row, random.random())]
        if not self.prime:
            solution: Row = {}
            for column, row, side in reversed(self._pivots):
                solution[column] = side - sum(v * solution.get(k, 0) for k, v in row.items())
            numbers = (value for row in (*rows, solution) for value in row.values())
            if max(map(self.size, numbers), default=0) > self.bits // 8:
                raise UndecidedError

    def _add(self, given: Row, side: Scalar) -> bool:
        row, places = {column: self.reduce(value) for column, value in given.items()}, self._places
        queue, side = (
            [places[column] for column in row if column in places],
            0 if self.prime else side,
        )
        heapify(queue)
        while queue:
            column, other, other_side = self._pivots[heappop(queue)]
            if factor := row.pop(column):
                side -= factor * other_side
                for key, value in other.items():
                    if key not in row and key in places:
                        heappush(queue, places[key])
                    row[key] = self.reduce(row.get(key, 0) - factor * value)
        row = {column: value for column, value in row.items() if value}
        if not row or (not self.prime and max(map(self.size, row.values())) < -self.bits * 3 // 4):
            return False
        best = (
            min(row, key=self._users.__getitem__)
            if self.prime
            else max(row, key=lambda k: abs(row[k]))
        )
        unit, places[best] = self.inverse(row.pop(best)), len(self._pivots)
        self._pivots.append((best, {k: self.reduce(v * unit) for k, v in row.items()}, side * unit))
        return True


def rank_fault(call: Call, answer: Sequence[int], random: Random) -> str | None:
    rows, stages = call.arguments[0].rows(), call.arguments[2]
    if list(answer) != sorted(set(answer).intersection(range(len(rows)))):
        return "it does not list rows of the matrix in increasing order"
    right = _Echelon(call, rows, random).independent
    for stop in (len(rows), *(stages or range(len(rows)))):
        if (count := bisect_left(answer, stop)) != (rank := bisect_left(right, stop)):
            return f"it gives the first {stop} rows the rank {count}, but that is {rank}"
    if list(answer) == right:
        return None
    chosen = _Echelon(call, [rows[k] for k in answer], random).independent
    return "the rows that it lists are dependent" if len(chosen) < len(answer) else None


def solver_fault(call: Call, answer: Any, random: Random) -> str | None:
    """The answer is a solution, or else whether the engine gave a solver."""
    rows, numbers = call.arguments[0].rows(), Arithmetic(call.over)
    if not (isinstance(answer, Vector) and numbers.prime):
        is_regular = len(_Echelon(call, rows, random).independent) == len(rows)
        if is_regular and answer is False:
            return "it takes independent rows for dependent"
        if not is_regular and answer is not False and not isinstance(call.over, Balls):
            return "it takes dependent rows for independent"
        if isinstance(answer, bool) or not is_regular:
            return None
    if not isinstance(answer, Vector):
        return "it gives no solution, though the rows are independent"
    solution = {column: numbers.reduce(value) for column, value in answer.row().items()}
    sides = call.arguments[2]
    scale = 0 if numbers.prime else max([0, *map(numbers.size, sides)]) + numbers.bits // 4
    for place, (row, side) in enumerate(zip(rows, sides, strict=True)):
        total = sum(solution.get(column, 0) * value for column, value in row.items())
        if not numbers.is_negligible(total - side, scale):
            return f"its solution does not satisfy row {place}"
    return None
