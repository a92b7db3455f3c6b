"""A model's solution from its start, at equal intervals."""

from collections.abc import Collection, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from prolong.components.beginning import Beginning
from prolong.expressions.dae import Dae
from prolong.formats.wording import shortened
from prolong.host.interrupts import keeping
from prolong.index.tangent import WitnessTangent
from prolong.modes.machine import Machine
from prolong.numerics.projection import FREE
from prolong.numerics.tape import Vector
from prolong.runtime.cache import Cache
from prolong.runtime.courses import Smooth, Switched
from prolong.runtime.envelope import Envelope
from prolong.runtime.events import Events
from prolong.runtime.readings import Readings
from prolong.runtime.rows import Rows
from prolong.runtime.run import Run
from prolong.runtime.settings import Settings
from prolong.runtime.stopping import StoppedError
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.values import Naming
from prolong.solutions.witness.real_series import RealWitness


class Trajectory(NamedTuple):
    rows: Rows
    state_changes: int
    steps: int
    # Why it did not reach the end.
    stopped: StoppedError | KeyboardInterrupt | None
    final: dict[str, float]
    # The model whose equations were solved.
    model: Dae
    envelope: Envelope | None
    events: Sequence[tuple[float, str]] = ()
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        verb = "stopped at" if self.stopped else "reached"
        return f"{verb} t = {self.rows.last[0]:g} in {self.steps} steps"


def _followed(run: Run, names: list[str], settings: Settings) -> Trajectory:
    rows, stopped = Rows(names, settings.csv, settings.keeps, settings.only), None
    try:
        with np.errstate(all="ignore"), keeping():
            run.into(rows)
    except (StoppedError, KeyboardInterrupt) as error:
        stopped = error
    except BaseException:
        rows.discard()
        raise
    pairs = zip(names, rows.last[2:].tolist(), strict=True)
    final = {name: value + 0.0 for name, value in pairs if isfinite(value)}
    model = run.course.problem.system.model
    return Trajectory(rows, run.state_changes, run.steps, stopped, final, model, run.envelope)


def smooth_trajectory(
    found: Beginning, arbitrary: Collection[str], settings: Settings
) -> Trajectory:
    start, tangent = found.start, found.component.tangent
    problem, system = start.problem, start.problem.system
    if problem.is_bind.any() or problem.top:
        problem = Problem(system, problem.form, system.model.orders)

    def own(y: Vector) -> Vector:
        return problem.vector(start.problem.values(y))[0]

    witness = tangent.witness if isinstance(tangent, WitnessTangent) else None
    beside = own(witness.y) if isinstance(witness, RealWitness) else own(start.y) + 1e-3
    course = Smooth(problem, own(start.y), own(1.0 * found.arbitrary) > 0, beside)
    cache = Cache(course.readings, None, settings.draws)
    run = Run(course, cache, None, settings.grid, settings.tolerances.tightened)
    trajectory = _followed(run, list(map(problem.name, course.shown)), settings)
    (t, _), y, ease = trajectory.rows.last[:2], course.y.copy(), np.where(problem.is_jet, FREE, 0)
    y[course.shown], ease[course.shown] = trajectory.rows.last[2:], 0
    if trajectory.stopped and ease.any():
        with np.errstate(all="ignore"):
            y = y if (last := problem.project(t, y, ~problem.is_bind, ease)) is None else last
    return trajectory._replace(final=Naming(problem, arbitrary).at(t, y)[0])


def switched_trajectory(
    machine: Machine, settings: Settings, cache: Cache | None = None
) -> Trajectory:
    """At an output time with an event, the values are those after it."""
    plant, (first, last, _) = machine.plant, settings.grid
    cache = cache or Cache(Readings.of(plant), plant, settings.draws)
    with np.errstate(all="ignore"):
        events = Events(machine, cache, settings.tolerances.tightened, last - first)
    run = Run(Switched(machine), cache, events, settings.grid, settings.tolerances.tightened)
    trajectory = _followed(run, plant.shown_names, settings)
    # A relation that begins on its boundary only chooses the mode of the start.
    causes = ((t, events.cause(own)) for t, own in events.log if t - first > 1e-9 * (last - first))
    notes = [] if events.ended is None else [f"The run ended early, as {events.ended}"]
    if blurred := list(filter(None, (plant.cause(k, True) for k in sorted(run.blurred)))):
        notes.append(
            f"A short event at {shortened(blurred)} is not ruled out: it stayed too near its"
            " boundary for its bounds to tell."
        )
    return trajectory._replace(events=[(t, cause) for t, cause in causes if cause], notes=notes)
