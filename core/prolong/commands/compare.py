"""`compare`: one model on every engine."""

import shlex
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import Any

from prolong.commands.analyze import analyze
from prolong.commands.constraints import constraints
from prolong.engines import registry
from prolong.errors import NoSolutionError, ProlongError
from prolong.host.frozen import FrozenMapping
from prolong.interface import UnsupportedError
from prolong.model import Model
from prolong.reports.engines import Comparison, EngineAnswer
from prolong.reports.results import Result
from prolong.running.workers import Limits, run_all

_QUANTITIES = ("solvable", "sigma", "order", "index", "mu", "differential_dimension", "constraints")
# Without --timeout, ideals get this long, and only in models with this many jets at most.
_IDEAL_SECONDS = 10
_IDEAL_JETS = 16


def _timed(
    command: Callable[..., Result], model: Model, backend: str, seed: int
) -> tuple[dict[str, Any], float]:
    start = time.perf_counter()
    try:
        found = command(model, backend=backend, seed=seed).invariants()
        answer = {"solvable": True} | {key: found[key] for key in _QUANTITIES if key in found}
    except NoSolutionError:
        answer = {"solvable": False}
    return answer, time.perf_counter() - start


def _ask(model: Model, name: str, seed: int, limits: Limits) -> EngineAnswer:
    jobs: list[tuple[Callable[..., Result], Limits]] = [(analyze, limits)]
    if limits.timeout or len(model.unknowns) * model.highest_order <= _IDEAL_JETS:
        jobs.append((constraints, Limits(limits.timeout or _IDEAL_SECONDS, limits.memory)))
    answer: dict[str, Any] = {}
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
            answer, seconds = outcome[0] | answer, seconds + outcome[1]
    borrowed = FrozenMapping(registry.describe(name).borrowed)
    return EngineAnswer(
        FrozenMapping(answer) or None,
        seconds if answer else None,
        " ".join(reasons) or None,
        borrowed,
    )


def compare(
    model: Model,
    *,
    backend: str | Sequence[str] | None = None,
    seed: int = 0,
    timeout: float | None = None,
    memory: float | None = None,
) -> Comparison:
    """Run `analyze`, and on small models `constraints`, on each engine in a process of its own."""
    limits = Limits(timeout, memory)
    answers = FrozenMapping(
        {name: _ask(model, name, seed, limits) for name in registry.selected(backend)}
    )
    compared: list[str] = []
    for key in _QUANTITIES:
        values = {
            name: a.answer[key] for name, a in answers.items() if a.answer and key in a.answer
        }
        for first, second in combinations(values, 2):
            if values[first] != values[second]:
                command = [
                    "prolong",
                    "compare",
                    model.name,
                    "--backend",
                    first,
                    "--backend",
                    second,
                    "--seed",
                    str(seed),
                ]
                command += [
                    word
                    for setting in model.settings.items()
                    for word in ("--set", "=".join(setting))
                ]
                command += ["--timeout", f"{timeout:g}"] if timeout else []
                return Comparison(
                    model.name, False, answers, tuple(compared), key, shlex.join(command)
                )
        if any(not registry.sources(a) & registry.sources(b) for a, b in combinations(values, 2)):
            compared.append(key)
    unsolvable = any(a.answer == {"solvable": False} for a in answers.values())
    return Comparison(model.name, len(compared) > (not unsolvable), answers, tuple(compared))
