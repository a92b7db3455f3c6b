"""Leaving a start at which the equations are singular, and outputs on the edge of a domain."""

import numpy as np

from prolong.numerics.projection import FREE
from prolong.numerics.tape import Mask, Vector
from prolong.runtime.stopping import StoppedError
from prolong.solutions.start.nearest import least_norm
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States

_MOST_TINY_STEPS = 6
# A written equation holds if its residual is this small beside its terms.
_WRITTEN = 1e-6
# An output may lie so many tolerances outside the domain of a root.
_BEYOND = 1e4


def off_singular_point(
    problem: Problem, t: float, y: Vector, beside: Vector, step: float
) -> tuple[float, Vector]:
    """A few Euler steps, too short to matter, to where the equations are regular."""
    ease, top = np.where(problem.is_jet, FREE, 0), problem.stage == problem.top
    for _ in range(_MOST_TINY_STEPS):
        if problem.is_regular(t, y):
            break
        ahead = y + step * problem.rates(y)
        trials = ((ahead, 0 * y), (np.where(top, beside, ahead), 0 * y), (ahead, ease))
        points = (
            problem.project(t + step, near, ~problem.is_bind, np.where(top, FREE, free))
            for near, free in trials
        )
        if (found := next((point for point in points if point is not None), None)) is None:
            raise StoppedError(t, "no solution was found that leaves the start")
        t, y = t + step, found
    return t, y


def as_output(
    problem: Problem, choice: States, t: float, y: Vector, errors: Vector, arbitrary: Mask
) -> Vector:
    """On the constraints, inside the domains, and with the least norm in what is left open."""
    solved = problem.project(t, y, choice.rows, np.where(choice.bound, FREE, 0))
    if solved is None:
        solved = problem.on_edges(t, y, _BEYOND * errors, choice.bound)
    if solved is None:
        raise StoppedError(t, "the constraints can no longer be solved")
    if (broken := problem.breaks(t, solved, _WRITTEN, errors)) is not None:
        line = problem.system.model.line(broken)
        reason = f"line {line} no longer holds on the branch that the start is on"
        raise StoppedError(t, reason, equations=[broken])
    if arbitrary.any():
        return least_norm(problem, t, solved, arbitrary, arbitrary & False)
    return solved
