"""`init`: real initial values that satisfy every constraint."""

from prolong.analysis.planner import start_of
from prolong.components.beginning import Beginning
from prolong.findings import Finding
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.model import Model
from prolong.modes.situation import Situation
from prolong.modes.starting import Started
from prolong.numerics.tape import Mask
from prolong.reports.results import stamp
from prolong.reports.trajectories import InitialValues, StartFacts
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.intent import require_values
from prolong.solutions.start.findings import open_start, out_of_bounds
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import Start
from prolong.solutions.start.values import Naming, moved
from prolong.solutions.system import System


def init(
    model: Model,
    *,
    fix: Assignments | None = None,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> InitialValues:
    """Values near the model's guess. `fix` holds some: `"x,x'"`, or `{"x": 0.6}`."""
    return dispatch(
        _init,
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        explain=explain,
        time=from_,
        fix=fix or (),
        in_modes=_in_modes,
    )


def initial_values(subject: System | Situation) -> InitialValues:
    return _init(subject) if isinstance(subject, System) else _in_modes(subject)


def _init(system: System) -> InitialValues:
    require_values(system.model)
    found = start_of(system)
    facts = start_facts(found)
    values, residual = Naming(found.start.problem, facts["arbitrary"]).at(
        system.intent.time, found.start.y
    )
    return InitialValues(
        values=FrozenMapping(values),
        residual=residual,
        _time=system.intent.time,
        **facts,
        **stamp(system, "numerical", found.notes, findings=start_findings(found, facts)),
    )


def _in_modes(situation: Situation) -> InitialValues:
    require_values(situation.model)
    found, plant = situation.started, situation.plant
    machine, facts = found.machine, facts_in_modes(found)
    outputs = plant.outputs(machine.t, machine.reading)
    notes = found.notes + plant.without_value(outputs)
    return InitialValues(
        values=FrozenMapping(plant.named(outputs)),
        residual=machine.residual,
        _time=situation.time,
        **facts,
        **stamp(situation.whole, "numerical", notes, findings=start_findings(found, facts)),
    )


def start_findings(found: Beginning | Started, facts: StartFacts) -> list[Finding]:
    if isinstance(found, Started):
        return found.findings() + open_start(found.machine.plant.whole.model, facts["assumed"])
    system = found.start.problem.system
    outside = out_of_bounds(system.model, system.graph, found.start.outside)
    return outside + open_start(system.model, facts["assumed"])


def start_facts(found: Beginning) -> StartFacts:
    start = found.start
    return _facts(start, moved(start.problem, start.y), start.problem, found.arbitrary)


def facts_in_modes(found: Started) -> StartFacts:
    form = found.machine.form
    return _facts(found.start, found.moved(), form.problem, form.arbitrary)


def _facts(
    start: Start, changes: dict[str, dict[str, float]], problem: Problem, arbitrary: Mask
) -> StartFacts:
    return {
        "moved": FrozenMapping((name, FrozenMapping(change)) for name, change in changes.items()),
        "assumed": tuple(map(start.problem.name, start.assumed.nonzero()[0].tolist())),
        "arbitrary": tuple(
            map(problem.name, (arbitrary & (problem.stage == 0)).nonzero()[0].tolist())
        ),
    }
