"""Least-norm solutions of linear equations whose rows may depend on each other."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from prolong.algebra.factors import Factors, Line
from prolong.algebra.sparse_lu import sparse_lu
from prolong.host import kernel
from prolong.numerics.tape import Mask, Places, Vector

# Up to this size NumPy alone does the work, and SciPy is not even imported.
_DENSE = 90
_SWEEPS = 12
_THRESHOLD = 0.95


class Matrix(NamedTuple):
    values: Vector
    rows: Places
    columns: Places
    shape: tuple[int, int]

    def part(self, rows: Mask, columns: Mask) -> "Matrix":
        kept = rows[self.rows] & columns[self.columns] & (self.values != 0)
        return Matrix(
            self.values[kept],
            (np.cumsum(rows) - 1)[self.rows[kept]],
            (np.cumsum(columns) - 1)[self.columns[kept]],
            (int(rows.sum()), int(columns.sum())),
        )

    def times(self, vector: Vector) -> Vector:
        return np.bincount(self.rows, self.values * vector[self.columns], self.shape[0]) + 0.0

    def largest(self, axis: int, values: Vector) -> Vector:
        """Of numbers that stand at the entries' places: in each row, or with 1 in each column."""
        found = np.zeros(self.shape[axis])
        np.maximum.at(found, (self.rows, self.columns)[axis], np.abs(values))
        return found

    def row_weights(self, scales: Vector) -> Vector:
        sizes = self.largest(0, self.values * scales[self.columns])
        return np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 1e-300)

    def balanced(self) -> Vector:
        """Scales for the columns that depend little on their units (Curtis and Reid, 1972)."""
        logs, scales = np.log(np.abs(self.values)), np.zeros(self.shape[1])
        across, down = (
            np.maximum(np.bincount(places, minlength=size), 1)
            for places, size in zip((self.rows, self.columns), self.shape, strict=True)
        )
        for _ in range(_SWEEPS):
            means = np.bincount(self.rows, logs + scales[self.columns], self.shape[0]) / across
            scales = np.bincount(self.columns, means[self.rows] - logs, self.shape[1]) / down
        return self.levelled(np.exp(np.clip(scales, -300, 300)))

    def levelled(self, scales: Vector) -> Vector:
        """The scales, raised until each column is the largest of some row."""
        sizes = self.largest(1, self.scaled(scales).values)
        return scales / np.where(sizes > 1e-200, sizes, 1)

    def scaled(self, scales: Vector) -> "Matrix":
        weights = self.row_weights(scales)
        return self._replace(values=self.values * scales[self.columns] * weights[self.rows])

    def dense(self) -> Vector:
        found = np.zeros(self.shape)
        found[self.rows, self.columns] = self.values
        return found

    def sparse(self) -> Any:
        from scipy import sparse

        return sparse.csc_array((self.values, (self.rows, self.columns)), shape=self.shape)

    def pivots(self, noise: float, tier: Sequence[float] | None = None) -> tuple[Places, Places]:
        """Independent rows, and as many columns in which they are so. See `Factors`."""
        found = np.array(self._pivots(noise, tier), dtype=np.intp).reshape(-1, 2)
        return found[:, 0], found[:, 1]

    def _pivots(self, noise: float, tier: Sequence[float] | None) -> list[tuple[int, int]]:
        with suppress(ArithmeticError):
            if kernel.compiled:
                places = (own.astype(np.intc).tobytes() for own in (self.rows, self.columns))
                given = self.values.astype(float).tobytes(), *places, self.shape
                factors = kernel.compiled.FloatPivots(*given, noise, list(tier or ()))
                return list(factors.pivots(_THRESHOLD))
        lines: list[Line] = [{} for _ in range(self.shape[0])]
        entries = self.values.tolist(), self.rows.tolist(), self.columns.tolist()
        for value, row, column in zip(*entries, strict=True):
            lines[row][column] = value
        return [pivot[:2] for pivot in Factors(lines, _THRESHOLD, noise, tier).pivots]


class LeastNorm:
    """Solves matrix·x = b, with x least in units of `scales`, or as nearly as can be.

    `damping` gives the shorter step of Levenberg and Marquardt.
    """

    def __init__(self, matrix: Matrix, scales: Vector, damping: float = 0) -> None:
        self.matrix, self.scales = matrix, scales
        self.weights = matrix.row_weights(scales)
        scaled = matrix.scaled(scales)
        if not np.isfinite(scaled.values).all():
            scaled = scaled._replace(values=np.nan_to_num(scaled.values, posinf=0, neginf=0))
        dense = max(matrix.shape) <= _DENSE or not len(matrix.values)
        self._solve = (_by_singular_values if dense else _by_factors)(scaled, damping)

    def __call__(self, right: Vector) -> Vector:
        return self.scales * self._solve(right * self.weights)

    def meets(self, right: Vector, share: float = 1e-3) -> bool:
        """Whether the solution leaves no more than that share of the right side."""
        left = (self.matrix.times(self(right)) - right) * self.weights
        return bool(
            np.abs(left).max(initial=0) <= share * np.abs(right * self.weights).max(initial=0)
        )

    def is_onto(self) -> bool:
        """Whether the rows are independent."""
        return bool(self.weights.all()) and self.meets(irregular(len(self.weights)) / self.weights)


def norm(vector: Vector) -> float:
    """Euclidean, with no square that could overflow or vanish."""
    largest = float(np.abs(vector).max(initial=0))
    return largest * float(np.linalg.norm(vector / largest)) if 0 < largest < inf else largest


@lru_cache(maxsize=256)
def irregular(size: int) -> Vector:
    """Fixed numbers between 1/2 and 1 in size, with no pattern."""
    values = np.random.default_rng(0).uniform(-0.5, 0.5, size)
    values += np.copysign(0.5, values)
    values.flags.writeable = False
    return values


def has_independent_rows(matrix: Matrix) -> bool:
    level = LeastNorm(matrix, matrix.levelled(np.ones(matrix.shape[1])))
    return level.is_onto() or LeastNorm(matrix, matrix.balanced()).is_onto()


def _by_singular_values(matrix: Matrix, damping: float) -> Callable[[Vector], Vector]:
    if not len(matrix.values):
        return lambda right: np.zeros(matrix.shape[1])
    left, values, right = np.linalg.svd(matrix.dense(), full_matrices=False)
    kept = values > 1e-13 * values[0]
    inverse = (right[kept].T / (values[kept] + damping / values[kept])) @ left[:, kept].T
    return lambda side: inverse @ side


def _by_factors(matrix: Matrix, damping: float) -> Callable[[Vector], Vector]:
    from scipy import sparse

    (rows, columns), stored = matrix.shape, matrix.sparse()
    if rows == columns and not damping and (factors := regular_factors(matrix)) is not None:
        return factors
    # The small lower block keeps the system regular where rows depend on each other.
    lower = sparse.eye_array(rows) * -(1e-14 + 1e5 * damping)
    blocks = [[sparse.eye_array(columns) * 1e-5, stored.T], [stored, lower]]
    both = sparse_lu(sparse.block_array(blocks, format="csc"))
    return lambda side: np.asarray(both.solve(np.concatenate([np.zeros(columns), side]))[:columns])


def regular_factors(matrix: Matrix) -> Callable[[Vector], Vector] | None:
    """A solver for a square matrix with entries near 1. None if it is singular, or nearly."""

    if not (matrix.largest(0, matrix.values).all() and matrix.largest(1, matrix.values).all()):
        return None
    try:
        solve: Callable[[Vector], Vector] = sparse_lu(matrix.sparse()).solve
    except RuntimeError:
        return None
    return solve if np.abs(solve(irregular(matrix.shape[0]))).max() < 1e14 else None


def among(mask: Mask, places: Places) -> Mask:
    """Those of the marked entries that stand at these places among them."""
    found = np.zeros(len(mask), dtype=bool)
    found[np.flatnonzero(mask)[places]] = True
    return found
