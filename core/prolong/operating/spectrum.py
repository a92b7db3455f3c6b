"""Eigenvalues, and whether they show stability beyond their own errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance, qr

from prolong.numerics.linear import irregular
from prolong.numerics.tape import Mask, Vector
from prolong.operating.state_space import SHAKE, Tangent, without_noise

# How many of Newton's steps a multiple root may still be away, which bounds its multiplicity.
_STEPS_AWAY = 8
# A state below this share of the largest value may be only a rounding error.
_SIZEABLE = 1e-6


def _rounding(matrix: Vector) -> float:
    """The backward error of the QR algorithm, with room to spare."""
    size = np.abs(matrix_balance(matrix)[0]).sum(axis=0).max(initial=0) if matrix.size else 0
    return float(8 * len(matrix) * np.finfo(float).eps * size)


def _recurs(matrix: Vector, found: Vector) -> Mask:
    """A slow pole may be accurate beside far quicker ones. Then other roundings give it too."""
    shaken = matrix * (SHAKE * irregular(matrix.size).reshape(matrix.shape))
    recurs = np.ones(len(found), dtype=bool)
    for other in map(np.linalg.eigvals, (matrix + shaken, matrix - shaken)):
        nearest = other[np.abs(found[:, None] - other).argmin(axis=1)]
        recurs &= np.abs(nearest.real - found.real) < 1e-3 * np.abs(found.real)
    return recurs


def eigenvalues(matrix: Vector) -> tuple[complex, ...]:
    """By real part, and then by imaginary part. A real part that is only rounding is 0."""
    found = np.linalg.eigvals(matrix)
    is_noise = np.abs(found.real) <= _rounding(matrix)
    if found.real[is_noise].any():
        is_noise &= ~_recurs(matrix, found)
    values = map(complex, np.where(is_noise, 0, found.real), found.imag + 0.0)
    return tuple(sorted(values, key=lambda value: (float(f"{value.real:.10g}"), value.imag)))


class Spectrum(NamedTuple):
    eigenvalues: tuple[complex, ...]
    # None on the margin.
    stable: bool | None
    # Whether no eigenvalue may be 0, so that no other steady state is arbitrarily near.
    is_isolated: bool
    # The largest share by which Newton's next step would make a state grow.
    drift: float = 0


def _within(matrix: Vector, totals: Vector, bound: Sequence[int]) -> tuple[Vector, Vector]:
    """On the subspace where the totals stay, and a basis of that."""
    free = np.setdiff1d(np.arange(len(matrix)), bound)
    basis = np.eye(len(matrix))[:, free]
    basis[bound] = -np.linalg.lstsq(totals[:, bound], totals[:, free])[0] if len(bound) else 0
    return matrix[free] @ basis, basis


def spectrum(tangent: Tangent) -> Spectrum:
    """At a steady state. The tangent's outputs are the conserved totals.

    The point may be a multiple root, which floats find only roughly. So the eigenvalues are also
    taken further along Newton's step, and what changes there is not trusted.
    """
    matrix, totals = map(without_noise, tangent.matrices(), tangent.matrices(shake=SHAKE))
    totals = totals[totals.any(axis=1)]
    totals = totals / np.abs(totals).max(axis=1, initial=0, keepdims=True)
    bound = list(qr(totals, pivoting=True)[2][: len(totals)]) if totals.size else []
    own, basis = _within(matrix, totals, bound)
    if not own.size:
        return Spectrum((), True, True)
    step = basis @ np.linalg.lstsq(own, -np.delete(tangent.rates, bound))[0]
    y = tangent.machine.y
    further = y + _STEPS_AWAY * tangent.moves(y) @ step
    states = y[tangent.places]
    is_sizeable = np.abs(states) > _SIZEABLE * np.abs(y).max()
    others = tangent.matrices(shake=SHAKE)[0], tangent.matrices(further)[0]
    spectra = np.array([eigenvalues(_within(m, totals, bound)[0]) for m in (matrix, *others)])

    def sign(values: Vector) -> float:
        error = 4 * np.abs(values - values[0]).max() + _rounding(own)
        return float(np.sign(values[0])) if abs(values[0]) > error else 0

    side = sign(spectra.real.max(axis=1))
    return Spectrum(
        tuple(spectra[0].tolist()),
        side < 0 if side else None,
        sign(np.abs(spectra).min(axis=1)) > 0,
        float((step / states)[is_sizeable].max(initial=0)),
    )
