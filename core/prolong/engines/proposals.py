"""Solutions of a large, well-conditioned system of balls, from a factorisation in floats.

They are only proposals. Each is refined, and verified in the engine's balls.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from prolong.algebra.sparse_lu import sparse_lu
from prolong.interface import Reals, Row, Scalar, Solver

# With a larger inverse, a step of refinement would gain too few bits.
_LARGEST_INVERSE = 1e8
_RANGE = 1e100


def float_solver(reals: Reals, rows: Sequence[Row]) -> Solver | None:
    """None unless the matrix is square, and floats do it justice."""
    columns = list(dict.fromkeys(chain.from_iterable(rows)))
    if len(columns) != len(rows) or not all(rows):
        return None
    place = {column: k for k, column in enumerate(columns)}
    values = _floats(reals, chain.from_iterable(row.values() for row in rows))
    indices = np.fromiter(map(place.__getitem__, chain.from_iterable(rows)), np.int32)
    starts = np.cumsum([0, *map(len, rows)])
    return proposing_solver(reals, csr_matrix((values, indices, starts)), columns)


def proposing_solver(reals: Reals, matrix: Any, columns: Sequence[int]) -> Solver | None:
    """The same for a square matrix of floats in compressed rows, whose columns have these names."""
    values, indices, starts = matrix.data.copy(), matrix.indices, matrix.indptr
    if not np.diff(starts).all():
        return None
    heights, widths = np.maximum.reduceat(np.abs(values), starts[:-1]), np.zeros(len(columns))
    if not ((heights > 1 / _RANGE) & (heights < _RANGE)).all():
        return None
    values /= np.repeat(heights, np.diff(starts))
    np.maximum.at(widths, indices, np.abs(values))
    if widths.min() < 1 / _RANGE:
        return None
    try:
        factors = sparse_lu(csr_matrix((values / widths[indices], indices, starts)).tocsc())
    except RuntimeError:
        return None
    if not np.abs(factors.solve(np.cos(np.arange(len(columns)) ** 2))).max() < _LARGEST_INVERSE:
        return None

    def solve(right: Sequence[Scalar]) -> Row:
        found = factors.solve(_floats(reals, right) / heights) / widths
        return dict(zip(columns, map(reals.number, np.nan_to_num(found).tolist()), strict=True))

    return solve


def _floats(reals: Reals, balls: Iterable[Scalar]) -> NDArray[np.float64]:
    return np.fromiter(map(float, map(reals.middle, balls)), float)
