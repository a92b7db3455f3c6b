"""What every computing command does around its mathematics: engine, limits and second opinion."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import isfinite
from typing import TYPE_CHECKING, TypeVar

from prolong.analysis.planner import subject_of
from prolong.engines import registry
from prolong.errors import DisagreementError, InputError, NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.formats.dae.reader import Assignments
from prolong.host.frozen import FrozenMapping
from prolong.host.route import recording
from prolong.interface import Engine, UnsupportedError
from prolong.model import Model
from prolong.reports.results import Result
from prolong.running.choice import IDEALS, RANKS, Choice, rank_engines, second_opinion
from prolong.running.explaining import explaining, with_findings
from prolong.running.limits import Limits
from prolong.running.team import Team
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
    if not isinstance(model, Model):
        raise InputError(
            f"expected a model, not {type(model).__name__}. Make one with prolong.load(path) or"
            " prolong.parse(text)."
        )
    start = model.source.experiment.get("StartTime", 0) if time is None else time
    if not isfinite(start):
        raise InputError(f"--from must be a finite time, not {time}.")
    if limits:
        task: Callable[[], R] = partial(
            dispatch,
            compute,
            model,
            job,
            backend,
            seed,
            Limits(),
            verify,
            explain,
            time,
            fix,
            in_modes,
        )
        return run_one(task, limits)
    choice = (
        rank_engines(model, job)
        if backend == "auto"
        else Choice((backend,), f"{backend} was asked for by name.")
    )

    def on(name: str, engine: Engine | None = None) -> R:
        def setup(own: Dae) -> System:
            return System.of(own, engine or registry.backend(name), seed, name, start, fix)

        with explaining(model, setup), recording() as route:
            subject = subject_of(setup(model), fix, may_tear=in_modes is not None)
            if isinstance(subject, System):
                result = compute(subject)
            else:
                result = in_modes(subject) if in_modes else compute(subject.system())
        return with_findings(replace(result, route=tuple(route)), model, setup)

    reason, names = choice.reason, list(choice.ranking)
    if backend == "auto" and job == IDEALS and not verify and len(names) > 1:
        team = Team(names, rank_engines(model, RANKS).ranking[0])
        result = on(team.name, team)
        work = FrozenMapping({operation: tuple(own) for operation, own in team.work.items()})
        main = work.get("groebner", work.get("rank", [team.name]))[0]
        return replace(result, backend=main, engines=work, choice=reason if explain else None)
    while True:
        name = names.pop(0)
        try:
            result = _verified(on, name, second_opinion(model, job, name)) if verify else on(name)
        except UnsupportedError:
            if not names:
                raise
            reason += f" {name} lacked an operation for this model, so {names[0]} was next."
        else:
            return replace(result, choice=reason) if explain else result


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
