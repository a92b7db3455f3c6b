"""Complex zeros at high precision, for blocks that have no witness modulo a prime."""

from prolong.algebra.zeros import DegenerateError
from prolong.engines.arithmetic import Floating
from prolong.engines.point import Point
from prolong.interface import Row, Scalar, Solver
from prolong.numerics.newton import Equations, Options, Status, newton
from prolong.solutions.witness.plan import Block

_STARTS = 4


class _ComplexBlock(Equations[Row, list[Scalar], Row]):
    """Only quadratic convergence reaches full precision in time, so a multiple zero fails."""

    def __init__(self, point: Point, arithmetic: Floating, block: Block) -> None:
        self.point, self.arithmetic, self.block = point, arithmetic, block

    def residual(self, point: Row) -> list[Scalar] | None:
        self.point.write(point, point.values())
        try:
            return self.point.values(self.block.equations)
        except ZeroDivisionError:
            return None

    def solver(self, point: Row, residual: list[Scalar]) -> Solver | None:
        rows = self.point.jacobian(self.block.equations, self.block.solved)
        return self.point.space.engine.solver(rows, self.point.field)

    def size(self, step: Row) -> float:
        return float(self.arithmetic.context.log(max(map(abs, step.values())), 2))

    def moved(self, point: Row, step: Row, share: float) -> Row:
        reduce = self.arithmetic.reduce
        return point | {jet: point[jet] - reduce(change) * share for jet, change in step.items()}

    def judge_step(self, point: Row, residual: list[Scalar], step: Row) -> Status | None:
        if self.size(step) >= -self.arithmetic.field.bits * 5 // 8:
            return None
        self.point.subtract(step)
        return Status.SOLVED


def complex_root(point: Point, block: Block) -> bool:
    """Move the block's jets to a simple zero. Later starts stray further from the guess."""
    arithmetic = point.arithmetic
    assert isinstance(arithmetic, Floating)
    equations, singular_starts = _ComplexBlock(point, arithmetic, block), 0
    # The steps grow with the precision, as large numbers put the zero many halvings away.
    options = Options(max(120, arithmetic.field.bits // 3), halvings=16, short=3, most_short=8)
    for attempt in range(_STARTS):
        start = dict(zip(block.solved, point.read(block.solved), strict=True))
        try:
            status, end = newton(equations, start, options)
        except ZeroDivisionError:
            status, end = Status.OUTSIDE, start
        if status is Status.SOLVED:
            return True
        singular_starts += status is Status.SINGULAR and end is start
        spread, arithmetic.spread = arithmetic.spread, 0.3 * 3**attempt
        point.redraw(block.solved + block.free)
        arithmetic.spread = spread
    if singular_starts == _STARTS:
        raise DegenerateError
    return False
