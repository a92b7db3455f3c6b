"""Jumps of differentiated unknowns that need no impulse.

Where the equations hold only a' - b', as for a floating capacitor, a and b may jump together.
"""

import numpy as np

from prolong.expressions.graph import JET
from prolong.modes.plant import Plant
from prolong.solutions.start.linear import LeastNorm, Matrix, irregular
from prolong.solutions.start.newton import jacobian, satisfied
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.tape import Mask, Vector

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


def without_impulse(problem: Problem, t: float, before: Vector, moving: Mask) -> Vector | None:
    """A point on the constraints that a jump without impulse leads to, if there is one."""
    tape, rows, y = problem.tape, problem.row_stage < problem.top, before.copy()
    moving = moving & (problem.stage < problem.top)
    impulses = _impulses(problem, t, before)
    everything = np.ones(impulses.shape[0], dtype=bool)
    for _ in range(_STEPS):
        found = tape.linearised(t, y)
        if satisfied(tape, found)[rows].all():
            # A coefficient that the jump has changed must agree too.
            for own in (impulses, _impulses(problem, t, y)):
                terms = own._replace(values=np.abs(own.values)).times(np.abs(y - before))
                if not (np.abs(own.times(y - before)) <= 1e-8 * terms).all():
                    return None
            return y
        upper, lower = jacobian(tape, t, y).part(rows, moving), impulses.part(everything, moving)
        lower = lower._replace(rows=lower.rows + upper.shape[0])
        values, places, columns = map(np.concatenate, zip(upper[:3], lower[:3], strict=True))
        matrix = Matrix(values, places, columns, (upper.shape[0] + lower.shape[0], upper.shape[1]))
        right = np.concatenate([found.residual[rows], impulses.times(y - before)])
        if not (solve := LeastNorm(matrix, matrix.balanced())).meets(right):
            return None
        y[moving] -= solve(right)
        y = np.where(np.abs(y - before) <= 1e-14 * np.abs(y - before).max(), before, y)
    return None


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
