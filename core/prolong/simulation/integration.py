"""Integration with SUNDIALS IDA, on a system of index 1 that holds every constraint.

Its unknowns are all the jets of a `Problem`, and its equations are the problem's, plus one link
(x^(q))' = x^(q+1) for each state. So a change of states changes only the links. A parameter that
the start found, and an open unknown that is held, have the rate 0.
"""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sksundae.ida import IDA

from prolong.solutions.start.nearest import least_norm
from prolong.solutions.start.newton import FREE, project
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import Part, States
from prolong.solutions.start.tape import Mask, Vector

_DENSE = 60
_STEPS_BETWEEN_OUTPUTS = 100_000
_EVENT = 2
_TINY = 1e-4
_MOST_TINY_STEPS = 6


class StoppedError(Exception):
    def __init__(self, time: float, reason: str) -> None:
        super().__init__(reason)
        self.time = time


class Integrator:
    """`arbitrary` marks the entries that the model leaves open."""

    def __init__(self, problem: Problem, rtol: float, atol: float, arbitrary: Mask) -> None:
        self.problem, self.arbitrary = problem, arbitrary
        self.rtol, self.atol = rtol, atol
        self.switches = 0

    def _start(self, t: float, y: Vector) -> Any:
        problem, tape = self.problem, self.problem.tape
        try:
            self.states = states = States(problem, t, y)
        except ZeroDivisionError:
            raise StoppedError(t, "the constraints are singular") from None
        self.square = Part(tape, states.rows, states.bound)
        free, size, used = states.free, len(y), np.flatnonzero(states.rows)
        own, count = Part(tape, states.rows, np.ones(size, dtype=bool)), len(used)
        linked = 1.0 * (problem.is_jet & (problem.stage < problem.top))[free]
        links, following = np.arange(count, size), (free + 1) % size
        moving = linked > 0
        rows = np.concatenate([own.rows, links, links[moving]])
        columns = np.concatenate([own.columns, free, following[moving]])
        by_column, minus = np.lexsort((rows, columns)), -linked[moving]
        threshold = 2 * max(1.0, states.sensitivity(self._entries(t, y)))

        def residual(t: float, y: Vector, yp: Vector, out: Vector) -> None:
            out[:count] = tape.residual(t, y)[used]
            out[count:] = yp[free] - linked * y[following]

        def jacobian(t: float, y: Vector, yp: Vector, _: Vector, cj: float, out: Vector) -> None:
            entries = self._entries(t, y)[own.entries]
            values = np.concatenate([entries, np.full(len(free), cj), minus])
            if size > _DENSE:
                out[:] = values[by_column]
            else:
                out[:] = 0
                out[rows, columns] = values

        def conditioning(t: float, y: Vector, yp: Vector, out: Vector) -> None:
            out[0] = min(states.sensitivity(self._entries(t, y)), 2 * threshold) - threshold

        options: dict[str, Any] = {
            "rtol": self.rtol,
            "atol": self._tolerances(y),
            "jacfn": jacobian,
        }
        if size > _DENSE:
            options |= {
                "linsolver": "sparse",
                "sparsity": sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), (size, size)),
            }
        if states.can_fail:
            options |= {"eventsfn": conditioning, "num_events": 1}
        with warnings.catch_warnings():
            # It warns that a given Jacobian takes the place of the one from the pattern.
            warnings.simplefilter("ignore")
            solver = IDA(residual, max_num_steps=_STEPS_BETWEEN_OUTPUTS, **options)
        solver.init_step(t, y, self._rates(t, y))
        return solver

    def _entries(self, t: float, y: Vector) -> Vector:
        """An infinite slope is that of a value that rests on the edge of its domain."""
        entries = self.problem.tape.entries(t, y)
        return entries if np.isfinite(entries.sum()) else np.where(np.isfinite(entries), entries, 0)

    def _tolerances(self, y: Vector) -> Vector:
        """The states carry the accuracy. The other entries follow from them, with rounding errors
        in proportion to the largest of their stage, which must not throttle the steps."""
        stage, tolerances = self.problem.stage, np.full(len(y), self.atol)
        for level in np.unique(stage):
            tolerances[stage == level] += 10 * self.rtol * max(1.0, np.abs(y[stage == level]).max())
        tolerances[self.states.free] = self.atol
        return tolerances

    def _rates(self, t: float, y: Vector) -> Vector:
        """The rate of a highest derivative comes from a short step."""
        problem, rates = self.problem, self.problem.rates(y)
        top = problem.stage == problem.top
        step = 1e-7 / max(1.0, np.abs(rates).max() / max(np.abs(y[~top]).max(initial=0), 1.0))
        rows = self.states.rows & (problem.row_stage == problem.top)
        ease = np.where(top & self.states.bound, FREE, 0)
        ahead = project(problem.tape, t + step, y + step * rates, rows, ease)
        return rates if ahead is None else np.where(top, (ahead - y) / step, rates)

    def _polished(self, t: float, y: Vector) -> Vector:
        """IDA interpolates between its steps. Put the result back on the constraints."""
        problem, states, tape = self.problem, self.states, self.problem.tape
        found: Vector | None = y.copy()
        assert found is not None
        entries = self._entries(t, y)
        # At rest, a row may hold nothing but rounding errors.
        sizes = np.abs(y) + 1e4 * self.atol
        terms = np.bincount(tape.rows, np.abs(entries) * sizes[tape.columns], tape.shape[0])
        for _ in range(4):
            residual = tape.residual(t, found)
            if (np.abs(residual) <= 1e-14 * terms).all():
                break
            if (step := self.square.solve(entries, residual[states.rows])) is not None:
                found[states.bound] -= step
        else:
            near = found if np.isfinite(residual).all() and np.isfinite(found).all() else y
            found = problem.project(t, near, states.rows, np.where(states.bound, FREE, 0))
        if found is None:
            raise StoppedError(t, "the constraints can no longer be solved")
        if (broken := problem.breaks(t, found, 1e-6)) is not None:
            line = problem.system.model.line(broken)
            raise StoppedError(t, f"line {line} no longer holds on the branch that the start is on")
        return found

    def _off_singular_point(
        self, t: float, y: Vector, beside: Vector, span: float
    ) -> tuple[float, Vector]:
        """A few Euler steps, too short to matter, to where the derivatives are finite."""
        problem = self.problem
        ease, step = np.where(problem.is_jet, FREE, 0), _TINY * self.rtol**0.5 * span
        top = problem.stage == problem.top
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

    def run(self, y: Vector, times: Vector, beside: Vector) -> Iterator[Vector]:
        """The point at each time after the first. `beside` is a regular point near the start."""
        solver = self._start(*self._off_singular_point(times[0], y, beside, times[1] - times[0]))
        for target in times[1:]:
            while True:
                # scikit-sundae prints SUNDIALS' messages, and they are the best reason there is.
                with contextlib.redirect_stdout(io.StringIO()) as said:
                    result = solver.step(target, tstop=times[-1])
                if not result.success:
                    detail = said.getvalue().strip().rpartition("] ")[2].strip()
                    raise StoppedError(result.t, detail or result.message)
                y = self._polished(result.t, result.y)
                if result.status == _EVENT:
                    solver = self._start(result.t, y)
                    self.switches += 1
                if abs(result.t - target) <= 1e-13 * abs(target):
                    break
            if self.arbitrary.any():
                y = least_norm(self.problem, target, y, self.arbitrary, self.arbitrary & False)
            yield y
