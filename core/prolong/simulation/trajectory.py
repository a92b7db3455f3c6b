"""A model's solution from its start, at given times."""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from prolong.components.beginning import Beginning
from prolong.host import progress
from prolong.index.tangent import WitnessTangent
from prolong.modes.machine import Machine
from prolong.numerics.tape import Vector
from prolong.simulation.events import Run
from prolong.simulation.integration import Integrator
from prolong.simulation.stopping import StoppedError
from prolong.simulation.tolerances import Tolerances
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.values import Naming
from prolong.solutions.witness.real_series import RealWitness


class Trajectory(NamedTuple):
    # One row for each time that was reached.
    times: Vector
    table: Vector
    names: list[str]
    final: dict[str, float]
    # At each time, the largest over the equations as written.
    residuals: Vector
    state_changes: int
    stopped: StoppedError | None
    events: Sequence[tuple[float, str]] = ()
    # What the model said, if it ended the run itself.
    ended: str | None = None

    def __str__(self) -> str:
        return f"{'stopped at' if self.stopped else 'reached'} t = {self.times[-1]:g}"


def _report(done: int, times: Vector) -> None:
    progress.report(f"[{'#' * (30 * done // len(times)):<30}] t = {times[done - 1]:.4g}")


def smooth_trajectory(
    found: Beginning, arbitrary: Collection[str], times: Vector, tolerances: Tolerances
) -> Trajectory:
    start, tangent = found.start, found.component.tangent
    problem, system = start.problem, start.problem.system
    if problem.is_bind.any() or problem.top:
        problem = Problem(system, problem.form, system.model.orders)

    def own(y: Vector) -> Vector:
        return problem.vector(start.problem.values(y))[0]

    witness = tangent.witness if isinstance(tangent, WitnessTangent) else None
    points, stopped = [own(start.y)], None
    beside = own(witness.y) if isinstance(witness, RealWitness) else points[0] + 1e-3
    integrator = Integrator(
        problem, tolerances, abs(times[-1] - times[0]), own(1.0 * found.arbitrary) > 0
    )
    try:
        with np.errstate(all="ignore"):
            for y in integrator.run(points[0], times, beside, found.component.figures.index):
                points.append(y)
                _report(len(points), times)
    except StoppedError as error:
        stopped = error
    times, shown = times[: len(points)], problem.shown(system.model.orders)
    table = np.array(points)
    return Trajectory(
        times,
        table[:, shown],
        list(map(problem.name, shown)),
        Naming(problem, arbitrary).at(times[-1], points[-1])[0],
        np.abs(problem.written.residuals(times, table.T)).max(axis=0),
        integrator.switches,
        stopped,
    )


def switched_trajectory(machine: Machine, times: Vector, tolerances: Tolerances) -> Trajectory:
    """At an output time with an event, the values are those after it."""
    plant, run = machine.plant, Run(machine, times, tolerances)
    reached, rows, residuals, stopped = [], [], [], None
    try:
        with np.errstate(all="ignore"):
            for t in chain(times[:1], run):
                reached.append(t)
                rows.append(plant.outputs(machine.t, machine.reading))
                residuals.append(machine.residual)
                _report(len(reached), times)
    except StoppedError as error:
        stopped = error
    names, final = list(map(plant.name, plant.shown)), plant.named(rows[-1])
    return Trajectory(
        np.array(reached), np.array(rows), names, final, np.array(residuals), run.state_changes,
        stopped, run.events, run.ended,
    )  # fmt: skip
