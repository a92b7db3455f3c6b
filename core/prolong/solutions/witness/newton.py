"""Newton's method at high precision, for blocks that have no witness modulo a prime."""

from prolong.algebra.zeros import DegenerateError
from prolong.engines.arithmetic import Floating
from prolong.engines.point import Point
from prolong.interface import Row, Scalar
from prolong.solutions.witness.plan import Block

_STARTS = 4
_STEPS = 120
_MOST_SHORT_STEPS = 8
_HALVINGS = 16


def newton(point: Point, block: Block) -> bool:
    """Move the block's jets to a simple zero. Later starts stray further from the guess."""
    arithmetic = point.arithmetic
    assert isinstance(arithmetic, Floating)
    singular = 0
    for start in range(_STARTS):
        try:
            if _converges(point, arithmetic, block):
                return True
        except DegenerateError:
            singular += 1
        except ZeroDivisionError:
            pass
        spread, arithmetic.spread = arithmetic.spread, 0.3 * 3**start
        point.redraw(block.solved + block.free)
        arithmetic.spread = spread
    if singular == _STARTS:
        raise DegenerateError
    return False


def _converges(point: Point, arithmetic: Floating, block: Block) -> bool:
    """Damped by the natural monotonicity test (Deuflhard), which no scaling of equations changes.

    Only quadratic convergence reaches full precision within the steps, so a multiple zero fails.
    The steps grow with the precision, as large numbers put the zero many halvings away.
    """
    magnitude, bits = arithmetic.context.mag, arithmetic.field.bits

    def size(step: Row) -> Scalar:
        return max(map(abs, step.values()))

    crawling = 0
    for count in range(max(_STEPS, bits // 3)):
        solve = point.space.engine.solver(
            point.jacobian(block.equations, block.solved), point.field
        )
        if solve is None:
            if count == 0:
                raise DegenerateError
            return False
        step = solve(point.values(block.equations))
        start = {jet: point[jet] for jet in step}
        for halving in range(_HALVINGS):
            for jet, change in step.items():
                point[jet] = start[jet] - arithmetic.reduce(change) / 2**halving
            if magnitude(size(step)) < -bits * 5 // 8:
                return True
            try:
                if size(solve(point.values(block.equations))) < size(step):
                    break
            except ZeroDivisionError:
                continue
        else:
            return False
        crawling += halving > 3
        if crawling > _MOST_SHORT_STEPS:
            return False
    return False
