"""Many output intervals in one call of CasADi's IDAS, with no step that returns to Python.

The choice of states stays fixed. Every value below the highest derivatives is in the error test, so
near a point where that choice fails the steps shrink or the solver gives up.
"""

from typing import Any

import casadi
import numpy as np

from prolong.expressions.graph import TIME
from prolong.formats.casadi.writer import column
from prolong.host.symbolics import TURN
from prolong.numerics.tape import Vector
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States


class Stretches:
    """Each stretch has outputs at these `offsets` from its start."""

    def __init__(
        self,
        problem: Problem,
        states: States,
        offsets: Vector,
        rtol: float,
        atols: Vector,
        steps: int,
    ) -> None:
        graph, self.free = problem.system.graph, states.free
        self.bound, size = np.flatnonzero(states.bound), len(atols)
        moves = (problem.is_jet & (problem.stage < problem.top))[self.free]
        options: dict[str, Any] = {
            "reltol": rtol,
            "abstolv": np.concatenate([atols[self.free], atols[self.bound]]).tolist(),
            "max_num_steps": steps,
            # IDAS takes the rates of what is solved for as 0 at first.
            "step0": 1e-8 * offsets[0],
            "disable_internal_warnings": True,
            "show_eval_warnings": False,
        }
        with TURN:
            y, since, t0 = casadi.SX.sym("y", size), casadi.SX.sym("s"), casadi.SX.sym("t0")
            symbols = dict(zip(problem.leaves, casadi.vertsplit(y), strict=True))
            residual = column(graph, problem.equations, symbols | {graph.node(TIME): t0 + since})
            dae = {
                "t": since,
                "p": t0,
                "x": y[self.free.tolist()],
                "z": y[self.bound.tolist()],
                "ode": y[((self.free + 1) % size).tolist()] * (1.0 * moves),
                "alg": residual[np.flatnonzero(states.rows).tolist()],
            }
            self._solver = casadi.integrator("stretch", "idas", dae, 0, offsets, options)

    def after(self, t: float, y: Vector) -> Vector:
        """A row for each output, and none if the solver fails."""
        try:
            found = self._solver(x0=y[self.free], z0=y[self.bound], p=t)
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            return np.zeros((0, len(y)))
        table = np.zeros((found["xf"].shape[1], len(y)))
        table[:, self.free], table[:, self.bound] = found["xf"].full().T, found["zf"].full().T
        return table
