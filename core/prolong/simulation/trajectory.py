"""A model's solution from its start, at given times."""

from typing import NamedTuple

import numpy as np

from prolong.components.beginning import Beginning
from prolong.host import progress
from prolong.index.tangent import WitnessTangent
from prolong.simulation.integration import Integrator, StoppedError
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.tape import Vector
from prolong.solutions.witness.real_series import RealWitness


class Trajectory(NamedTuple):
    problem: Problem
    # One row for each time that was reached.
    table: Vector
    state_changes: int
    stopped: StoppedError | None


def trajectory(found: Beginning, times: Vector, rtol: float, atol: float) -> Trajectory:
    start, tangent = found.start, found.component.tangent
    problem, system = start.problem, start.problem.system
    if problem.is_bind.any() or problem.top:
        problem = Problem(system, problem.form, system.model.orders)

    def own(y: Vector) -> Vector:
        return problem.vector(start.problem.values(y))[0]

    witness = tangent.witness if isinstance(tangent, WitnessTangent) else None
    points, stopped = [own(start.y)], None
    beside = own(witness.y) if isinstance(witness, RealWitness) else points[0] + 1e-3
    integrator = Integrator(problem, rtol, atol, own(1.0 * found.arbitrary) > 0)
    try:
        with np.errstate(all="ignore"):
            for y in integrator.run(points[0], times, beside):
                points.append(y)
                done = 30 * len(points) // len(times)
                progress.report(f"[{'#' * done:<30}] t = {times[len(points) - 1]:.4g}")
    except StoppedError as error:
        stopped = error
    return Trajectory(problem, np.array(points), integrator.switches, stopped)
