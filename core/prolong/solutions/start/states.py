"""Which derivatives to integrate: the dummy derivative choice of Mattsson and Söderlind (1993)."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from prolong.solutions.start.functions import Vector
from prolong.solutions.start.problem import Problem

_DENSE = 80


class States:
    """The constraints fix the `dependent` entries, and the `free` ones are integrated."""

    def __init__(self, problem: Problem, t: float, y: Vector) -> None:
        self.problem = problem
        function, count = problem.function, problem.constraints
        lower = np.flatnonzero(problem.stage < 0)
        self.dependent = lower[:0]
        constraint = function.rows < count
        # Entries on an equation's own stage decide, so a velocity never stands in for a position.
        leading = constraint & (problem.stage[function.columns] == problem.row_stage[function.rows])
        for self._kept in (leading, constraint) if count else ():
            matrix = self._dense(t, y)[:, lower]
            norms = np.linalg.norm(matrix, axis=1, keepdims=True)
            triangle, pivots = linalg.qr(
                matrix / np.where(norms > 0, norms, 1), mode="r", pivoting=True
            )
            self.dependent = lower[pivots[:count]]
            if abs(triangle[count - 1, count - 1]) > 1e-9:
                break
        self.free = np.setdiff1d(lower, self.dependent)

    def _dense(self, t: float, y: Vector) -> Vector:
        function, kept = self.problem.function, self._kept
        matrix = np.zeros((self.problem.constraints, len(y)))
        matrix[function.rows[kept], function.columns[kept]] = np.nan_to_num(
            function.entries(t, y)[kept]
        )
        return matrix

    def sensitivity(self, t: float, y: Vector, other: Sequence[int] | None = None) -> float:
        """How strongly a dependent entry follows a free one. It blows up where the choice fails.

        `other` is another choice of free entries to judge instead.
        """
        if not len(self.dependent) or not len(self.free):
            return 0.0
        matrix = self._dense(t, y)
        dependent = (
            self.dependent if other is None else np.setdiff1d([*self.dependent, *self.free], other)
        )
        square, rest = matrix[:, dependent], matrix[:, self.free if other is None else other]
        try:
            slopes = (
                np.linalg.solve(square, rest)
                if len(square) <= _DENSE
                else splu(sparse.csc_array(square)).solve(rest)
            )
        except (np.linalg.LinAlgError, RuntimeError):
            return 1e300
        return float(np.abs(slopes).max())
