"""From the certificate's point to one of the checker's own, on the same family of solutions.

Every value is moved at random, the time and the parameters too. Newton's method then brings the
pivots back onto the equations. If the rows without a pivot vanish as well, all else was free.
"""

from collections.abc import Callable

from gmpy2 import exp2, mpfr

from prolong.expressions.graph import JET
from prolong_checker.array import Array, Point
from prolong_checker.elimination import Elimination
from prolong_checker.gauge import Gauge, Number, Residues
from prolong_checker.taylor import Values


class TooFarError(Exception):
    """Newton's method did not converge. A shorter move may do."""


def moved(point: Point, gauge: Gauge) -> Point:
    return {key: list(map(gauge.moved, jet)) for key, jet in point.items()}


def factored(
    array: Array, values: tuple[Values, Values], gauge: Gauge, is_free: Callable[[int], bool]
) -> Elimination:
    rows = array.jacobian(*values, gauge)
    return Elimination([{c: v for c, v in row.items() if not is_free(c)} for row in rows], gauge)


def _stepped(point: Point, step: dict[int, Number], n: int) -> Point:
    found = {key: list(jet) for key, jet in point.items()}
    for column, change in step.items():
        found[JET, column % n][column // n] -= change
    return found


def solved(array: Array, point: Point, solver: Elimination, gauge: Gauge) -> tuple[Point, Point]:
    """The solution, and where it would be if the equations were shaken."""
    n, columns = array.unknowns, {pivot.column for pivot in solver.pivots}
    if isinstance(gauge, Residues):
        # Hensel's lemma: each step gains a factor of the prime.
        for _ in range(gauge.power - 1):
            point = _stepped(point, solver.solve(array.residual(array.values(point))), n)
        return point, point
    scales = {c: abs(point[JET, c % n][c // n]) for c in columns}
    best, idle, count = mpfr("inf"), 0, 0
    while idle < 3 and best > exp2(-gauge.bits):
        step = solver.solve(array.residual(array.values(point)))
        if not count:
            scales = {c: max(scale, abs(step[c])) or 1 for c, scale in scales.items()}
        size = max((abs(change) / scales[c] for c, change in step.items()), default=mpfr(0))
        if size > 2**64:
            raise TooFarError
        point, count = _stepped(point, step, n), count + 1
        best, idle = (size, 0) if 16 * size < best else (best, idle + 1)
        # Each step with an old Jacobian gains only as many bits as that one had right.
        if count % 8 == 0 and best > exp2(-gauge.bits // 4):
            rough = gauge.rough(gauge.bits // 2)
            fresh = factored(
                array, array.both(point, point, rough), rough, lambda column: column not in columns
            )
            solver = fresh if len(fresh.pivots) == len(columns) else solver
    if best > exp2(-gauge.bits // 2):
        raise TooFarError
    # These are guesses. The caller tests the equations at the point that results.
    for c, scale in scales.items():
        if abs(point[JET, c % n][c // n]) < scale * exp2(-3 * gauge.bits // 4):
            point[JET, c % n][c // n] *= 0
    noise = solver.solve(array.residual(array.values(point, gauge.shaken)))
    return point, _stepped(point, noise, n)
