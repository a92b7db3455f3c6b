"""Ranks and linear systems, in SymPy's sparse matrices and mpmath's numbers."""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import Any

from sympy.polys.matrices.sdm import SDM

from prolong.interface import Row, Scalar
from prolong_sympy.series import Numbers


def independent_rows(rows: Sequence[Row], numbers: Numbers) -> list[int]:
    if not numbers.exact:
        return [index for index, _, _ in _floating_echelon(rows, numbers)]
    return list(_matrix(rows, numbers)[0].transpose().rref()[1])


def solve(rows: Sequence[Row], right: Sequence[Scalar], numbers: Numbers) -> Row:
    """One solution of a system with independent rows."""
    last = 1 + max((column for row in rows for column in row), default=0)
    augmented = [{**row, last: value} for row, value in zip(rows, right, strict=True)]
    if numbers.exact:
        matrix, columns = _matrix(augmented, numbers)
        echelon, pivots = matrix.rref()
        return {columns[p]: int(echelon[i].get(len(columns) - 1, 0)) for i, p in enumerate(pivots)}
    solution: Row = {last: -1}
    for _, pivot, row in reversed(_floating_echelon(augmented, numbers, last)):
        solution[pivot] = -numbers.lift(sum(v * solution.get(c, 0) for c, v in row.items()))
    del solution[last]
    return solution


def _matrix(rows: Sequence[Row], numbers: Numbers) -> tuple[Any, list[int]]:
    columns = sorted({column for row in rows for column in row})
    place = {column: index for index, column in enumerate(columns)}
    lifted = ({place[c]: numbers.lift(v) for c, v in row.items() if v} for row in rows)
    entries = {index: row for index, row in enumerate(lifted) if row}
    return SDM(entries, (len(rows), len(columns)), numbers.domain), columns


def _floating_echelon(
    rows: Sequence[Row], numbers: Numbers, right_side: int | None = None
) -> list[tuple[int, int, Row]]:
    """Each independent row, its largest column, and the rest of it divided by that entry.

    SymPy's own echelon form takes any nonzero pivot, which rounding errors would supply.
    """
    echelon: list[tuple[int, int, Row]] = []
    places: dict[int, int] = {}
    for index, given in enumerate(rows):
        row = {column: numbers.lift(value) for column, value in given.items()}
        waiting = sorted(places[column] for column in row if column in places)
        while waiting:
            _, pivot, other = echelon[heappop(waiting)]
            factor = -row.pop(pivot)
            for column, value in other.items():
                if column in row:
                    row[column] += factor * value
                else:
                    row[column] = factor * value
                    if column in places:
                        heappush(waiting, places[column])
        sizes = [(numbers.context.mag(v), c) for c, v in row.items() if v and c != right_side]
        if sizes and abs(row[best := max(sizes)[1]]) > numbers.tolerance:
            scale, places[best] = 1 / row.pop(best), len(echelon)
            echelon.append((index, best, {column: v * scale for column, v in row.items()}))
    return echelon
