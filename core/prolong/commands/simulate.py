"""`simulate`: reduce, initialise and integrate."""

import math
import time
from functools import partial
from importlib.util import find_spec

import numpy as np

from prolong.commands.init import start_facts
from prolong.components.beginning import beginning, started_component
from prolong.errors import InputError, IntegrationError, UnableError
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.model import Model
from prolong.reports.results import stamp
from prolong.reports.trajectories import Simulation
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.intent import require_values
from prolong.solutions.start.tape import Vector
from prolong.solutions.start.values import Naming
from prolong.solutions.system import System


def simulate(
    model: Model,
    to: float,
    *,
    rtol: float = 1e-8,
    atol: float | None = None,
    points: int = 500,
    fix: Assignments | None = None,
    from_: float = 0,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Simulation:
    """Integrate from `from_` to `to`, with output at the ends of `points` equal intervals.

    Raises `IntegrationError`, which holds the trajectory so far, if the integration stops early.
    """
    atol = rtol / 100 if atol is None else atol
    if not (
        math.isfinite(to)
        and to != from_
        and 1e-15 <= rtol < 1
        and 0 < atol < math.inf
        and 0 < points <= 10**7
    ):
        raise InputError(
            "--to must be finite and not the start, --rtol between 1e-15 and 1, --atol positive,"
            " and --points at most 1e7."
        )
    if find_spec("sksundae") is None or find_spec("matplotlib") is None:
        raise UnableError('simulate needs the extra [simulate]: pip install ".[simulate]".')
    compute = partial(_simulate, times=np.linspace(from_, to, points + 1), rtol=rtol, atol=atol)
    return dispatch(
        compute,
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        explain=explain,
        time=from_,
        fix=fix or (),
    )


def _simulate(system: System, times: Vector, rtol: float, atol: float) -> Simulation:
    from prolong.simulation.trajectory import trajectory

    model, clock = system.model, [time.perf_counter()]
    require_values(model)
    component, notes = started_component(system)
    clock.append(time.perf_counter())
    found = beginning(component, notes)
    clock.append(time.perf_counter())
    problem, table, changes, stopped = trajectory(found, times, rtol, atol)
    clock.append(time.perf_counter())
    times, facts = times[: len(table)], start_facts(found)
    times.flags.writeable = table.flags.writeable = False
    residuals = map(problem.written.residual, times, table)
    accuracy = f"Each step met rtol {rtol:g} and atol {atol:g}; the global error may be larger."
    result = Simulation(
        final=FrozenMapping(Naming(problem, facts["arbitrary"]).at(times[-1], table[-1])[0]),
        final_time=float(times[-1]),
        max_residual=max(float(np.abs(residual).max()) for residual in residuals),
        state_changes=changes,
        seconds=FrozenMapping(
            zip(("reduce", "initialise", "integrate"), np.diff(clock).tolist(), strict=True)
        ),
        _columns={problem.name(index): table[:, index] for index in problem.shown(model.orders)},
        _times=times,
        **facts,
        **stamp(system, "numerical", [*found.notes, accuracy]),
    )
    if stopped is None:
        return result
    failure = IntegrationError(
        f"{model.name}: the integration stopped at t = {stopped.time:.9g}:"
        f" {str(stopped).rstrip('.')}."
        " The solution may blow up or reach a singular point there; if not, try a larger --rtol."
    )
    failure.trajectory = result
    raise failure
