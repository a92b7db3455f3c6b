"""A real point of some equations at which some expressions are positive, at any time."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from prolong.expressions.graph import PARAMETER, TIME, VARIABLES, Graph
from prolong.numerics.projection import FREE, project
from prolong.numerics.tape import Tape, Vector
from prolong.solutions.start.domain import Domain

# The leaves for the time and for the guards' values are numbered past any model's parameters.
_FIRST_SPARE = 2**29
_TRIALS = 8
_ROUNDS = 24
# Evaluations after which a trial begins no further round.
_EVALUATIONS = 120
# Newton's method does not get past the turn of a source, so it also begins so much later.
_LATER = (3.7,)
# A guard is positive only if it is above this share of its terms.
_CLEAR = 1e-9


def has_point_inside(
    graph: Graph,
    equations: Sequence[int],
    guards: Sequence[int],
    near: Sequence[Mapping[int, float]],
) -> bool:
    """False says only that none was found, from the points `near` and from some beside them."""
    time, *slacks = (graph.node(PARAMETER, _FIRST_SPARE + k) for k in range(len(guards) + 1))
    rows = [*equations, *map(graph.sub, guards, slacks)]
    rows = graph.substitute(rows, {graph.node(TIME): time})
    leaves = [k for k in graph.cone([*rows, *slacks]) if graph.nodes[k][0] in VARIABLES]
    search = _Search(Tape(graph, rows, leaves), np.searchsorted(leaves, slacks))
    domain, noise = Domain.of(graph, rows, leaves), np.random.default_rng(0)
    points = [
        np.array([values.get(graph.node(TIME) if k == time else k, 0.0) for k in leaves])
        for values in near
    ]
    shaken = (
        points[-1]
        + 0.01 * 4.0**k * noise.normal(size=len(leaves)) * np.where(points[-1], points[-1], 1)
        for k in range(_TRIALS)
    )
    later = [points[0] + step * np.equal(leaves, time) for step in _LATER]
    count = _TRIALS if len(rows) < _TRIALS**2 else len(points) + 1
    with np.errstate(all="ignore"):
        trials = islice([*points, *later, *shaken], count + len(later))
        return any(search.succeeds(domain.entered(0, y, np.isfinite(y))) for y in trials)


class _Search:
    """An active set: a guard that is not positive is held at a positive value."""

    def __init__(self, tape: Tape, slacks: Vector) -> None:
        self.tape, self.slacks = tape, slacks
        self.rows = np.ones(tape.shape[0], dtype=bool)
        self.guard_rows = np.arange(tape.shape[0] - len(slacks), tape.shape[0])

    def succeeds(self, y: Vector) -> bool:
        tape, slacks = self.tape, self.slacks
        y[slacks] += tape.residual(0, y)[self.guard_rows]
        aims, limit = np.full(len(slacks), np.nan), tape.evaluations + _EVALUATIONS
        for _ in range(_ROUNDS):
            if tape.evaluations > limit:
                break
            held, trial, ease = ~np.isnan(aims), y.copy(), np.full(len(y), FREE)
            trial[slacks[held]], ease[slacks[held]] = aims[held], 0
            solution = project(tape, 0, trial, self.rows, ease)
            if solution is None:
                # The guards that are held may leave each other less room.
                aims /= 16
                if not held.any() or not np.nanmax(aims) > 1e-30:
                    return False
                continue
            y, sizes = solution, tape.linearised(0, solution).sizes[self.guard_rows]
            outside = ~(y[slacks] > _CLEAR * sizes) | (~held & (y[slacks] < 1e-30))
            if not outside.any():
                return True
            if (outside & held).any():
                return False
            aims[outside] = np.where(sizes > 1e-30, sizes / 16, 1)[outside]
        return False
