"""Integration with SUNDIALS IDA, on a system of index 1 that holds every constraint.

Its unknowns are all the jets of a `Problem`, and its equations are the problem's, plus one link
(x^(q))' = x^(q+1) for each state. So a change of states changes only the links.
"""

import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sksundae.ida import IDA

from prolong.solutions.start.functions import Vector
from prolong.solutions.start.newton import project
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States

_DENSE = 60
_STEPS_BETWEEN_OUTPUTS = 100_000
_EVENT = 2


class StoppedError(Exception):
    def __init__(self, time: float, reason: str) -> None:
        super().__init__(reason)
        self.time = time


class Integrator:
    def __init__(self, problem: Problem, rtol: float, atol: float) -> None:
        self.problem = problem
        self.rtol, self.atol = rtol, atol
        self.switches = 0

    def _start(self, t: float, y: Vector) -> tuple[Any, States]:
        problem, function = self.problem, self.problem.function
        states = States(problem, t, y)
        free, count, size = states.free, function.shape[0], len(y)
        links = np.arange(count, size)
        rows, columns = (
            np.concatenate([function.rows, links, links]),
            np.concatenate([function.columns, free, free + 1]),
        )
        by_column = np.lexsort((rows, columns))
        threshold = 2 * max(1.0, states.sensitivity(t, y))

        def residual(t: float, y: Vector, yp: Vector, out: Vector) -> None:
            out[:count] = function.residual(t, y)
            out[count:] = yp[free] - y[free + 1]

        def jacobian(t: float, y: Vector, yp: Vector, _: Vector, cj: float, out: Vector) -> None:
            values = np.concatenate(
                [function.entries(t, y), np.full(len(free), cj), -np.ones(len(free))]
            )
            if size > _DENSE:
                out[:] = values[by_column]
            else:
                out[:] = 0
                out[rows, columns] = values

        def conditioning(t: float, y: Vector, yp: Vector, out: Vector) -> None:
            out[0] = min(states.sensitivity(t, y), 2 * threshold) - threshold

        options: dict[str, Any] = {
            "rtol": self.rtol,
            "atol": self._tolerances(y, states),
            "jacfn": jacobian,
        }
        if size > _DENSE:
            options |= {
                "linsolver": "sparse",
                "sparsity": sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), (size, size)),
            }
        if len(states.dependent) and len(free):
            options |= {"eventsfn": conditioning, "num_events": 1}
        with warnings.catch_warnings():
            # It warns that a given Jacobian takes the place of the one from the pattern.
            warnings.simplefilter("ignore")
            solver = IDA(residual, max_num_steps=_STEPS_BETWEEN_OUTPUTS, **options)
        solver.init_step(t, y, self._rates(t, y))
        return solver, states

    def _tolerances(self, y: Vector, states: States) -> Vector:
        """The states carry the accuracy. The other entries follow from them, with rounding errors
        in proportion to the largest of their stage, which must not throttle the steps."""
        stage, tolerances = self.problem.stage, np.full(len(y), self.atol)
        for level in np.unique(stage):
            tolerances[stage == level] += 10 * self.rtol * max(1.0, np.abs(y[stage == level]).max())
        tolerances[states.free] = self.atol
        return tolerances

    def _rates(self, t: float, y: Vector) -> Vector:
        """Each jet's rate is the next jet. That of a highest one comes from a short step."""
        problem = self.problem
        top = problem.stage == 0
        rates = np.where(top, 0, np.roll(y, -1))
        step = 1e-7 / max(1.0, np.abs(rates).max() / max(np.abs(y[~top]).max(initial=0), 1.0))
        ahead = project(
            problem.function, t + step, y + step * rates, problem.row_stage == 0, 1.0 * top
        )
        return rates if ahead is None else np.where(top, (ahead - y) / step, rates)

    def _polished(self, t: float, y: Vector, states: States) -> Vector:
        """IDA interpolates between its steps. Put the result back on the constraints."""
        ease = np.ones(len(y))
        ease[states.free] = 0
        found = project(
            self.problem.function, t, y, np.ones(self.problem.function.shape[0], dtype=bool), ease
        )
        if found is None:
            raise StoppedError(t, "the constraints can no longer be solved")
        return found

    def run(self, y: Vector, times: Vector) -> Iterator[Vector]:
        """The point at each time after the first."""
        solver, states = self._start(times[0], y)
        for target in times[1:]:
            while True:
                # scikit-sundae prints SUNDIALS' messages, and they are the best reason there is.
                with contextlib.redirect_stdout(io.StringIO()) as said:
                    result = solver.step(target, tstop=times[-1])
                if not result.success:
                    detail = said.getvalue().strip().rpartition("] ")[2].strip()
                    raise StoppedError(result.t, detail or result.message)
                y = self._polished(result.t, result.y, states)
                if result.status == _EVENT:
                    solver, states = self._start(result.t, y)
                    self.switches += 1
                if abs(result.t - target) <= 1e-13 * abs(target):
                    break
            yield y
