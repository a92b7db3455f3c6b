"""Gauss-Newton steps of least norm, on some equations and some entries of a vector.

An entry's `ease` is 0 if it is held, `FREE` if its moves cost nothing, and else the size that its
moves are measured by. No test here depends on the units of an equation or of an entry.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from prolong.numerics.linear import LeastNorm, Matrix, irregular, norm
from prolong.numerics.newton import Equations, Options, Status, bits, newton
from prolong.numerics.tape import Linearisation, Mask, Tape, Vector

FREE = inf

_USUAL = Options(steps=70, halvings=40)
_CAUTIOUS, _PATIENT = Options(steps=250), Options(steps=250, halvings=40, most_short=40)
_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e8
# A residual passes if it is this small beside the terms that make it up.
_TOLERANCE = 1e-12
_ROUNDING = 4e-16
# How much more easily a free entry moves than a measured one of like effect.
_EASE = 1e4
_MANY = 500


def jacobian(tape: Tape, t: float, y: Vector, entries: Vector | None = None) -> Matrix:
    """With zero for each entry that is only a rounding error, as cos(y) is at y = pi/2."""
    entries = tape.entries(t, y) if entries is None else entries
    shaken = tape.entries(t * (1 + 2.0**-44), y * (1 + 2.0**-44 * irregular(len(y))))
    with np.errstate(all="ignore"):
        noise = np.abs(shaken - entries) > np.abs(entries) / 4
    return Matrix(np.where(noise, 0, entries), tape.rows, tape.columns, tape.shape)


def satisfied(tape: Tape, here: Linearisation, tolerance: float = _TOLERANCE) -> Mask:
    """For each equation, whether a tiny change of the values would make it exact."""
    slopes = np.where(np.isfinite(here.entries), np.abs(here.entries), 0)
    floor = 1e-60 * np.bincount(tape.rows, slopes, tape.shape[0])
    return np.abs(here.residual) <= np.minimum(tolerance * here.sizes + floor, 1e300)


class Local:
    """The equations near one point, as a linear system in the entries that can move."""

    def __init__(
        self, tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector, here: Linearisation
    ) -> None:
        whole = jacobian(tape, t, y, here.entries)
        # Where a derivative is infinite, the entry stays until the others have settled.
        self.moving = ease > 0
        self.moving[whole.columns[rows[whole.rows] & ~np.isfinite(whole.values)]] = False
        self.matrix = whole.part(rows, self.moving)
        self._ease, self._sizes = ease[self.moving], np.abs(y[self.moving])

    def solver(self, right: Vector, damping: float = 0) -> LeastNorm:
        """In the natural scales, or in balanced ones if only those reach the right side."""
        matrix, scales = self.matrix, self._scales(right)
        if matrix.shape[0] == matrix.shape[1] and not damping:
            # No scale changes this solution. Among many values, some are only rounding errors,
            # and would make poor scales.
            choices = [np.ones(len(scales)), scales] if len(scales) > _MANY else [scales]
            for choice in choices:
                if (level := LeastNorm(matrix, matrix.levelled(choice))).is_onto():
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


class _Rows(Equations[Vector, Vector, Vector]):
    """Some rows of a tape. Once they pass, one more step is taken, to reach rounding level."""

    def __init__(self, tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector) -> None:
        self.tape, self.t, self.rows, self.ease = tape, t, rows, ease
        self.solution: Vector | None = None
        self._peak, self._count = np.abs(y), 0

    def residual(self, point: Vector) -> Vector | None:
        """With 0 for each row that holds as well as rounding allows."""
        self._here = here = self.tape.linearised(self.t, point)
        self._peak, self._count = np.maximum(self._peak, np.abs(point)), self._count + 1
        if not np.isfinite(here.residual[self.rows]).all():
            return None
        return np.where(satisfied(self.tape, here, _ROUNDING), 0, here.residual)[self.rows]

    def trial_residual(self, point: Vector) -> Vector:
        after = self.tape.residual(self.t, point)[self.rows]
        return np.where(self._ignored, 0 * after, after)

    def judge_residual(self, point: Vector, residual: Vector) -> Status | None:
        if satisfied(self.tape, self._here)[self.rows].all():
            is_last = not residual.any() or self.solution is not None or self._count == 1
            self.solution = point
            return Status.SOLVED if is_last else None
        if self.solution is None and not self._count % 4:
            self.solution = self.zeroed(point)
        return None if self.solution is None else Status.SOLVED

    def zeroed(self, y: Vector) -> Vector | None:
        """Steps only approach a zero that is a multiple root, or the edge of a domain."""
        small = (self.ease > 0) & (y != 0) & (np.abs(y) < 1e-4 * self._peak)
        if not small.any():
            return None
        trial = np.where(small, 0, y)
        holds = satisfied(self.tape, self.tape.linearised(self.t, trial))[self.rows].all()
        return trial if holds else None

    def solver(self, point: Vector, residual: Vector) -> Callable[[Vector], Vector] | None:
        self._local = Local(self.tape, self.t, point, self.rows, self.ease, self._here)
        self._solve = self._local.solver(residual)
        return self._solve

    def judge_step(self, point: Vector, residual: Vector, step: Vector) -> Status | None:
        solve = self._solve
        # The solver's rounding would turn an exact zero into a tiny value, with a scale to match.
        step[np.abs(step / solve.scales) < 1e-15 * norm(step / solve.scales)] = 0
        # The rounding errors of the rows that hold must not hide the progress of the others.
        self._ignored = (residual == 0) & (np.abs(step) <= 1e-9 * np.abs(point).max()).all()
        progress = norm(self._local.matrix.times(step) * solve.weights)
        # Otherwise nearly all of the residual lies out of reach of the entries that may move.
        return None if 1e-3 * norm(residual * solve.weights) < progress < inf else Status.STALLED

    def size(self, step: Vector) -> float:
        return bits(norm(step / self._solve.scales))

    def moved(self, point: Vector, step: Vector, share: float) -> Vector:
        trial = point - share * self._local.spread(step)
        trial[np.abs(trial) < 1e-13 * np.abs(point)] = 0
        return trial


class _CautiousRows(_Rows):
    """With the shorter steps of Levenberg and Marquardt, until those are no longer needed."""

    damping = 1e-3

    def solver(self, point: Vector, residual: Vector) -> Callable[[Vector], Vector] | None:
        self._local = local = Local(self.tape, self.t, point, self.rows, self.ease, self._here)
        while _LEAST_DAMPING < self.damping < _MOST_DAMPING:
            self._solve = solve = local.solver(residual, self.damping)
            trial = self.tape.residual(self.t, point - local.spread(solve(residual)))[self.rows]
            before, after = norm(residual * solve.weights), norm(trial * solve.weights)
            if after < (1 - 1e-6) * before:
                self.damping /= 8
                return solve
            self.damping = _MOST_DAMPING if after < before else 8 * self.damping
        return None

    def judge_step(self, point: Vector, residual: Vector, step: Vector) -> Status | None:
        return None


def project(
    tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector, patient: bool = False
) -> Vector | None:
    """A nearby vector that satisfies the rows. If `patient`, by the slower and surer steps."""
    if patient:
        cautious = _CautiousRows(tape, t, y, rows, ease)
        _, y = newton(cautious, y, _CAUTIOUS)
        if cautious.solution is not None or cautious.damping > _LEAST_DAMPING:
            return cautious.zeroed(y) if cautious.solution is None else cautious.solution
    equations = _Rows(tape, t, y, rows, ease)
    _, y = newton(equations, y, _PATIENT if patient else _USUAL)
    return equations.zeroed(y) if equations.solution is None else equations.solution
