"""From a start to an ordinary point beside it. Starts are at rest or symmetric, and ranks drop."""

from itertools import product
from random import Random
from typing import NamedTuple

import numpy as np

from prolong.numerics.projection import FREE, jacobian, project
from prolong.numerics.tape import Vector
from prolong.solutions.start.problem import Problem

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
    units = problem.system.units
    with np.errstate(all="ignore"):
        if loose:
            y = _solved(problem, t, y, problem.scales(t, y)).y
        if problem.domain.touches_edge(t, y):
            # The solution itself shows which sheet comes next.
            rates, scales = problem.rates(y), problem.scales(t, y)
            step = _AHEAD * units.time
            t, y = t + step, y + step * (rates + step / 2 * problem.rates(rates))
            y = problem.domain.entered(t, y, problem.is_jet, _AHEAD**2, scales)
            ahead = _solved(problem, t, y, None)
            y = ahead.y if ahead.whole else _solved(problem, t, y, scales).y
        partial, scales = None, problem.scales(t, y)
        watched = (problem.stage < 0) | problem.vector(problem.system.intent.targets)[1]
        # A zero whose slopes all but vanish has a huge scale, which may be far too large.
        modest = np.minimum(scales, np.maximum(np.abs(y), problem.sizes(units)))
        options = [scales] + [modest] * bool((modest < 1e-3 * scales).any())
        for scales, size in product(options, _BOLD if loose else _CALM):
            later = t + size * units.time * noise.uniform(0.5, 1)
            trial = y + size * noise.uniform(-1, 1, len(y)) * scales
            trial = problem.domain.entered(later, trial, problem.is_jet, size, scales)
            found = _solved(problem, later, trial, scales if loose else None)
            # At a fold, what is solved for moves as the root of what is free.
            far = loose and (np.abs(found.y - y) > 3 * size**0.5 * scales)[watched].any()
            if not far and problem.domain.is_near(t, y, later, found.y):
                if found.whole and (size < 1e-8 or _is_alike(problem, t, y, found)):
                    return found
                partial = partial or found
        return partial if loose else None


def _solved(problem: Problem, t: float, y: Vector, scales: Vector | None) -> Wandered:
    """With `scales` all entries move, each by its own, so that none explodes on a tiny slope."""
    rows, stage = ~problem.is_bind, problem.stage
    for level in np.unique(problem.row_stage[rows]):
        earlier, so_far = rows & (problem.row_stage <= level), problem.is_jet & (stage <= level)
        if scales is not None:
            found = problem.project(t, y, earlier, scales * so_far)
        else:
            ease = np.where(problem.is_jet & (stage == level), FREE, 0)
            found = project(problem.tape, t, y, rows & (problem.row_stage == level), ease)
            if found is None and problem.form.invariants:
                found = project(problem.tape, t, y, earlier, np.where(so_far, FREE, 0))
        if found is None:
            return Wandered(t, y, False)
        y = found
    return Wandered(t, problem.tidied(t, y, rows, problem.is_jet), True)


def _is_alike(problem: Problem, t: float, y: Vector, other: Wandered) -> bool:
    """Whether the first constraints have turned so little that no other sheet can be this near."""
    before = jacobian(problem.tape, t, y)
    after = problem.tape.entries(other.time, other.y)
    own = problem.stage[before.columns] == problem.row_stage[before.rows]
    size, change = (before.largest(0, own * v) for v in (before.values, after - before.values))
    first = problem.row_stage == problem.row_stage.min(initial=0)
    return not (first & (size > 0) & (change > size / 4)).any()
