"""Along the solutions, to the point where some entries are nearest to their targets."""

import numpy as np

from prolong.numerics.linear import norm
from prolong.numerics.projection import FREE, Local, project
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.solutions.start.problem import Problem

_STEPS = 80
_EVALUATIONS = 2_000
_MANY = 500


def nearest(
    tape: Tape, t: float, y: Vector, rows: Mask, ease: Vector, target: Vector
) -> Vector | None:
    """From a solution `y`. The entries with a finite ease count, in units of that ease.

    None if they come ever nearer while others grow without bound, so that no point is nearest.
    """
    counted = (ease > 0) & (ease < FREE)
    scales, first = ease[counted], y

    def gap(at: Vector) -> Vector:
        return np.asarray((target - at)[counted] / scales)

    floor = 1e-15 * norm(np.maximum(np.abs(y), np.abs(target))[counted] / scales)
    # The errors of many rows add up. A slope of 1% promises to gain 0.005% of the distance.
    noise = 1e-7 if len(y) <= _MANY else 1e-2
    length, before, last = 1.0, None, 0 * y
    limit = tape.evaluations + _EVALUATIONS
    for _ in range(_STEPS):
        distance = norm(gap(y))
        if distance <= floor:
            arrived = project(
                tape, t, np.where(counted, target, y), rows, np.where(counted, 0, ease)
            )
            if arrived is not None:
                return arrived
            if distance <= 1e-10 * floor:
                return None
        local = Local(tape, t, y, rows, ease, tape.linearised(t, y))
        pull = np.where(counted, target - y, 0)[local.moving]
        right = local.matrix.times(pull)
        tangent = local.spread(pull - local.solver(right)(right))
        along = tangent[counted] / scales
        if (slope := norm(along)) <= 1e-10 * distance + min(floor, 1e-3 * distance):
            return y
        if before is not None and noise * distance > slope > norm(before) / 2:
            # What is left of the slope is rounding.
            return y
        if before is not None:
            # The secant step of Barzilai and Borwein (1988), which allows for curvature.
            moved = last[counted] / scales
            curvature = moved @ (before - along)
            length = min(float(moved @ moved / curvature), 1e3) if curvature > 0 else 2 * length
        for _ in range(20 if slope > 1e-5 * distance else 2):
            trial = project(tape, t, y + length * tangent, rows, ease)
            if trial is not None and norm(gap(trial)) <= distance * (1 + 1e-15):
                break
            if tape.evaluations > limit:
                return None
            length /= 3
        else:
            break
        assert trial is not None
        y, last, before = trial, trial - y, along
        if norm(last[counted] / scales) <= 1e-14 * distance:
            break
    settled = (np.abs(last) <= 1e-4 * np.maximum(np.abs(y), np.abs(first))).all()
    return y if settled or slope < 0.1 * distance else None


def least_norm(problem: Problem, t: float, y: Vector, arbitrary: Mask, held: Mask) -> Vector:
    """The same point, with the least values for the unknowns that the model leaves open."""
    ease = np.where(arbitrary & (problem.stage == 0), 1, np.where(problem.stage >= 0, FREE, 0))
    rows = (problem.row_stage >= 0) & (held.any() | ~problem.is_bind)
    found = nearest(problem.tape, t, y, rows, np.where(held, 0, ease), 0 * y)
    return y if found is None else found
