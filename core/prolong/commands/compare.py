"""`compare`: one model on every engine."""

import shlex
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from prolong.commands.analyze import Request, analyze, answer
from prolong.commands.constraints import constraints
from prolong.engines import registry
from prolong.errors import DisagreementError, NoSolutionError, ProlongError
from prolong.host.frozen import FrozenMapping
from prolong.interface import UnsupportedError
from prolong.model import Model
from prolong.reports.certificates import REFUTED
from prolong.reports.engines import Comparison, EngineAnswer
from prolong.reports.results import Result
from prolong.running.workers import Limits, run_all

_QUANTITIES = ("solvable", "sigma", "order", "index", "mu", "differential_dimension", "constraints")
# Without --timeout, ideals get this long, and only in models with this many jets at most.
_IDEAL_SECONDS = 10
_IDEAL_JETS = 16
_CHECK_SECONDS = 60


def _timed(
    command: Callable[..., Result], model: Model, backend: str, seed: int
) -> tuple[dict[str, Any], float]:
    start = time.perf_counter()
    try:
        found = command(model, backend=backend, seed=seed).invariants()
        given = {"solvable": True} | {key: found[key] for key in _QUANTITIES if key in found}
    except NoSolutionError:
        given = {"solvable": False}
    return given, time.perf_counter() - start


def _ask(model: Model, name: str, seed: int, limits: Limits) -> EngineAnswer:
    jobs: list[tuple[Callable[..., Result], Limits]] = [(analyze, limits)]
    if limits.timeout or len(model.unknowns) * model.highest_order <= _IDEAL_JETS:
        jobs.append((constraints, Limits(limits.timeout or _IDEAL_SECONDS, limits.memory)))
    given: dict[str, Any] = {}
    seconds, reasons = 0.0, []
    for command, own in jobs:
        ((_, outcome),) = run_all([partial(_timed, command, model, name, seed)], own)
        if isinstance(outcome, ProlongError):
            reasons.append(f"{command.__name__}: {outcome}")
            # An engine that offers no ranks may still offer ideals. One that failed is not
            # asked again.
            if not isinstance(outcome, UnsupportedError):
                break
        else:
            given, seconds = outcome[0] | given, seconds + outcome[1]
    borrowed = FrozenMapping(registry.describe(name).borrowed)
    return EngineAnswer(
        FrozenMapping(given) or None,
        seconds if given else None,
        " ".join(reasons) or None,
        borrowed,
    )


def _verdict(model: Model, backend: str, seed: int) -> str:
    return answer(Request(model, checked=True), backend, seed).check or ""


def _with_checks(
    model: Model, answers: dict[str, EngineAnswer], seed: int, limits: Limits
) -> dict[str, EngineAnswer]:
    """The checker sees each different set of figures once, from the quickest engine."""
    own, verdicts = Limits(limits.timeout or _CHECK_SECONDS, limits.memory), dict[str, str]()
    for name, found in sorted(answers.items(), key=lambda item: item[1].time or 0):
        if found.answer and "sigma" in found.answer:
            key = repr([found.answer[quantity] for quantity in _QUANTITIES[:-1]])
            if key not in verdicts:
                ((_, outcome),) = run_all([partial(_verdict, model, name, seed)], own)
                verdicts[key] = REFUTED if isinstance(outcome, DisagreementError) else str(outcome)
            answers = answers | {name: replace(found, check=verdicts[key])}
    return answers


def _command(model: Model, engines: Sequence[str], seed: int, timeout: float | None) -> str:
    words = ["prolong", "compare", model.name]
    words += [word for name in engines for word in ("--backend", name)] + ["--seed", str(seed)]
    words += [word for setting in model.settings.items() for word in ("--set", "=".join(setting))]
    return shlex.join(words + (["--timeout", f"{timeout:g}"] if timeout else []))


def compare(
    model: Model,
    *,
    backend: str | Sequence[str] | None = None,
    seed: int = 0,
    timeout: float | None = None,
    memory: float | None = None,
) -> Comparison:
    """Run `analyze`, and on small models `constraints`, on each engine in a process of its own.

    The engines share the core, so the checker gives an opinion too.
    """
    limits = Limits(timeout, memory)
    asked = {name: _ask(model, name, seed, limits) for name in registry.selected(backend)}
    answers = FrozenMapping(_with_checks(model, asked, seed, limits))
    compared: list[str] = []
    for key in _QUANTITIES:
        values = {
            name: a.answer[key] for name, a in answers.items() if a.answer and key in a.answer
        }
        for first, second in combinations(values, 2):
            if values[first] != values[second]:
                command = _command(model, (first, second), seed, timeout)
                return Comparison(model.name, False, answers, tuple(compared), key, command)
        if any(not registry.sources(a) & registry.sources(b) for a, b in combinations(values, 2)):
            compared.append(key)
    if refuted := [name for name, found in answers.items() if found.check == REFUTED]:
        command = _command(model, refuted[:2], seed, timeout)
        return Comparison(model.name, False, answers, tuple(compared), "check", command)
    unsolvable = any(a.answer == {"solvable": False} for a in answers.values())
    return Comparison(model.name, len(compared) > (not unsolvable), answers, tuple(compared))
