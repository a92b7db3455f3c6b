"""Through a point where an unknown is continuous and has no slope, as q in q*abs(q) = cos(t).

IDA predicts every unknown by a polynomial and keeps an old Jacobian, and neither works there. These
steps test the error of the states alone, and solve each stage by Newton's method in full. They are
those of SDIRK4 (Hairer and Wanner, Solving Ordinary Differential Equations II, Table IV.6.5).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prolong.expressions.graph import PARAMETER
from prolong.numerics.projection import FREE, project
from prolong.numerics.tape import Mask, Tape, Vector
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States

_DIAGONAL = 1 / 4
_NODES = (1 / 4, 3 / 4, 11 / 20, 1 / 2, 1)
_WEIGHTS = (
    (),
    (1 / 2,),
    (17 / 50, -1 / 25),
    (371 / 1360, -137 / 2720, 15 / 544),
    (25 / 24, -49 / 48, 125 / 16, -85 / 12),
)
# The last stage less the embedded method of order 3.
_ERROR = (-3 / 16, -27 / 32, 25 / 32, 0, 1 / 4)
# An unknown may move by this share of its peak in one step, or else by twice its last move. Where
# its root folds back and vanishes, every step beyond is a jump, and so none is taken.
_GLIDE = 1e-3
# The first step as a share of the run, and the shortest as a share of the time.
_FIRST, _SHORTEST = 1e-9, 4e-15
# How closely a crossing is found, as a share of its time.
_LOCATED = 1e-11
_MOST_TRIES = 1_500


class Scales(NamedTuple):
    rtol: float
    atol: Vector
    # The size that each entry has reached so far, and its error at the start of the passage.
    peaks: Vector
    errors: Vector
    # The length of the run, with its sign.
    span: float


class Passage:
    """It stands at `t` and `y`. `released` gives the equations with the relations at their literal
    values."""

    def __init__(
        self, problem: Problem, states: States, start: tuple[float, Vector], scales: Scales,
        released: Callable[[int], int],
    ) -> None:  # fmt: skip
        self.problem, (self.t, self.y), self.scales = problem, start, scales
        self._peaks, self._step = np.maximum(scales.peaks, np.abs(self.y)), _FIRST * scales.span
        self._moves, self._units = scales.errors, problem.sizes(problem.system.units)
        is_state = ~states.bound & problem.is_jet & (problem.stage < problem.top)
        self._states, self._bound = np.flatnonzero(is_state), states.bound
        # A stage adds the equations x = base + h x'. Each base and h extend the vector.
        graph, leaves = problem.system.graph, problem.leaves
        first = len(problem.system.model.parameters)
        h, *bases = (graph.node(PARAMETER, first + k) for k in range(1 + len(self._states)))
        links = [
            graph.sub(leaves[k], graph.add(base, graph.mul(h, leaves[k + 1])))
            for k, base in zip(self._states.tolist(), bases, strict=True)
        ]
        rows = [*np.array(problem.equations)[states.rows].tolist(), *links]
        # The branches of the mode itself reach a switch at which the equations jump.
        self._tapes = [
            Tape(graph, own, [*leaves, h, *bases], problem.system.held)
            for own in dict.fromkeys([tuple(map(released, rows)), tuple(rows)])
        ]
        self._rows = np.ones(len(rows), dtype=bool)
        self._ease = np.zeros(len(leaves) + 1 + len(bases))
        self._ease[: len(leaves)][is_state | states.bound] = FREE

    def advance(self, target: float, crossings: Callable[[float, Vector], Vector]) -> Mask | None:
        """To the target, or just past the first of the `crossings` to turn negative. Gives those
        that did, or None if no step can be taken."""
        for _ in range(_MOST_TRIES):
            shortest = _SHORTEST * max(abs(self.t), _FIRST * abs(self.scales.span))
            arrives = abs(target - self.t) <= abs(self._step) + shortest
            step = target - self.t if arrives else self._step
            is_shortest = abs(step) <= 4 * shortest
            y, error = self._tried(self._tapes[0], step)
            if error > 1 and is_shortest:
                y, error = self._tried(self._tapes[-1], step)
            if error > 1 and self._rests_on_an_edge():
                continue
            crossed = crossings(self.t + step, y) < 0
            is_located = abs(step) <= _LOCATED * max(abs(self.t), abs(self.scales.span) / 100)
            if error > 1 or (crossed.any() and not is_located):
                if is_shortest:
                    return None
                self._step = step / 4
                continue
            self._moves, self._peaks = np.abs(y - self.y), np.maximum(self._peaks, np.abs(y))
            self.t, self.y = target if arrives else self.t + step, y
            if arrives or crossed.any():
                return crossed
            self._step = step * min(1.9, 0.8 * max(error, 1e-9) ** -0.25)
        return None

    def _rests_on_an_edge(self) -> bool:
        rtol, atol, *_ = self.scales
        y = self.problem.on_edges(self.t, self.y, atol + rtol * np.abs(self.y), self._bound)
        self.y = self.y if y is None else y
        return y is not None

    def _tried(self, tape: Tape, step: float) -> tuple[Vector, float]:
        """The end of the step, and its error in tolerances."""
        (rtol, atol, *_), states = self.scales, self._states
        y, rates = self.y, list[Vector]()
        for node, weights in zip(_NODES, _WEIGHTS, strict=True):
            base = self.y[states] + step * np.dot(weights, rates) if rates else self.y[states]
            if (stage := self._stage(tape, self.t + node * step, y, step, base)) is None:
                return self.y, np.inf
            y = stage
            rates.append(y[states + 1])
        allowed = np.maximum(2 * self._moves, _GLIDE * self._peaks + atol)
        # What leaves a rest at 0 has no size yet that a jump could be measured by.
        if ((np.abs(y - self.y) > allowed) & self._bound & (self._peaks > 0)).any():
            return self.y, np.inf
        errors = np.abs(step * np.dot(_ERROR, rates)) / (atol + rtol * np.abs(y))[states]
        return y, float(errors.max(initial=0))

    def _stage(
        self, tape: Tape, t: float, near: Vector, step: float, base: Vector
    ) -> Vector | None:
        """Newton's method cannot leave a zero of the slope, so it may begin beside it."""
        aside = _GLIDE * np.where(self._peaks > 0, self._peaks, self._units) * self._bound
        for guess in (near, near + aside, near - aside):
            extended = np.concatenate([guess, [_DIAGONAL * step], base])
            if (found := project(tape, t, extended, self._rows, self._ease)) is not None:
                return found[: len(near)]
        return None
