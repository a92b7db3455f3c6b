"""`compare`: one model on every engine."""

import shlex
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import Any

from prolong.commands.analyze import Request, answer
from prolong.commands.constraints import constraints
from prolong.completion.exchange import Generators
from prolong.components.sampling import Component
from prolong.engines import registry
from prolong.errors import DisagreementError, NoSolutionError, ProlongError, UnableError
from prolong.host.frozen import FrozenMapping
from prolong.host.route import recording, stage
from prolong.interface import UnsupportedError
from prolong.model import Model
from prolong.reports.certificates import REFUTED
from prolong.reports.engines import Comparison, EngineAnswer
from prolong.running.limits import Limits
from prolong.running.workers import run_all
from prolong.solutions.system import System

_FIGURES = ("sigma", "order", "index", "mu", "differential_dimension")
# Without --timeout, bases get this long, and only in models with this many jets at most.
_IDEAL_SECONDS = 10
_IDEAL_JETS = 16
_CHECK_SECONDS = 60


@dataclass
class _Reply:
    """What one engine said. `faults` holds its verdict on each program that it has tested."""

    given: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0
    reasons: list[str] = field(default_factory=list)
    canonical: bool = False
    generators: Generators | None = None
    faults: dict[Generators, str | None] = field(default_factory=dict)


def _analysed(model: Model, backend: str, seed: int, others: Sequence[Generators] = ()) -> _Reply:
    """The figures, and a test at the engine's witness of the `others`, or of its own generators."""
    reply, start = _Reply(), time.perf_counter()

    def observer(system: System, component: Component) -> None:
        try:
            own = others or [Generators.of(system, component)]
            reply.faults = {program: program.fault(system, component) for program in own}
            reply.generators = own[0]
        except UnableError as error:
            reply.reasons.append(f"generators: {error}")

    try:
        found = answer(Request(model, observer=observer), backend, seed).invariants()
        reply.given = {"solvable": True} | {key: found[key] for key in _FIGURES}
    except NoSolutionError:
        reply.given = {"solvable": False}
    reply.seconds = time.perf_counter() - start
    return reply


def _based(model: Model, backend: str, seed: int) -> _Reply:
    reply, start = _Reply({"solvable": False}), time.perf_counter()
    with suppress(NoSolutionError):
        found = constraints(model, backend=backend, seed=seed)
        reply = _Reply({"solvable": True, "constraints": list(found.constraints)})
        reply.canonical = found.canonical
    reply.seconds = time.perf_counter() - start
    return reply


def _ask(model: Model, name: str, seed: int, limits: Limits) -> _Reply:
    ((_, first),) = run_all([partial(_analysed, model, name, seed)], limits)
    reply = _Reply(reasons=[f"analyze: {first}"]) if isinstance(first, ProlongError) else first
    # An engine that offers no ranks may still offer ideals. One that failed is not asked again.
    able = isinstance(first, _Reply | UnsupportedError)
    if able and (limits.timeout or len(model.unknowns) * model.highest_order <= _IDEAL_JETS):
        own = Limits(limits.timeout or _IDEAL_SECONDS, limits.memory)
        ((_, second),) = run_all([partial(_based, model, name, seed)], own)
        if isinstance(second, ProlongError):
            reply.reasons.append(f"constraints: {second}")
        else:
            reply.given, reply.canonical = second.given | reply.given, second.canonical
            reply.seconds += second.seconds
    return reply


def _are_independent(names: Iterable[str]) -> bool:
    return any(not registry.sources(a) & registry.sources(b) for a, b in combinations(names, 2))


def _at_points(
    model: Model, replies: dict[str, _Reply], seed: int, limits: Limits
) -> tuple[list[str], tuple[str, ...]]:
    """The engines that accept every program, and the two behind the first fault, if any.

    Engines often give the same program, and then each has tested it already.
    """
    authors = {r.generators: name for name, r in replies.items() if r.generators is not None}
    accepting = []
    for name, reply in replies.items():
        if reply.faults and (others := [own for own in authors if own not in reply.faults]):
            ((_, more),) = run_all([partial(_analysed, model, name, seed, others)], limits)
            reply.faults |= {} if isinstance(more, ProlongError) else more.faults
        for program, why in reply.faults.items():
            if why:
                reply.reasons.append(f"the constraints of {authors[program]}: {why}.")
                return [], tuple(dict.fromkeys([authors[program], name]))
        accepting += [name] * (bool(authors) and len(reply.faults) == len(authors))
    return accepting, ()


def _shown(name: str, reply: _Reply) -> EngineAnswer:
    return EngineAnswer(
        FrozenMapping(reply.given) or None,
        reply.seconds if reply.given else None,
        " ".join(reply.reasons) or None,
        FrozenMapping(registry.describe(name).borrowed),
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
            key = repr([found.answer[quantity] for quantity in _FIGURES])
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
    """Compare the figures and the constraint ideals, with each engine in a process of its own.

    Ideals are compared by their canonical bases, or else at points. The engines share the core, so
    the checker gives an opinion too.
    """
    with recording() as route:
        comparison = _compare(model, registry.selected(backend), seed, Limits(timeout, memory))
    return replace(comparison, route=tuple(route))


def _compare(model: Model, engines: Sequence[str], seed: int, limits: Limits) -> Comparison:
    replies = {}
    for name in engines:
        with stage(f"the {name} engine") as record:
            replies[name] = _ask(model, name, seed, limits)
            record.outcome = "answered" if replies[name].given else "unable"
    compared: list[str] = []
    difference, involved, method = None, tuple[str, ...](), None
    for key in ("solvable", *_FIGURES, "constraints"):
        values = {
            name: reply.given[key]
            for name, reply in replies.items()
            if key in reply.given and (key != "constraints" or reply.canonical)
        }
        pairs = (pair for pair in combinations(values, 2) if values[pair[0]] != values[pair[1]])
        if involved := next(pairs, ()):
            difference = key
            break
        compared += [key] * _are_independent(values)
    if "constraints" in (*compared, difference):
        method = "basis"
    elif not difference:
        with stage("constraints at points"):
            accepting, involved = _at_points(model, replies, seed, limits)
        difference = "constraints" if involved else None
        compared += ["constraints"] * _are_independent(accepting)
        method = "points" if "constraints" in (*compared, difference) else None
    shown = {name: _shown(name, reply) for name, reply in replies.items()}
    with stage("checker"):
        answers = FrozenMapping(_with_checks(model, shown, seed, limits))
    refuted = tuple(name for name, found in answers.items() if found.check == REFUTED)
    if refuted and not difference:
        difference, involved = "check", refuted[:2]
    unsolvable = any(a.answer == {"solvable": False} for a in answers.values())
    return Comparison(
        model.name,
        not difference and len(compared) > (not unsolvable),
        answers,
        tuple(compared),
        difference,
        _command(model, involved, seed, limits.timeout) if difference else None,
        ideal_method=method,
    )
