"""`simulate`: reduce, initialise and integrate."""

import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from prolong.analysis.planner import situation_of, start_of
from prolong.commands.init import facts_in_modes, start_facts, start_findings
from prolong.errors import InputError, IntegrationError, Interrupted, UnableError
from prolong.expressions.dae import Dae
from prolong.findings import Finding, Place
from prolong.formats.dae.reader import Assignments
from prolong.host.files import check_writable
from prolong.host.frozen import FrozenMapping
from prolong.host.route import stage
from prolong.model import Model, require_model
from prolong.modes.plant import Plant
from prolong.modes.situation import Situation
from prolong.modes.starting import Started, started
from prolong.reports.results import stamp
from prolong.reports.trajectories import Event, Simulation, StartFacts
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.runtime.selection import Selection
from prolong.runtime.settings import Grid, Settings
from prolong.runtime.stopping import StoppedError
from prolong.runtime.tolerances import Tolerances
from prolong.solutions.intent import require_values
from prolong.solutions.system import System
from prolong.strategy import LARGE

if TYPE_CHECKING:
    from prolong.runtime.cache import Cache
    from prolong.runtime.trajectory import Trajectory

_FIXES = {
    "impulse": "Give the jump with a reinit, or put a compliance in between.",
    "chattering": "Add a hysteresis, or a mode in which the relation stays on its boundary.",
    "singular-mode": "Give the switches a small resistance, or keep them from that combination.",
    "rounding": "Write that equation in a form in which less cancels.",
    "singular-point": "End the run earlier, or add the dynamics that lead past that point.",
}


def simulate(
    model: Model,
    to: float | None = None,
    *,
    rtol: float | None = None,
    atol: float | None = None,
    points: int = 500,
    fix: Assignments | None = None,
    from_: float | None = None,
    start: str = "initial",
    inputs: Any = None,
    only: str | Sequence[str] | None = None,
    csv: str | os.PathLike[str] | None = None,
    keep: bool = True,
    plot: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Simulation:
    """Integrate from `from_` to `to`, with output at the ends of `points` equal intervals.

    A Modelica model's `experiment` gives the times and `rtol` that are left out. Otherwise the
    start is 0, and `rtol` 1e-8.

    With `start="steady"` it begins at the steady state. `inputs` maps names to measured values:
    `"FILE.csv:COLUMN"`, a Series, a DataFrame, or a pair of times and values. `only` has patterns
    such as `"load.*"` for the variables to report.

    `csv` names a file that gets the rows as they come. Without `keep` the result has only the last
    of them, so that a run of any length needs little memory.

    `plot` names a file for a picture, which is drawn from the solver's own steps.

    Raises `IntegrationError`, which holds the trajectory so far, if the integration stops early.
    """
    settings = settings_of(model, to, rtol, atol, points, from_)._replace(csv=csv, keeps=keep)
    for path in filter(None, (csv, plot)):
        check_writable(os.fspath(path), getattr(model, "name", ""))
    settings, limits, result = settings._replace(draws=bool(plot)), Limits(timeout, memory), None
    require_model(model)
    settings = settings._replace(only=Selection(model, only)) if only else settings
    options = {"backend": backend, "seed": seed, "timeout": timeout, "memory": memory}
    if inputs is not None or start != "initial":
        from prolong.commands.preparation import prepared

        model, fix, notes = prepared(model, settings.grid, inputs, start, fix, options)
        settings = settings._replace(notes=notes)
    try:
        result = run_with(settings, model, fix or (), backend, seed, limits, explain)
    except (IntegrationError, Interrupted) as stop:
        result = stop.trajectory
        raise
    finally:
        if plot and result is not None:
            result.plot(plot)
    return result


def settings_of(
    model: Model,
    to: float | None,
    rtol: float | None,
    atol: float | None,
    points: int,
    from_: float | None,
) -> Settings:
    experiment = model.source.experiment if isinstance(model, Model) else {}
    if to is None and not experiment:
        raise InputError("simulate needs --to T, the time to integrate up to.")
    if (
        to is None
        and from_ is None
        and experiment.get("StopTime") == experiment.get("StartTime", 0)
    ):
        raise InputError(f"{model.name}: its experiment ends at its start. Use init, or give --to.")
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
    if not all(map(find_spec, ("sksundae", "matplotlib", "plotly"))):
        raise UnableError('simulate needs the extra [simulate]: pip install ".[simulate]".')
    return Settings(Grid(from_, to, points), Tolerances(rtol, atol, follows_units))


def run_with(
    settings: Settings,
    model: Model,
    fix: Assignments = (),
    backend: str = "auto",
    seed: int = 0,
    limits: Limits = Limits(),  # noqa: B008  # it is immutable
    explain: bool = False,
) -> Simulation:
    return dispatch(
        partial(_smooth, fix=fix, settings=settings),
        model,
        RANKS,
        backend,
        seed,
        limits,
        explain=explain,
        time=settings.grid.first,
        fix=fix,
        in_modes=partial(_in_modes, settings=settings),
    )


def run_from(subject: System | Situation, settings: Settings) -> Simulation:
    """From the start that an analysis has found. The subject is of no use afterwards."""
    if isinstance(subject, System):
        return _smooth(subject, (), settings)
    if settings.grid.last < settings.grid.first:
        return _in_modes(subject, settings)
    require_values(subject.model)
    return from_start(subject.plant, subject.started, settings, [time.perf_counter()] * 2)


def _smooth(system: System, fix: Assignments, settings: Settings) -> Simulation:
    from prolong.runtime.trajectory import smooth_trajectory

    if system.model.events.checks and settings.grid.last > settings.grid.first:
        return _in_modes(situation_of(system, fix), settings)
    clock = [time.perf_counter()]
    require_values(system.model)
    clock.append(time.perf_counter())
    found = start_of(system)
    clock.append(time.perf_counter())
    facts = start_facts(found)
    with stage("integration") as record:
        run = smooth_trajectory(found, facts["arbitrary"], settings)
        record.outcome = str(run)
    system = replace(system, findings=(*system.findings, *start_findings(found, facts)))
    return _result(system, run, facts, found.notes, settings, clock)


def _in_modes(situation: Situation, settings: Settings) -> Simulation:
    clock = [time.perf_counter()]
    require_values(situation.model)
    if settings.grid.last < settings.grid.first:
        if situation.model.is_hybrid:
            raise UnableError(f"{situation.model.name}: a model with switches runs only forwards.")
        return _smooth(situation.system(), (), settings)
    plant = situation.plant
    clock.append(time.perf_counter())
    return from_start(plant, _started(plant), settings, clock)


def _started(plant: Plant) -> Started:
    """In a large model, the run's own first events take each relation off its boundary."""
    return started(plant, by_series=len(plant.whole.equations) <= LARGE)


def from_start(
    plant: Plant,
    found: Started,
    settings: Settings,
    clock: list[float],
    cache: "Cache | None" = None,
) -> Simulation:
    """`clock` has the times at which the reduction and the search for the start began."""
    from prolong.runtime.trajectory import switched_trajectory

    clock = [*clock, time.perf_counter()]
    facts = facts_in_modes(found)
    system = replace(plant.whole, findings=tuple(start_findings(found, facts)))
    with stage("integration") as record:
        run = switched_trajectory(found.machine, settings, cache)
        record.outcome = str(run)
    if isinstance(run.stopped, StoppedError) and run.stopped.is_numerical and plant.has_unwatched:
        # A switch without an event may make a value jump, which no step can follow.
        with suppress(UnableError), stage("integration with every switch watched") as record:
            watching = _started(Plant(plant.whole, start_of, watch_all=True)).machine
            again = switched_trajectory(watching, settings)
            record.outcome = str(again)
            is_better = again.rows.count >= run.rows.count
            (run if is_better else again).rows.discard()
            run = again if is_better else run
    return _result(system, run, facts, found.notes, settings, clock)


def _finding(model: Dae, stop: StoppedError, solved: Dae) -> Finding:
    """`solved` is the model that the stop's equations are counted in."""
    from prolong.diagnosis.parts import Parts

    parts, reason = Parts(model), str(stop).rstrip(".")
    places = [*map(parts.place_of, stop.names)]
    places += [Place(model.file, solved.line(equation)) for equation in stop.equations]
    message = f"The run stops at t = {stop.time:.9g}: {reason}."
    names, unique = tuple(stop.names), tuple(dict.fromkeys(places))
    return Finding(stop.kind, "error", message, names, unique, _FIXES.get(stop.kind))


def _accuracy(tolerances: Tolerances) -> str:
    rtol, atol, follows_units = tolerances
    share = " of each state's size" if follows_units else ""
    return f"Each step met rtol {rtol:g} and atol {atol:g}{share}; the global error may be larger."


def _result(
    system: System,
    run: "Trajectory",
    facts: StartFacts,
    notes: list[str],
    settings: Settings,
    clock: list[float],
) -> Simulation:
    seconds, rows = np.diff([*clock, time.perf_counter()]).tolist(), run.rows
    result = Simulation(
        final=FrozenMapping(
            (k, v) for k, v in run.final.items() if not settings.only or settings.only(k)
        ),
        final_time=float(rows.last[0]),
        max_residual=rows.max_residual,
        state_changes=run.state_changes,
        events=tuple(Event(*event) for event in run.events),
        seconds=FrozenMapping(zip(("reduce", "initialise", "integrate"), seconds, strict=True)),
        _names=tuple(rows.names),
        _table=rows.table(),
        _envelope=run.envelope,
        _places=rows.places,
        _units=system.model.source.units,
        **facts,
        **stamp(
            system,
            "numerical",
            [*notes, *settings.notes, _accuracy(settings.tolerances), *run.notes],
        ),
    )
    if run.stopped is None:
        return result
    if isinstance(run.stopped, KeyboardInterrupt):
        raise Interrupted(result)
    advice = (
        " The solution may blow up or reach a singular point there; if not, try a larger --rtol."
    )
    failure = IntegrationError(
        f"{system.model.name}: the integration stopped at t = {run.stopped.time:.9g}:"
        f" {str(run.stopped).rstrip('.')}.{advice if run.stopped.is_unexplained else ''}"
    )
    failure.trajectory = result
    failure.findings = (_finding(system.model, run.stopped, run.model), *result.findings)
    raise failure
