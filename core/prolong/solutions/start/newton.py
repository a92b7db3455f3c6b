"""Gauss-Newton steps of least norm, on some equations and some entries of a vector."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from prolong.solutions.start.functions import Vector, VectorFunction

_STEPS = 80
_DENSE = 120
# A residual passes if it is this small beside the terms that make it up.
_TOLERANCE = 1e-10


def _least_step(
    values: Vector, places: tuple[Any, Any], shape: tuple[int, int], residual: Vector
) -> Vector:
    (rows, columns), entries = shape, (values, places)
    if max(shape) <= _DENSE:
        dense = np.zeros(shape)
        dense[places] = values
        return np.asarray(np.linalg.lstsq(dense, residual, rcond=1e-14)[0], dtype=float)
    matrix = sparse.csc_array(entries, shape=shape)
    if rows == columns:
        with suppress(RuntimeError):
            return np.asarray(splu(matrix).solve(residual))
    # The small lower block keeps the system regular where rows depend on each other.
    blocks = [
        [sparse.eye_array(columns) * 1e-4, matrix.T],
        [matrix, sparse.eye_array(rows) * -1e-13],
    ]
    solution = splu(sparse.block_array(blocks, format="csc")).solve(
        np.concatenate([np.zeros(columns), residual])
    )
    return np.asarray(solution[:columns])


def satisfied(function: VectorFunction, t: float, y: Vector) -> NDArray[np.bool_]:
    """For each equation, whether a tiny change of the values would make it exact."""
    size = np.abs(y) + 1e-4 * min(1.0, np.abs(y).max()) + 1e-100
    terms = (
        np.abs(np.nan_to_num(function.entries(t, y), posinf=0, neginf=0)) * size[function.columns]
    )
    scale = np.bincount(function.rows, terms, function.shape[0])
    return np.asarray(np.abs(function.residual(t, y)) <= _TOLERANCE * scale)


def project(
    function: VectorFunction, t: float, y: Vector, rows: NDArray[np.bool_], ease: Vector
) -> Vector | None:
    """A nearby vector that satisfies the rows. An entry moves in proportion to its ease."""
    free = np.flatnonzero(ease)
    kept = rows[function.rows] & (ease[function.columns] != 0)
    places = np.cumsum(rows)[function.rows[kept]] - 1, np.searchsorted(free, function.columns[kept])
    shape = int(rows.sum()), len(free)
    for _ in range(_STEPS if min(shape) else 0):
        residual = function.residual(t, y)[rows]
        values = function.entries(t, y)[kept] * ease[function.columns[kept]]
        if not residual.any() or not np.isfinite(residual).all() or not np.isfinite(values).all():
            break
        norms = np.sqrt(np.bincount(places[0], values * values, shape[0]))
        weights = 1 / np.where(norms > 0, norms, np.inf)
        step = np.zeros_like(y)
        step[free] = ease[free] * _least_step(
            values * weights[places[0]], places, shape, residual * weights
        )
        if np.abs(step).max() <= 1e-15 * np.abs(y).max() and satisfied(function, t, y)[rows].all():
            return y
        before = np.linalg.norm(residual * weights)
        for halving in range(25 if np.abs(step).max() > 1e-10 * np.abs(y).max() else 1):
            trial = y - step / 2**halving
            if np.linalg.norm(function.residual(t, trial)[rows] * weights) < before:
                break
        else:
            break
        y = trial
        if (np.abs(step) <= 1e-13 * np.abs(y)).all():
            break
    return y if satisfied(function, t, y)[rows].all() else None
