"""Which derivatives to integrate: the dummy derivative choice of Mattsson and Söderlind (1993).

Where equations are redundant the choice also leaves rows out, and holds as many of the unknowns
that the model leaves open.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from prolong.algebra.sparse_lu import sparse_lu
from prolong.numerics.linear import Matrix, among, irregular
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Mask, Places, Tape, Vector
from prolong.solutions.start.problem import Problem

_DENSE = 80
# Past this many free entries, a few combinations of them stand for all.
_MOST_DIRECTIONS = 48


class Part:
    """Some rows and columns of the Jacobian, with the places of their entries."""

    def __init__(self, tape: Tape, rows: Mask, columns: Mask, kept: Mask | None = None) -> None:
        inside = rows[tape.rows] & columns[tape.columns]
        self.entries = np.flatnonzero(inside if kept is None else inside & kept)
        self.rows = (np.cumsum(rows) - 1)[tape.rows[self.entries]]
        self.columns = (np.cumsum(columns) - 1)[tape.columns[self.entries]]
        self.shape = int(rows.sum()), int(columns.sum())

    @cached_property
    def _stored(self) -> tuple[Any, Places]:
        """A sparse matrix with this pattern, and the entries in the order that it holds them."""
        order = np.arange(1.0, len(self.entries) + 1)
        matrix = Matrix(order, self.rows, self.columns, self.shape).sparse()
        return matrix, self.entries[matrix.data.astype(np.intp) - 1]

    def at(self, entries: Vector) -> Any:
        """A sparse matrix is overwritten by the next call."""
        if max(self.shape) <= _DENSE:
            return Matrix(entries[self.entries], self.rows, self.columns, self.shape).dense()
        matrix, places = self._stored
        matrix.data = entries[places]
        return matrix

    def factored(self, entries: Vector) -> Callable[[Vector], Vector] | None:
        """For many solutions with one matrix. None if it is singular."""
        matrix = self.at(entries)
        try:
            if isinstance(matrix, np.ndarray):
                return np.linalg.inv(matrix).__matmul__

            return cast(Callable[[Vector], Vector], sparse_lu(matrix).solve)
        except (np.linalg.LinAlgError, RuntimeError):
            return None

    def solve(self, entries: Vector, right: Vector, transposed: bool = False) -> Vector | None:
        matrix = self.at(entries)
        try:
            if isinstance(matrix, np.ndarray):
                return np.asarray(np.linalg.solve(matrix.T if transposed else matrix, right))

            return np.asarray(sparse_lu(matrix).solve(right, "T" if transposed else "N"))
        except (np.linalg.LinAlgError, RuntimeError):
            return None


class _Choice:
    """Among some rows and columns, the `rows` that are solved for the `bound` columns."""

    def __init__(
        self, tape: Tape, within: tuple[Mask, Mask], chosen: tuple[Mask, Mask], kept: Mask
    ) -> None:
        self.rows, self.bound = chosen
        self.square = Part(tape, self.rows, self.bound, kept)
        # The free columns, and the rows that are left out, each with the directions to try.
        self.sides = []
        for transposed, rest in enumerate((within[1] & ~self.bound, within[0] & ~self.rows)):
            if (count := int(rest.sum())) and self.rows.any():
                places = (rest, self.bound) if transposed else (self.rows, rest)
                many = irregular(4 * count).reshape(count, 4) if count > _MOST_DIRECTIONS else None
                self.sides.append((Part(tape, *places, kept), bool(transposed), many))

    def sensitivity(self, entries: Vector) -> float:
        found = 0.0
        for side, transposed, many in self.sides:
            right = side.at(entries).T if transposed else side.at(entries)
            right = right @ (np.eye(right.shape[1]) if many is None else many)
            slopes = self.square.solve(entries, right, transposed)
            found = max(found, 1e300 if slopes is None else float(np.abs(slopes).max()))
        return found


class States:
    """The `rows` fix the `bound` entries. Of the `free` ones, the states are integrated.

    `proposed` gives the states instead, and `scales` the sizes of the entries. Raises
    `ZeroDivisionError` at a singular point.
    """

    def __init__(
        self,
        problem: Problem,
        t: float,
        y: Vector,
        proposed: Mask | None = None,
        scales: Vector | None = None,
    ) -> None:
        tape, whole = problem.tape, jacobian(problem.tape, t, y)
        if scales is not None:
            whole = whole._replace(values=whole.values * scales[whole.columns])
        whole = whole._replace(values=np.nan_to_num(whole.values, posinf=1e30, neginf=-1e30))
        # Entries on an equation's own stage decide, so a velocity never stands in for a position.
        leading = problem.stage[tape.columns] == problem.row_stage[tape.rows]
        self._choices = []
        for last in (False, True):
            rows = ~problem.is_bind & ((problem.row_stage == problem.top) == last)
            columns = problem.is_jet & ((problem.stage == problem.top) == last)
            count = int((rows & problem.in_form).sum())
            for kept in (leading, leading | True):
                if rows.sum() == count == columns.sum():
                    chosen = rows, columns
                    break
                allowed = columns if proposed is None else columns & ~proposed
                matrix = whole._replace(values=whole.values * kept).part(rows, allowed)
                found = matrix.scaled(np.ones(matrix.shape[1])).pivots(1e-9)
                if len(found[0]) >= count:
                    chosen = among(rows, found[0][:count]), among(allowed, found[1][:count])
                    break
            else:
                raise ZeroDivisionError
            self._choices.append(_Choice(tape, (rows, columns), chosen, kept))
        self.rows, self.bound = (
            self._choices[0].rows | self._choices[1].rows,
            self._choices[0].bound | self._choices[1].bound,
        )
        self.free = np.flatnonzero(~self.bound)
        self.can_fail = any(choice.sides for choice in self._choices)

    def sensitivity(self, entries: Vector) -> float:
        """How strongly what is solved for follows what is not. It blows up where a choice fails."""
        return max(choice.sensitivity(entries) for choice in self._choices)
