"""`simulate`: reduce, initialise and integrate."""

import math
import time
from functools import partial
from importlib.util import find_spec

import numpy as np

from prolong.components.true_form import determined_form
from prolong.errors import InputError, IntegrationError, UnableError
from prolong.formats.dae.reader import Assignments
from prolong.host import progress
from prolong.host.frozen import FrozenMapping
from prolong.model import Model
from prolong.reports.results import stamp
from prolong.reports.trajectories import Simulation
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.start.functions import Vector, require_values
from prolong.solutions.start.initial import consistent_point
from prolong.solutions.start.newton import project
from prolong.solutions.start.problem import Problem, named_values, reported_orders
from prolong.solutions.system import System


def simulate(
    model: Model,
    to: float,
    *,
    rtol: float = 1e-8,
    atol: float | None = None,
    points: int = 500,
    fix: Assignments | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Simulation:
    """Integrate from t = 0 to `to`, with output at the ends of `points` equal intervals.

    Raises `IntegrationError`, which holds the trajectory so far, if the integration stops early.
    """
    atol = rtol / 100 if atol is None else atol
    if not (
        math.isfinite(to)
        and to
        and 1e-15 <= rtol < 1
        and 0 < atol < math.inf
        and 0 < points <= 10**7
    ):
        raise InputError(
            "--to must be finite and not 0, --rtol between 1e-15 and 1, --atol positive,"
            " and --points at most 1e7."
        )
    if find_spec("sksundae") is None or find_spec("matplotlib") is None:
        raise UnableError('simulate needs the extra [simulate]: pip install ".[simulate]".')
    compute = partial(
        _simulate, times=np.linspace(0, to, points + 1), rtol=rtol, atol=atol, fix=fix or ()
    )
    return dispatch(compute, model, RANKS, backend, seed, Limits(timeout, memory), explain=explain)


def _simulate(
    system: System, times: Vector, rtol: float, atol: float, fix: Assignments
) -> Simulation:
    from prolong.simulation.integration import Integrator, StoppedError

    model, clock = system.model, [time.perf_counter()]
    require_values(model)
    form, _, notes = determined_form(system)
    problem = Problem(system, form, model.orders)
    full = (
        problem
        if reported_orders(model) == list(model.orders)
        else Problem(system, form, reported_orders(model))
    )
    clock.append(time.perf_counter())
    progress.report("finding initial values")
    points = [problem.taken_from(full, consistent_point(full, fix))[0]]
    clock.append(time.perf_counter())
    integrator, stopped = Integrator(problem, rtol, atol), None
    try:
        with np.errstate(all="ignore"):
            for y in integrator.run(points[0], times):
                points.append(y)
                done = 30 * len(points) // len(times)
                progress.report(f"[{'#' * done:<30}] t = {times[len(points) - 1]:.4g}")
    except StoppedError as error:
        stopped = error
    clock.append(time.perf_counter())
    times, table = times[: len(points)], np.array(points)
    times.flags.writeable = table.flags.writeable = False
    last, known = full.taken_from(problem, points[-1])
    final = project(
        full.function,
        times[-1],
        last,
        np.ones(full.function.shape[0], dtype=bool),
        (~known).astype(float),
    )
    result = Simulation(
        final=named_values(problem, points[-1]) if final is None else named_values(full, final),
        final_time=float(times[-1]),
        max_residual=max(
            float(np.abs(problem.written(t, y)).max()) for t, y in zip(times, points, strict=True)
        ),
        state_changes=integrator.switches,
        seconds=FrozenMapping(
            zip(("reduce", "initialise", "integrate"), np.diff(clock).tolist(), strict=True)
        ),
        _columns={problem.name(index): table[:, index] for index in problem.shown(model.orders)},
        _times=times,
        **stamp(
            system,
            "numerical",
            [
                *notes,
                f"Each step met rtol {rtol:g} and atol {atol:g}; the global error may be larger.",
            ],
        ),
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
