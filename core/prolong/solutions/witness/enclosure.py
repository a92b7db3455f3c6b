"""A box that holds a true zero of some equations, by Newton's method and Kantorovich's test."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from itertools import repeat
from math import inf

from prolong.engines.real_point import RealPoint
from prolong.engines.verification import inverse_bound
from prolong.interface import Reals, Scalar, Solver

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
        solved = _converged(point, equations, variables, solver)
        if solved is None:
            return None
        solve, columns, residual = solved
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


def _converged(
    point: RealPoint, equations: list[int], variables: list[int], solver: Factoriser
) -> tuple[Solver, list[int], float] | None:
    """A factorisation is kept while each step with it gains a fair share of the precision."""
    reals = point.reals
    solve, columns, before, left = None, [], inf, _FACTORISATIONS
    for _ in range(_STEPS):
        values = point.values(equations)
        residual = max(map(reals.size, values))
        if solve is not None and all(map(reals.holds_zero, values)):
            return solve, columns, residual
        fresh = solve is None
        if solve is None:
            solve, left = solver(), left - 1
            if solve is None or left < 0:
                return None
        step = solve(values)
        if fresh:
            present = point.read(columns := list(step))
        changes = list(map(step.__getitem__, columns))
        size = max(-_DIVERGED, *map(reals.size, changes))
        if max(size, residual) > _DIVERGED:
            return None
        # The rounding of the largest value sets the floor.
        if size > before - 8:
            largest = max(map(reals.size, present))
            floor = max(largest, -point.bits // 2) - point.bits * 5 // 8
            if size < floor or residual <= max(map(reals.spread, values)) + 8:
                return solve, columns, residual
            if fresh and left < _FACTORISATIONS - 3:
                return None
        present = list(map(reals.middle, map(operator.sub, present, changes)))
        point.write(columns, present)
        if size < -2 * point.bits:
            return solve, columns, max(map(reals.size, point.values(equations)))
        if not fresh and size > before - point.bits / 14:
            solve = None
        before = size
    return None
