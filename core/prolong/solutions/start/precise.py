"""Newton's method in balls, for equations whose small terms floats lose beside the large ones."""

from contextlib import suppress
from fractions import Fraction
from itertools import compress
from random import Random
from typing import NamedTuple

import numpy as np

from prolong.engines.arithmetic import Real
from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.expressions.graph import HELD, STEPS, TIME
from prolong.expressions.rewriting import Rewriter
from prolong.numerics.linear import irregular
from prolong.numerics.projection import FREE, Local
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.solutions.start.problem import Problem
from prolong.solutions.witness.enclosure import enclose

_BITS = 384
# A row is badly scaled if the slopes or the terms in it differ by this factor.
_SPREAD = 1e7
# Rounding errors that grow by this factor leave about ten digits.
_MAGNIFIED = 1e6


class Precise(NamedTuple):
    y: Vector
    solved: Mask


def is_badly_scaled(problem: Problem, y: Vector, moving: Mask) -> bool:
    tape = problem.tape
    slopes = np.abs(tape.entries(problem.time, y)) * moving[tape.columns]
    for sizes in (slopes, slopes * np.abs(y)[tape.columns]):
        largest = np.zeros(tape.shape[0])
        np.fmax.at(largest, tape.rows, sizes)
        if ((sizes > 0) & (_SPREAD * sizes < largest[tape.rows])).any():
            return True
    return False


def loses_digits(problem: Problem, y: Vector, rows: Mask, moving: Mask) -> bool:
    """Whether errors in the rows' terms are magnified on their way to some value. So it is along a
    chain whose rates fall step by step, although no single row is badly scaled."""
    here = problem.tape.linearised(problem.time, y)
    errors = (here.sizes * irregular(len(rows)))[rows]
    if not ((y[moving] != 0).any() and errors.any() and np.isfinite(errors).all()):
        return False
    local = Local(problem.tape, problem.time, y, rows, np.where(moving, FREE, 0), here)
    moves = np.abs(local.spread(local.solver(errors)(errors)))
    return bool((moves > _MAGNIFIED * np.abs(y))[y != 0].any())


def solved_precisely(problem: Problem, y: Vector, rows: Mask, moving: Mask) -> Precise | None:
    """A simple zero of the rows, rounded once. None if Newton's method finds none from `y`."""
    space, graph = problem.system.space, problem.system.graph
    equations = _without_switches(problem, list(compress(problem.equations, rows)), y)
    if graph.calls(equations):
        return None
    read = set(graph.cone(equations))
    unknowns = [leaf for leaf in compress(problem.leaves, moving) if leaf in read]
    equations = [row for row in equations if not set(unknowns).isdisjoint(graph.jets(row))]
    if not 0 < len(equations) <= len(unknowns) or not np.isfinite(y).all():
        return None
    point = RealPoint(space, Real(space.engine, _BITS, Random(0)))
    reals, values = point.reals, problem.values(y) | {graph.node(TIME): float(problem.time)}
    with suppress(ZeroDivisionError, PrecisionError):
        with point.working():
            point.write(values, [reals.number(Fraction(repr(v))) for v in values.values()])
            point.write(unknowns, map(reals.middle, point.read(unknowns)))
        if (solved := enclose(point, equations, unknowns)) is not None:
            balls = zip(solved, point.read(solved), strict=True)
            values |= {k: 0 if reals.holds_zero(v) else float(reals.middle(v)) for k, v in balls}
            return Precise(problem.vector(values)[0], np.isin(problem.leaves, solved))
    return None


def _without_switches(problem: Problem, equations: list[int], y: Vector) -> list[int]:
    """With each discrete variable and each relation at its present value."""
    graph = problem.system.graph
    steps = [k for k in graph.cone(equations) if graph.nodes[k][0] in (HELD, *STEPS)]
    values = Tape(graph, steps, problem.leaves, problem.system.held).residual(problem.time, y)
    numbers = (graph.number(Fraction(repr(value))) for value in np.nan_to_num(values).tolist())
    return Rewriter(graph, dict(zip(steps, numbers, strict=True))).all(equations)
