"""Gauss-Newton steps of least norm, on some equations and some entries of a vector.

An entry's `ease` is 0 if it is held, `FREE` if its moves cost nothing, and else the size that its
moves are measured by. No test here depends on the units of an equation or of an entry.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from prolong.solutions.start.linear import LeastNorm, Matrix, irregular, norm
from prolong.solutions.start.tape import Linearisation, Mask, Tape, Vector

FREE = inf

_STEPS = 70
_PATIENT_STEPS = 250
# A residual passes if it is this small beside the terms that make it up.
_TOLERANCE = 1e-12
_ROUNDING = 4e-16
# How much more easily a free entry moves than a measured one of like effect.
_EASE = 1e4


def jacobian(tape: Tape, t: float, y: Vector, entries: Vector | None = None) -> Matrix:
    """With zero for each entry that is only a rounding error, as cos(y) is at y = pi/2."""
    entries = tape.entries(t, y) if entries is None else entries
    shaken = tape.entries(t * (1 + 2.0**-44), y * (1 + 2.0**-44 * irregular(len(y))))
    with np.errstate(all="ignore"):
        noise = np.abs(shaken - entries) > np.abs(entries) / 4
    return Matrix(np.where(noise, 0, entries), tape.rows, tape.columns, tape.shape)


def satisfied(tape: Tape, found: Linearisation, tolerance: float = _TOLERANCE) -> Mask:
    """For each equation, whether a tiny change of the values would make it exact."""
    slopes = np.where(np.isfinite(found.entries), np.abs(found.entries), 0)
    floor = 1e-60 * np.bincount(tape.rows, slopes, tape.shape[0])
    return np.abs(found.residual) <= np.minimum(tolerance * found.sizes + floor, 1e300)


class Local:
    """The equations near one point, as a linear system in the entries that can move."""

    def __init__(
        self, tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector, found: Linearisation
    ) -> None:
        whole = jacobian(tape, t, y, found.entries)
        # Where a derivative is infinite, the entry stays until the others have settled.
        self.moving = ease > 0
        self.moving[whole.columns[rows[whole.rows] & ~np.isfinite(whole.values)]] = False
        self.matrix = whole.part(rows, self.moving)
        self._ease, self._sizes = ease[self.moving], np.abs(y[self.moving])

    def solver(self, right: Vector, damping: float = 0) -> LeastNorm:
        """In the natural scales, or in balanced ones if only those reach the right side."""
        matrix, scales = self.matrix, self._scales(right)
        if matrix.shape[0] == matrix.shape[1] and not damping:
            level = LeastNorm(matrix, matrix.levelled(scales))
            if level.is_onto():
                return level
        natural = LeastNorm(matrix, scales, damping)
        if damping or natural.meets(right):
            return natural
        balanced = LeastNorm(matrix, matrix.balanced())
        return balanced if balanced.meets(right) else natural

    def _scales(self, right: Vector) -> Vector:
        matrix, free = self.matrix, self._ease == FREE
        scales = np.where(free, 0, self._ease)
        if free.all():
            return np.where(self._sizes > 0, self._sizes, 1)
        # A free entry's scale is the least move that matters in some row.
        for _ in range(3):
            terms = matrix.largest(0, matrix.values * scales[matrix.columns])
            terms = np.where(terms > 0, np.maximum(terms, np.abs(right)), np.inf)
            effect = matrix.largest(1, matrix.values / terms[matrix.rows])
            scales = np.where((scales == 0) & (effect > 1e-200), 1 / effect, scales)
        scales = np.where(free, np.maximum(scales, self._sizes), scales)
        return np.where(free, _EASE * np.where(scales > 0, scales, 1), scales)

    def spread(self, step: Vector) -> Vector:
        found = np.zeros(len(self.moving))
        found[self.moving] = step
        return found


def project(
    tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector, patient: bool = False
) -> Vector | None:
    """A nearby vector that satisfies the rows. If `patient`, by the slower and surer steps."""
    peak, crawling, damping, passed = np.abs(y), 0, 1e-3, None
    for count in range(_PATIENT_STEPS if patient else _STEPS):
        found = tape.linearised(t, y)
        if not np.isfinite(found.residual[rows]).all():
            break
        exact = satisfied(tape, found, _ROUNDING)[rows]
        if satisfied(tape, found)[rows].all():
            if exact.all() or passed is not None or not count:
                return y
            passed = y
        elif passed is not None:
            break
        elif count % 4 == 3 and (zeroed := _zeroed(tape, t, y, rows, ease, peak)) is not None:
            return zeroed
        local = Local(tape, t, y, rows, ease, found)
        right = np.where(exact, 0, found.residual[rows])

        def residual(at: Vector) -> Vector:
            return tape.residual(t, at)[rows]

        if patient and damping > 1e-12:
            trial, damping = _damped_step(local, residual, y, right, damping)
        else:
            trial, halvings = _newton_step(local, residual, y, right)
            crawling += halvings > 5
        if trial is None or crawling > (40 if patient else 6):
            break
        y, peak = trial, np.maximum(peak, np.abs(trial))
    return _zeroed(tape, t, y, rows, ease, peak) if passed is None else passed


def _zeroed(
    tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector, peak: Vector
) -> Vector | None:
    """Steps only approach a zero that is a multiple root, or the edge of a domain."""
    small = (ease > 0) & (y != 0) & (np.abs(y) < 1e-4 * peak)
    trial = np.where(small, 0, y)
    good = small.any() and satisfied(tape, tape.linearised(t, trial))[rows].all()
    return trial if good else None


def _newton_step(
    local: Local, residual: Callable[[Vector], Vector], y: Vector, right: Vector
) -> tuple[Vector | None, int]:
    """Damped by the natural monotonicity test (Deuflhard, 2004), and how often it was halved."""
    solve = local.solver(right)
    step = solve(right)
    size = norm(step / solve.scales)
    # The solver's rounding would turn an exact zero into a tiny value, with a scale to match.
    step = local.spread(np.where(np.abs(step / solve.scales) < 1e-15 * size, 0, step))
    progress = norm(local.matrix.times(step[local.moving]) * solve.weights)
    # Nearly all of the residual lies out of reach: the equations contradict each other here.
    if not 1e-3 * norm(right * solve.weights) < progress < np.inf:
        return None, 0
    # The rounding errors of the rows that hold must not hide the progress of the others.
    ignored = (right == 0) & (np.abs(step) <= 1e-9 * np.abs(y).max()).all()
    for halvings in range(40):
        trial = y - step / 2**halvings
        trial[np.abs(trial) < 1e-13 * np.abs(y)] = 0
        after = residual(trial)
        if norm(solve(np.where(ignored, 0 * after, after)) / solve.scales) < size:
            return trial, halvings
    return None, 0


def _damped_step(
    local: Local, residual: Callable[[Vector], Vector], y: Vector, right: Vector, damping: float
) -> tuple[Vector | None, float]:
    """A step of Levenberg and Marquardt, and the damping for the next."""
    while damping < 1e8:
        solve = local.solver(right, damping)
        trial = y - local.spread(solve(right))
        before, after = (norm(r * solve.weights) for r in (right, residual(trial)))
        if after < before:
            return trial if after < (1 - 1e-6) * before else None, damping / 8
        damping *= 8
    return None, damping
