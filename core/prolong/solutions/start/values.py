"""A point of a problem by name, as results give it."""

from collections.abc import Collection

import numpy as np

from prolong.numerics.projection import FREE, project
from prolong.numerics.tape import Vector
from prolong.solutions.start.problem import Problem


class Naming:
    """Each unknown up to its own order, and as far as the constraint ideal speaks of it.

    A derivative that is infinite, or that of an unknown in `arbitrary`, is left out.
    """

    def __init__(self, problem: Problem, arbitrary: Collection[str]) -> None:
        model = problem.system.model
        self.orders = [
            0 if name in arbitrary else max(order, model.highest_order - 1)
            for name, order in zip(model.unknowns, model.orders, strict=True)
        ]
        enough = all(key in problem.place for key in enumerate(self.orders))
        self.problem = problem
        self.full = problem if enough else Problem(problem.system, problem.form, self.orders)

    def at(self, t: float, y: Vector) -> tuple[dict[str, float], float]:
        """The values, and the largest residual of the equations and the constraints."""
        problem, full = self.problem, self.full
        with np.errstate(all="ignore"):
            residuals = [problem.tape.residual(t, y), problem.written.residual(t, y)]
            y, known = full.vector(problem.values(y))
            for stage in range(problem.top + 1, full.top + 1):
                own = full.stage == stage
                found = project(full.tape, t, y, full.row_stage == stage, np.where(own, FREE, 0))
                if found is None:
                    break
                y, known = found, known | own
        places = [k for k in full.shown(self.orders) if known[k]]
        places += [k for k in range(len(full.keys), len(y)) if known[k]]
        values = {full.name(k): float(y[k]) + 0.0 for k in places}
        return values, float(np.abs(np.concatenate(residuals)).max())


def moved(problem: Problem, y: Vector) -> dict[str, dict[str, float]]:
    """Each guess that the start does not keep."""
    intent = problem.system.intent
    guess, given = problem.vector({**intent.targets, **intent.guess})
    return {
        problem.name(k): {"from": float(guess[k]), "to": float(y[k]) + 0.0}
        for k in np.flatnonzero(given & (guess != y)).tolist()
    }
