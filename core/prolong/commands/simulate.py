"""`simulate`: reduce, initialise and integrate."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from prolong.analysis.planner import situation_of, start_of
from prolong.commands.init import facts_in_modes, start_facts, start_findings
from prolong.errors import InputError, IntegrationError, UnableError
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.host.route import stage
from prolong.model import Model
from prolong.modes.plant import Plant
from prolong.modes.situation import Situation
from prolong.modes.starting import started
from prolong.numerics.tape import Vector
from prolong.reports.results import stamp
from prolong.reports.trajectories import Event, Simulation, StartFacts
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.simulation.tolerances import Tolerances
from prolong.solutions.intent import require_values
from prolong.solutions.system import System

if TYPE_CHECKING:
    from prolong.simulation.trajectory import Trajectory


def simulate(
    model: Model,
    to: float | None = None,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    points: int = 500,
    fix: Assignments | None = None,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Simulation:
    """Integrate from `from_` to `to`, with output at the ends of `points` equal intervals.

    A Modelica model's `experiment` gives the times and `rtol` that are left out. Otherwise the
    start is 0, and `rtol` 1e-8.

    Raises `IntegrationError`, which holds the trajectory so far, if the integration stops early.
    """
    experiment = model.source.experiment if isinstance(model, Model) else {}
    if to is None and not experiment:
        raise InputError("simulate needs --to T, the time to integrate up to.")
    to = experiment.get("StopTime", 1) if to is None else to
    from_ = experiment.get("StartTime", 0) if from_ is None else from_
    rtol = experiment.get("Tolerance", 1e-8) if rtol is None else rtol
    follows_units, atol = atol is None, rtol / 100 if atol is None else atol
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
    settings: dict[str, Any] = {
        "times": np.linspace(from_, to, points + 1),
        "tolerances": Tolerances(rtol, atol, follows_units),
    }
    return dispatch(
        partial(_simulate, fix=fix or (), **settings),
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        explain=explain,
        time=from_,
        fix=fix or (),
        in_modes=partial(_in_modes, **settings),
    )


def _simulate(
    system: System, fix: Assignments, times: Vector, tolerances: Tolerances
) -> Simulation:
    from prolong.simulation.trajectory import smooth_trajectory

    if system.model.events.checks and times[-1] > times[0]:
        return _in_modes(situation_of(system, fix), times, tolerances)
    clock = [time.perf_counter()]
    require_values(system.model)
    clock.append(time.perf_counter())
    found = start_of(system)
    clock.append(time.perf_counter())
    facts = start_facts(found)
    with stage("integration") as record:
        run = smooth_trajectory(found, facts["arbitrary"], times, tolerances)
        record.outcome = str(run)
    system = replace(system, findings=(*system.findings, *start_findings(found, facts)))
    return _result(system, run, facts, [*found.notes, _accuracy(tolerances)], clock)


def _in_modes(situation: Situation, times: Vector, tolerances: Tolerances) -> Simulation:
    from prolong.simulation.trajectory import switched_trajectory

    clock = [time.perf_counter()]
    require_values(situation.model)
    if times[-1] < times[0] and situation.model.is_hybrid:
        raise UnableError(f"{situation.model.name}: a model with switches runs only forwards.")
    if times[-1] < times[0]:
        return _simulate(situation.system(), (), times, tolerances)
    plant = situation.plant
    clock.append(time.perf_counter())
    found = situation.started
    clock.append(time.perf_counter())
    facts = facts_in_modes(found)
    # What is given outright has no error test of its own, so a loose tolerance is tightened.
    share = min(1, max(0.1, 1e-6 / tolerances.rtol))
    integrate = partial(switched_trajectory, times=times, tolerances=tolerances.scaled(share))
    system = replace(situation.whole, findings=tuple(start_findings(found, facts)))
    with stage("integration") as record:
        run = integrate(found.machine)
        record.outcome = str(run)
    if run.stopped is not None and run.stopped.is_numerical and plant.has_unwatched:
        # A switch without an event may make a value jump, which no step can follow.
        with suppress(UnableError), stage("integration with every switch watched") as record:
            again = integrate(started(Plant(situation.whole, start_of, watch_all=True)).machine)
            record.outcome = str(again)
            run = again if len(again.times) >= len(run.times) else run
    return _result(system, run, facts, [*found.notes, _accuracy(tolerances)], clock)


def _accuracy(tolerances: Tolerances) -> str:
    rtol, atol, _ = tolerances
    return f"Each step met rtol {rtol:g} and atol {atol:g}; the global error may be larger."


def _result(
    system: System, run: "Trajectory", facts: StartFacts, notes: list[str], clock: list[float]
) -> Simulation:
    seconds = np.diff([*clock, time.perf_counter()]).tolist()
    run.times.flags.writeable = run.table.flags.writeable = False
    ended = [] if run.ended is None else [f"The run ended early, as {run.ended}"]
    result = Simulation(
        final=FrozenMapping(run.final),
        final_time=float(run.times[-1]),
        max_residual=float(run.residuals.max()),
        state_changes=run.state_changes,
        events=tuple(Event(*event) for event in run.events),
        seconds=FrozenMapping(zip(("reduce", "initialise", "integrate"), seconds, strict=True)),
        _columns=dict(zip(run.names, run.table.T, strict=True)),
        _times=run.times,
        _residuals=run.residuals,
        **facts,
        **stamp(system, "numerical", notes + ended),
    )
    if run.stopped is None:
        return result
    failure = IntegrationError(
        f"{system.model.name}: the integration stopped at t = {run.stopped.time:.9g}:"
        f" {str(run.stopped).rstrip('.')}."
        + " The solution may blow up or reach a singular point there; if not, try a larger --rtol."
        * run.stopped.is_numerical
    )
    failure.trajectory, failure.findings = result, result.findings
    raise failure
