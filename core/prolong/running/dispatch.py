"""What every computing command does around its mathematics: engine, limits and second opinion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from typing import TYPE_CHECKING, Generic, TypeVar

from prolong.analysis.planner import subject_of
from prolong.engines import registry
from prolong.engines.port import Forwarding, Port
from prolong.errors import DisagreementError, EngineError, InputError, NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.host.ownership import may_fork
from prolong.host.route import recording
from prolong.interface import UnsupportedError
from prolong.model import Model, require_model
from prolong.reports.results import Result
from prolong.running.choice import IDEALS, RANKS, rank_engines, second_opinion
from prolong.running.explaining import explaining, with_findings
from prolong.running.limits import Limits
from prolong.running.team import Team, passed_over
from prolong.running.workers import run_one
from prolong.solutions.system import System

if TYPE_CHECKING:
    from prolong.modes.situation import Situation

R = TypeVar("R", bound=Result)


def dispatch(
    compute: Callable[[System], R],
    model: Model,
    job: str,
    backend: str,
    seed: int,
    limits: Limits,
    verify: bool = False,
    explain: bool = False,
    time: float | None = None,
    fix: Assignments = (),
    in_modes: "Callable[[Situation], R] | None" = None,
) -> R:
    """`in_modes` takes a model with switches, or one that is large or from a Modelica library.

    Without it, `compute` gets the mode at the start.
    """
    require_model(model)
    start = model.source.experiment.get("StartTime", 0) if time is None else time
    if not isfinite(start):
        raise InputError(f"--from must be a finite time, not {time}.")
    job_at_hand = _Job(compute, in_modes, model, job, seed, verify, start, fix)
    if backend != "auto":
        reason = f"{backend} was asked for by name."
        result = _within(limits, partial(job_at_hand.by, backend))
    else:
        result, reason = _by_the_best(job_at_hand, limits)
    return replace(result, choice=reason) if explain else result


@dataclass(frozen=True)
class _Job(Generic[R]):
    compute: Callable[[System], R]
    in_modes: "Callable[[Situation], R] | None"
    model: Model
    kind: str
    seed: int
    verify: bool
    time: float
    fix: Assignments

    def by(self, name: str) -> R:
        if self.verify:
            return _verified(self._by_one, name, second_opinion(self.model, self.kind, name))
        return self._by_one(name)

    def _by_one(self, name: str) -> R:
        return self._on(Port.named(name, self.seed))

    def by_team(self, names: Sequence[str], ranks: str) -> R:
        team = Team(names, ranks, self.seed)
        result = self._on(team)
        work = FrozenMapping({operation: tuple(own) for operation, own in team.work.items()})
        main = work.get("groebner", work.get("rank", [team.name]))[0]
        return replace(result, backend=main, engines=work)

    def _on(self, engine: Forwarding) -> R:
        model, in_modes = self.model, self.in_modes

        def setup(own: Dae) -> System:
            return System.of(own, engine, self.seed, engine.name, self.time, self.fix)

        with explaining(model, setup), recording() as route:
            try:
                subject = subject_of(setup(model), self.fix, may_tear=in_modes is not None)
                if isinstance(subject, System):
                    result = self.compute(subject)
                else:
                    result = in_modes(subject) if in_modes else self.compute(subject.system())
            except UnableError as error:
                # The core may have tried other ways since, but that failure is the cause.
                raise engine.failure or error from None
        return with_findings(replace(result, route=tuple(route)), model, setup)


def _within(limits: Limits, task: Callable[[], R], is_apart: bool = False) -> R:
    return run_one(task, limits) if limits or is_apart else task()


def _by_the_best(job: _Job[R], limits: Limits) -> tuple[R, str]:
    """An engine that lacks an operation, or crashes, gives way to the next."""
    choice = rank_engines(job.model, job.kind)
    names, reason, notes = list(choice.ranking), choice.reason, list[str]()
    is_team = job.kind == IDEALS and not job.verify and len(names) > 1
    ranks = list(rank_engines(job.model, RANKS).ranking) if is_team else []
    while True:
        task = partial(job.by_team, names, ranks[0]) if is_team else partial(job.by, names[0])
        # A plugin may take the whole process down with it.
        is_apart = may_fork() and not all(map(registry.is_built_in, [names[0], *ranks[:1]]))
        try:
            result = _within(limits, task, is_apart)
        except UnsupportedError:
            if is_team or len(names) == 1:
                raise
            reason += f" {names.pop(0)} lacked an operation for this model, so {names[0]} was next."
        except EngineError as error:
            failed = error.engine if error.engine in (*names, *ranks) else names[0]
            names, ranks = ([name for name in own if name != failed] for own in (names, ranks))
            if not names or (is_team and not ranks):
                raise
            notes.append(passed_over(error))
            reason += f" {failed} failed, so {names[0]} was next."
        else:
            assumptions = (*result.guarantee.assumptions, *notes)
            return replace(
                result, guarantee=replace(result.guarantee, assumptions=assumptions)
            ), reason


def _verified(on: Callable[[str], R], first: str, second: str) -> R:
    """The engine's name goes into the seed, so the second one draws other points and primes."""
    outcomes: list[R | NoSolutionError] = []
    for name in (first, second):
        try:
            outcomes.append(on(name))
        except NoSolutionError as error:
            outcomes.append(error)
    ours, theirs = (
        {"solvable": False} if isinstance(outcome, NoSolutionError) else outcome.invariants()
        for outcome in outcomes
    )
    for key, value in ours.items():
        if key == "generators" and key in theirs and value != theirs[key]:
            raise UnableError(
                f"{first} and {second} give different generators, which may be of one ideal."
                " prolong compare tests that."
            )
        if value != theirs.get(key):
            raise DisagreementError(
                f"the engines disagree on {key}: {first} gives {value}, {second} gives"
                f" {theirs.get(key)}. Run prolong compare on this model."
            )
    if isinstance(outcomes[0], NoSolutionError):
        raise outcomes[0]
    return replace(outcomes[0], verified_by=second)
