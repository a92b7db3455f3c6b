"""What every computing command does around its mathematics: engine, limits and second opinion."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import isfinite
from typing import TypeVar

from prolong.engines import registry
from prolong.errors import DisagreementError, InputError, NoSolutionError
from prolong.formats.dae.reader import Assignments
from prolong.interface import UnsupportedError
from prolong.model import Model
from prolong.reports.results import Result
from prolong.running.choice import Choice, rank_engines, second_opinion
from prolong.running.workers import Limits, run_one
from prolong.solutions.system import System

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
    time: float = 0,
    fix: Assignments = (),
) -> R:
    if not isinstance(model, Model):
        raise InputError(
            f"expected a model, not {type(model).__name__}. Make one with prolong.load(path) or"
            " prolong.parse(text)."
        )
    if not isfinite(time):
        raise InputError(f"--from must be a finite time, not {time}.")
    if limits:
        task: Callable[[], R] = partial(
            dispatch, compute, model, job, backend, seed, Limits(), verify, explain, time, fix
        )
        return run_one(task, limits)
    choice = (
        rank_engines(model, job)
        if backend == "auto"
        else Choice((backend,), f"{backend} was asked for by name.")
    )

    def on(name: str) -> R:
        return compute(System.of(model, registry.backend(name), seed, name, time, fix))

    reason, names = choice.reason, list(choice.ranking)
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
        if value != theirs.get(key):
            raise DisagreementError(
                f"the engines disagree on {key}: {first} gives {value}, {second} gives"
                f" {theirs.get(key)}. Run prolong compare on this model."
            )
    if isinstance(outcomes[0], NoSolutionError):
        raise outcomes[0]
    return replace(outcomes[0], verified_by=second)
