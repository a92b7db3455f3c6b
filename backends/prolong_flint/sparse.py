"""Sparse Gaussian elimination on FLINT's numbers. FLINT itself has dense matrices only."""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from typing import Any

from flint import nmod_mat

from prolong.interface import Field, Matrix, Row, Scalar, Substitution, Values, Vector
from prolong_flint.kernel import compiled, takes
from prolong_flint.numbers import Inexact, Numbers, arithmetic_of

# Its row, its column, and the multiples of the row taken from others.
Pivot = tuple[int, int, list[tuple[int, Any]]]


def eliminated(
    matrix: Matrix, field: Field, stages: Sequence[int]
) -> tuple[list[int], Substitution]:
    """The independent rows, and a solver that is of use if those are all."""
    if field.prime and takes(field.prime):
        twin = compiled.ModularElimination(matrix, field.prime, stages)
        return twin.independent(), lambda right: Vector(*twin.solve(right))
    with arithmetic_of(field) as numbers:
        elimination = Elimination(matrix.rows(), numbers, stages)

    def solve(right: Values) -> Vector:
        with arithmetic_of(field):
            return Vector.of(elimination.solve(right), field.prime)

    return elimination.independent(), solve


class Elimination:
    """Right-looking elimination. A stage takes its shortest row first, and the emptiest column."""

    def __init__(self, rows: Sequence[Row], numbers: Numbers, stages: Sequence[int]) -> None:
        self.numbers = numbers
        self.rows: list[dict[int, Any]] = list(rows)
        self.pivots: list[Pivot] = []
        self._inverses: dict[int, Any] = {}
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        for index, row in enumerate(rows):
            for column, value in row.items():
                if value:
                    self._users[column].add(index)
        self._places = {column: k for k, column in enumerate(self._users)}
        self._taken: set[int] = set()
        if not isinstance(numbers, Inexact):
            self._take_singletons()
        self._unconverted = set(self._taken)
        for index in range(len(rows)):
            if index not in self._taken:
                self._convert(index)
        start = 0
        for stop in [*stages, len(rows)] if stages else range(1, len(rows) + 1):
            self._stage(start, stop)
            start = stop

    def independent(self) -> list[int]:
        return sorted(row for row, _, _ in self.pivots)

    def _convert(self, index: int) -> None:
        scalar = self.numbers.scalar
        self.rows[index] = {key: scalar(value) for key, value in self.rows[index].items() if value}

    def _take_singletons(self) -> None:
        """A row alone in a column is independent of all others, and costs no arithmetic."""
        users = self._users
        lonely = [column for column, rows in users.items() if len(rows) == 1]
        for column in lonely:
            if users[column]:
                (index,) = users[column]
                self._taken.add(index)
                self.pivots.append((index, column, []))
                for other in filter(self.rows[index].get, self.rows[index]):
                    group = users[other]
                    group.discard(index)
                    if len(group) == 1:
                        lonely.append(other)

    def _stage(self, start: int, stop: int) -> None:
        rows, users, taken = self.rows, self._users, self._taken
        queue = [(len(rows[index]), index) for index in range(start, stop) if index not in taken]
        heapify(queue)
        while queue:
            size, index = heappop(queue)
            row = rows[index]
            if index in taken or size != len(row):
                continue
            taken.add(index)
            for column in row:
                users[column].discard(index)
            chosen = self._choose(row)
            if chosen is not None:
                multiples = self._clear(row, chosen)
                self.pivots.append((index, chosen, multiples))
                for target, _ in multiples:
                    if target < stop:
                        heappush(queue, (len(rows[target]), target))

    def _choose(self, row: dict[int, Any]) -> int | None:
        columns, users = list(row), self._users
        if isinstance(self.numbers, Inexact):
            # Radii grow along an elimination far faster than the true error, so drop them.
            row.update({column: value.mid() for column, value in row.items()})
            sizes = {column: abs(value).mid() for column, value in row.items()}
            largest = max(sizes.values(), default=0)
            if not largest > self.numbers.tolerance:
                return None
            floor = max(self.numbers.tolerance, largest / 16)
            columns = [column for column in row if sizes[column] > floor]
            # In a mesh the largest entry is the diagonal. Any other would spoil the symmetry of
            # the pattern, and cost far more fill later than it saves now.
            best = max(columns, key=sizes.__getitem__)
            if len(users[best]) + 1 == len(row) > 2:
                return best
        else:
            columns.sort(key=self._places.__getitem__)
        return min(columns, key=lambda column: len(users[column])) if columns else None

    def _clear(self, row: dict[int, Any], pivot: int) -> list[tuple[int, Any]]:
        rows, users = self.rows, self._users
        targets = users.pop(pivot)
        if not targets:
            return []
        scale = -1 / row[pivot]
        tail = [(column, value, users[column]) for column, value in row.items() if column != pivot]
        return _subtract(rows, targets, pivot, scale, tail)

    def solve(self, right: Sequence[Scalar]) -> Row:
        """One solution, with zero for each column that holds no pivot."""
        while self._unconverted:
            self._convert(self._unconverted.pop())
        if not self._inverses:
            self._inverses = {i: 1 / self.rows[i].pop(column) for i, column, _ in self.pivots}
        values = list(map(self.numbers.scalar, right))
        rounding = isinstance(self.numbers, Inexact)
        solution = _substitute(self.rows, self.pivots, self._inverses, values, rounding)
        return {column: self.numbers.export(value) for column, value in solution.items()}


def _subtract(
    rows: list[Row],
    targets: set[int],
    pivot: int,
    scale: Any,
    tail: list[tuple[int, Any, set[int]]],
) -> list[tuple[int, Any]]:
    """Clear the pivot's column in the targets. `tail` is the rest of its row, with the users."""
    multiples = []
    for index in targets:
        target = rows[index]
        factor = target.pop(pivot) * scale
        multiples.append((index, factor))
        for column, value, group in tail:
            if column not in target:
                target[column] = factor * value
                group.add(index)
            elif total := target[column] + factor * value:
                target[column] = total
            else:
                del target[column]
                group.discard(index)
    return multiples


def _substitute(
    rows: list[Row], pivots: list[Pivot], inverses: Row, values: list[Any], rounding: bool
) -> Row:
    for index, _, multiples in pivots:
        for target, factor in multiples:
            values[target] += factor * values[index]
    solution: Row = {}
    for index, pivot, _ in reversed(pivots):
        total = values[index]
        for column, value in rows[index].items():
            if column in solution:
                total -= value * solution[column]
        total *= inverses[index]
        solution[pivot] = total.mid() if rounding else total
    return solution


def pivot_columns(matrix: nmod_mat) -> tuple[nmod_mat, list[int]]:
    """The reduced echelon form of a dense matrix, and the column of each row's pivot."""
    echelon, rank = matrix.rref()
    columns, column = [], 0
    for row in range(rank):
        while not echelon[row, column]:
            column += 1
        columns.append(column)
    return echelon, columns


def dense_independent_rows(rows: Sequence[Row], prime: int) -> list[int]:
    place = {column: index for index, column in enumerate({c for row in rows for c in row})}
    matrix = nmod_mat(len(place), len(rows), prime)
    for index, row in enumerate(rows):
        for column, value in row.items():
            matrix[place[column], index] = value
    return pivot_columns(matrix)[1]
