"""From a start to an ordinary point beside it. Starts are at rest or symmetric, and ranks drop."""

from random import Random
from typing import NamedTuple

import numpy as np

from prolong.solutions.start.newton import FREE, jacobian, project
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.tape import Vector

_CALM = (1e-6, 1e-8, 1e-11)
_BOLD = (1e-2, 1e-3, 1e-4, 1e-6, 1e-9)
# The step along the solution that takes a start off the edge of its domain.
_AHEAD = 1e-3


class Wandered(NamedTuple):
    time: float
    y: Vector
    # Whether every stage was solved.
    whole: bool


def wander(problem: Problem, y: Vector, random: Random, loose: bool) -> Wandered | None:
    """Every free value moves a little at random, and the time moves on.

    If `loose`, `y` need not be a regular solution, and each stage may move the earlier ones.
    """
    noise, t = np.random.default_rng(random.getrandbits(64)), problem.time
    with np.errstate(all="ignore"):
        if loose:
            y = _solved(problem, t, y, loose).y
        if problem.domain.touches_edge(t, y):
            # The solution itself shows which sheet comes next.
            rates = problem.rates(y)
            t, y = t + _AHEAD, y + _AHEAD * (rates + _AHEAD / 2 * problem.rates(rates))
            y = _solved(problem, t, problem.domain.entered(t, y, problem.is_jet, 1e-6), True).y
        partial = None
        for size in _BOLD if loose else _CALM:
            later = t + size * noise.uniform(0.5, 1)
            trial = y + size * noise.uniform(-1, 1, len(y)) * np.where(y, np.abs(y), 1)
            trial = problem.domain.entered(later, trial, problem.is_jet, size)
            found = _solved(problem, later, trial, loose)
            if problem.domain.is_near(t, y, later, found.y):
                if found.whole and (size < 1e-8 or _is_alike(problem, t, y, found)):
                    return found
                partial = partial or found
        return partial if loose else None


def _solved(problem: Problem, t: float, y: Vector, loose: bool) -> Wandered:
    """In `loose` steps an entry moves by its own size, so that none explodes on a tiny slope."""
    rows, stage = ~problem.is_bind, problem.stage
    for level in np.unique(problem.row_stage[rows]):
        if loose:
            ease = np.maximum(np.abs(y), 1e-3 * np.abs(y[stage == level]).max(initial=0))
            ease = np.where(ease > 0, ease, 1) * (problem.is_jet & (stage <= level))
            found = problem.project(t, y, rows & (problem.row_stage <= level), ease)
        else:
            ease = np.where(problem.is_jet & (stage == level), FREE, 0)
            found = project(problem.tape, t, y, rows & (problem.row_stage == level), ease)
            if found is None and problem.form.invariants:
                ease = np.where(problem.is_jet & (stage <= level), FREE, 0)
                found = project(problem.tape, t, y, rows & (problem.row_stage <= level), ease)
        if found is None:
            return Wandered(t, y, False)
        y = found
    return Wandered(t, y, True)


def _is_alike(problem: Problem, t: float, y: Vector, other: Wandered) -> bool:
    """Whether the first constraints have turned so little that no other sheet can be this near."""
    before = jacobian(problem.tape, t, y)
    after = problem.tape.linearised(other.time, other.y).entries
    own = problem.stage[before.columns] == problem.row_stage[before.rows]
    size, change = (before.largest(0, own * v) for v in (before.values, after - before.values))
    first = problem.row_stage == problem.row_stage.min(initial=0)
    return not (first & (size > 0) & (change > size / 4)).any()
