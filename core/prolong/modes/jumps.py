"""Jumps of differentiated unknowns that need no impulse.

Where the equations hold only a' - b', as for a floating capacitor, a and b may jump together.
"""

import numpy as np

from prolong.expressions.graph import JET
from prolong.modes.plant import Plant
from prolong.numerics.linear import LeastNorm, Matrix, irregular
from prolong.numerics.newton import Equations, Options, Status, newton
from prolong.numerics.projection import jacobian, satisfied
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.start.problem import Problem

_STEPS = 20


def _impulses(problem: Problem, t: float, y: Vector) -> Matrix:
    """From a jump, to the impulse in each written equation and the derivatives of that impulse."""
    whole, orders = jacobian(problem.written, t, y), np.zeros(len(y), dtype=np.intp)
    orders[: len(problem.keys)] = [order for _, order in problem.keys]
    count, own = whole.shape[0], orders[whole.columns]
    parts = [
        (whole.values[own > k], whole.rows[own > k] + k * count, whole.columns[own > k] - k - 1)
        for k in range(max(1, own.max(initial=0)))
    ]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return Matrix(values, rows, columns, (len(parts) * count, len(y)))


class _Slide(Equations[Vector, Vector, Vector]):
    """The constraints, and that the jump from `before` has no impulse."""

    def __init__(self, problem: Problem, t: float, before: Vector, moving: Mask) -> None:
        self.tape, self.t, self.before = problem.tape, t, before
        self.rows = problem.row_stage < problem.top
        self.moving = moving & (problem.stage < problem.top)
        self.impulses = _impulses(problem, t, before)

    def residual(self, point: Vector) -> Vector:
        here = self.tape.linearised(self.t, point)
        self._holds = satisfied(self.tape, here)[self.rows].all()
        return np.concatenate([here.residual[self.rows], self.impulses.times(point - self.before)])

    def judge_residual(self, point: Vector, residual: Vector) -> Status | None:
        return Status.SOLVED if self._holds else None

    def solver(self, point: Vector, residual: Vector) -> LeastNorm | None:
        upper = jacobian(self.tape, self.t, point).part(self.rows, self.moving)
        lower = self.impulses.part(np.ones(self.impulses.shape[0], dtype=bool), self.moving)
        lower = lower._replace(rows=lower.rows + upper.shape[0])
        values, rows, columns = map(np.concatenate, zip(upper[:3], lower[:3], strict=True))
        matrix = Matrix(values, rows, columns, (upper.shape[0] + lower.shape[0], upper.shape[1]))
        solve = LeastNorm(matrix, matrix.balanced())
        return solve if solve.meets(residual) else None

    def moved(self, point: Vector, step: Vector, share: float) -> Vector:
        point = point.copy()
        point[self.moving] -= share * step
        jump = np.abs(point - self.before)
        return np.where(jump <= 1e-14 * jump.max(), self.before, point)


def without_impulse(problem: Problem, t: float, before: Vector, moving: Mask) -> Vector | None:
    """A point on the constraints that a jump without impulse leads to, if there is one."""
    slide = _Slide(problem, t, before, moving)
    status, after = newton(slide, before, Options(_STEPS))
    if status is not Status.SOLVED:
        return None
    # A coefficient that the jump has changed must agree too.
    for impulses in (slide.impulses, _impulses(problem, t, after)):
        terms = impulses._replace(values=np.abs(impulses.values)).times(np.abs(after - before))
        if not (np.abs(impulses.times(after - before)) <= 1e-8 * terms).all():
            return None
    return after


def reaches_an_unknown(plant: Plant, t: float, before: Vector, after: Vector) -> bool:
    """Whether a jump between two readings puts an impulse into an unknown that was torn out."""
    nodes = plant.graph.nodes
    jumps = dict(zip(map(nodes.__getitem__, plant.leaves), (after - before).tolist(), strict=True))
    rates = np.array([jumps.get((op, j, q - 1), 0) * (op == JET) for op, j, q in jumps])
    plain = np.array([nodes[leaf][0] == JET and not nodes[leaf][2] for leaf in plant.shown])
    outputs, moved, apart = (
        plant.outputs(t, after + shift) for shift in (0, rates, rates * irregular(len(rates)))
    )
    least = 1e-6 * np.abs(apart - outputs) + 1e-12 * np.abs(outputs)
    return bool((plain & (np.abs(moved - outputs) > least)).any())
