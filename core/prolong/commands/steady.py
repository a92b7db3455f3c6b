"""`steady`: where a model is at rest, with its conserved totals as at the start."""

from functools import partial
from typing import Any

from prolong.commands.init import initial_values
from prolong.engines import registry
from prolong.errors import NoSolutionError, UnableError
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import Named
from prolong.host.route import stage
from prolong.interface import Ring
from prolong.model import Model, as_model, require_model
from prolong.modes.situation import Situation
from prolong.operating.enumeration import is_rational
from prolong.operating.rest import Point, Rest
from prolong.operating.search import Search, every_point, nearest
from prolong.operating.variants import held
from prolong.reports.operating import Conserved, State, SteadyState
from prolong.reports.results import stamp
from prolong.running.choice import IDEALS, RANKS, Features, rank_engines
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System

# Up to 2^this solutions, any engine is quick enough to be chosen for its proofs.
_FEW = 5


def steady(
    model: Model,
    *,
    all: bool = False,
    fix: Assignments | None = None,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> SteadyState:
    """A steady state near the start, or with `all` every real one of a rational model.

    The time and the inputs are held at their values at the start.

    >>> import prolong
    >>> dict(steady(prolong.parse("unknowns: x \\n x' = 4 - x^2 \\n initial: x = 1")).values)
    {'x': 2.0}
    """
    require_model(model)
    time = model.source.experiment.get("StartTime", 0) if from_ is None else from_
    own, compute = as_model(held(model, time)), partial(_steady, is_every=all)
    engine = _proving(own) if all and backend == "auto" else backend
    limits = Limits(timeout, memory)
    options: dict[str, Any] = {"explain": explain, "time": time, "fix": fix or ()}
    return dispatch(compute, own, RANKS, engine, seed, limits, in_modes=compute, **options)


def _proving(model: Model) -> str:
    """An engine whose bases over Q are certain, unless it is the slowest and the model is hard."""
    able, by_speed = (rank_engines(model, job).ranking for job in (RANKS, IDEALS))
    names = [name for name in by_speed if name in able]
    names = names if Features.of(model).log_degree <= _FEW else names[:-1]
    return next((name for name in names if registry.backend(name).proves(Ring((1,)))), "auto")


def _state(point: Point, system: System) -> State:
    values = Named(point.values, system.model.source.dotted)
    eigenvalues, stable = point.spectrum[:2] if point.spectrum else (None, None)
    return State(values, point.residual, eigenvalues, stable)


def _steady(subject: System | Situation, is_every: bool) -> SteadyState:
    system = subject if isinstance(subject, System) else subject.given
    start, points = initial_values(subject), list[Point]()
    kind, notes = "numerical", list[str]()
    with stage("conserved totals") as record:
        rest = Rest(system, start.values)
        record.outcome = str(len(rest.totals))
    if not is_every:
        search = Search(rest)
        points, notes = [_found(search)], search.notes
    elif not is_rational(rest.model):
        raise UnableError(
            f"{system.model.name}: --all takes polynomial and rational equations only, with no"
            " function, switch or pi. Leave it out to get one steady state."
        )
    else:
        with stage("every real solution"):
            points = every_point(rest, system.space.engine)
        kind = "proved" if system.space.engine.proves(Ring((1,))) else "probable"
        notes.append("The count is exact, for the totals as shown. Stability is judged in floats.")
    if system.model.events.resets:
        notes.append("No event is taken to reset a state on the way there.")
    point = nearest(points, start.values) if points else None
    state = point and _state(point, system)
    return SteadyState(
        values=state.values if state else {},
        residual=state.residual if state else None,
        conserved=tuple(Conserved(rest.spell(own.node), float(own.value)) for own in rest.totals),
        eigenvalues=state.eigenvalues if state else None,
        stable=state.stable if state else None,
        count=len(points) if is_every else None,
        states=tuple(_state(own, system) for own in points) if is_every else None,
        # An open start matters only through the totals.
        **stamp(system, kind, notes, findings=[
            *(own for own in start.findings if rest.totals or own.kind != "open-start"),
            *(point.findings if point else ()),
        ]),
    )  # fmt: skip


def _found(search: Search) -> Point:
    try:
        return search.run()
    except NoSolutionError as error:
        name, _, cause = str(error).partition(": ")
        if "steady state" in cause:
            raise
        raise NoSolutionError(
            f"{name}: there is no steady state: with every derivative at 0, the equations have no"
            " real solution."
        ) from None
