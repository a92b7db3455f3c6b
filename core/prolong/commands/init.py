"""`init`: real initial values that satisfy every constraint."""

from prolong.components.beginning import Beginning, beginning, started_component
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.model import Model
from prolong.reports.results import stamp
from prolong.reports.trajectories import InitialValues, StartFacts
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.intent import require_values
from prolong.solutions.start.values import Naming, moved
from prolong.solutions.system import System


def init(
    model: Model,
    *,
    fix: Assignments | None = None,
    from_: float = 0,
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
    )


def _init(system: System) -> InitialValues:
    require_values(system.model)
    found = beginning(*started_component(system))
    facts = start_facts(found)
    values, residual = Naming(found.start.problem, facts["arbitrary"]).at(
        system.intent.time, found.start.y
    )
    return InitialValues(
        values=FrozenMapping(values),
        residual=residual,
        _time=system.intent.time,
        **facts,
        **stamp(system, "numerical", found.notes),
    )


def start_facts(found: Beginning) -> StartFacts:
    problem, start = found.start.problem, found.start
    changes = moved(problem, start.y)
    return {
        "moved": FrozenMapping((name, FrozenMapping(change)) for name, change in changes.items()),
        "assumed": tuple(map(problem.name, start.assumed.nonzero()[0].tolist())),
        "arbitrary": tuple(
            map(problem.name, (found.arbitrary & (problem.stage == 0)).nonzero()[0].tolist())
        ),
    }
