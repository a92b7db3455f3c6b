"""A box that holds a true zero of some equations, by Newton's method and Kantorovich's test."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from math import inf

from prolong.engines.real_point import RealPoint
from prolong.engines.verification import inverse_bound
from prolong.interface import Reals, Row, Scalar, Solver
from prolong.numerics.newton import Equations, Options, Status, newton

# A solver for the Jacobian at the point as it then is.
Factoriser = Callable[[], Solver | None]

_STEPS = 200
_FACTORISATIONS = 12
# In bits.
_DIVERGED = 10**9


def enclose(
    point: RealPoint, equations: list[int], variables: list[int], hint: Solver | None = None
) -> list[int] | None:
    """From near a simple zero, leave a box around it in the point. Returns the variables that were
    solved for, and the others keep their values. None if no simple zero can be shown there.

    `hint` solves for a matrix near the Jacobian.
    """
    start, rough = point.read(variables), hint is not None
    rows = partial(point.enclosed_jacobian, equations, variables)

    def quick() -> Solver | None:
        nonlocal rough, hint
        solve, hint = hint, None
        solve = solve or point.rough_solver(own := rows())
        rough |= solve is not None
        return solve or point.reals.solver(own)

    solved = _enclosed(point, equations, variables, quick)
    if solved is not None or not rough:
        return solved
    point.write(variables, start)
    return _enclosed(point, equations, variables, lambda: point.reals.solver(rows()))


def _enclosed(
    point: RealPoint, equations: list[int], variables: list[int], solver: Factoriser
) -> list[int] | None:
    reals = point.reals
    with point.working():
        # A factorisation is kept while each step with it gains a fair share of the precision.
        steps = _Midpoints(point, equations, solver)
        status, _ = newton(steps, None, Options(_STEPS, keep=point.bits / 14))
        if status is not Status.SOLVED or steps.solve is None:
            return None
        solve, columns, residual = steps.solve, steps.columns, steps.residual_size
        middle = point.read(columns)
        # The inverse is bounded on a box that is far wider than the one that it then shows.
        wide = int(max(residual, -2 * point.bits) // 2)
        point.write(columns, _all_widened(reals, middle, wide))
        try:
            rows = point.enclosed_jacobian(equations, variables)
            bound = inverse_bound(reals, rows, solve, point.random)
        except ZeroDivisionError:
            bound = None
        shown = bound is not None and bound + residual + 1 <= wide
        radius = (bound or 0) + residual + 1 if shown else -inf
        point.write(columns, _all_widened(reals, middle, radius))
    return columns if shown else None


def widened(reals: Reals, value: Scalar, size: float) -> Scalar:
    return value if size == -inf else reals.widened(value, int(size))


def _all_widened(reals: Reals, values: list[Scalar], size: float) -> Iterable[Scalar]:
    if size == -inf:
        return values
    return map(operator.add, values, repeat(reals.widened(reals.number(0), int(size))))


class _Midpoints(Equations[None, list[Scalar], Row]):
    """The values stand in the point itself, and `columns` are those that the steps move."""

    def __init__(self, point: RealPoint, equations: list[int], factoriser: Factoriser) -> None:
        self.point, self.equations, self.factoriser = point, equations, factoriser
        self.solve: Solver | None = None
        self.columns: list[int] = []
        self.residual_size = self._size = inf
        self._factorisations, self._is_fresh = 0, False

    def residual(self, point: None) -> list[Scalar]:
        values = self.point.values(self.equations)
        self.residual_size = max(map(self.point.reals.size, values))
        return values

    def judge_residual(self, point: None, residual: list[Scalar]) -> Status | None:
        is_exact = self._size < -2 * self.point.bits
        if self.solve and (is_exact or all(map(self.point.reals.holds_zero, residual))):
            return Status.SOLVED
        return None

    def solver(self, point: None, residual: list[Scalar]) -> Solver | None:
        self._factorisations, self._is_fresh = self._factorisations + 1, True
        self.solve = self.factoriser() if self._factorisations <= _FACTORISATIONS else None
        return self.solve

    def judge_step(self, point: None, residual: list[Scalar], step: Row) -> Status | None:
        reals, bits = self.point.reals, self.point.bits
        is_fresh, self._is_fresh = self._is_fresh, False
        if is_fresh:
            self.columns = list(step)
            self._present = self.point.read(self.columns)
        before, self._size = self._size, max(-_DIVERGED, *map(reals.size, step.values()))
        if max(self._size, self.residual_size) > _DIVERGED:
            return Status.STALLED
        if self._size <= before - 8:
            return None
        # The rounding of the largest value sets the floor.
        floor = max(max(map(reals.size, self._present)), -bits // 2) - bits * 5 // 8
        if self._size < floor or self.residual_size <= max(map(reals.spread, residual)) + 8:
            return Status.SOLVED
        return Status.STALLED if is_fresh and self._factorisations > 3 else None

    def size(self, step: Row) -> float:
        return self._size

    def moved(self, point: None, step: Row, share: float) -> None:
        changes = map(step.__getitem__, self.columns)
        middle = self.point.reals.middle
        self._present = list(map(middle, map(operator.sub, self._present, changes)))
        self.point.write(self.columns, self._present)
