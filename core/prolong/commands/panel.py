"""What `compare` asks each engine, in a worker of its own that keeps a journal of the calls."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from prolong.commands.analyze import Request, answer
from prolong.commands.constraints import constraints
from prolong.completion.exchange import Generators
from prolong.components.sampling import Component
from prolong.engines.calls import listening
from prolong.errors import LimitError, NoSolutionError, ProlongError, UnableError
from prolong.host.route import stage
from prolong.interface import UnsupportedError
from prolong.judging.inquiry import Inquiry
from prolong.judging.journal import Journal
from prolong.model import Model
from prolong.running.limits import Limits
from prolong.running.workers import run_all
from prolong.solutions.system import System

FIGURES = ("sigma", "order", "index", "mu", "differential_dimension")
# Without --timeout, bases get this long, and only in models with this many jets at most.
_IDEAL_SECONDS = 10
_IDEAL_JETS = 16


@dataclass
class Reply:
    """What one engine said. `faults` holds its verdict on each program that it has tested."""

    given: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0
    own_seconds: float = 0
    reasons: list[str] = field(default_factory=list)
    # Command -> whether it answered. One that it has declined, or that met a limit, is absent.
    has_answered: dict[str, bool] = field(default_factory=dict)
    canonical: bool = False
    generators: Generators | None = None
    faults: dict[Generators, str | None] = field(default_factory=dict)

    def add(self, command: str, outcome: "Reply | ProlongError") -> None:
        if isinstance(outcome, ProlongError):
            self.reasons.append(f"{command}: {outcome}")
            is_excused = isinstance(outcome, LimitError | UnsupportedError)
            if isinstance(outcome, UnableError) and not is_excused:
                self.has_answered[command] = False
            return
        self.has_answered[command] = True
        self.given, self.canonical = outcome.given | self.given, outcome.canonical
        self.seconds += outcome.seconds
        self.own_seconds += outcome.own_seconds
        self.reasons += outcome.reasons
        self.generators = self.generators or outcome.generators
        self.faults |= outcome.faults


def is_stuck(name: str, replies: Mapping[str, Reply]) -> bool:
    """Whether it was unable where another engine answered."""
    return any(
        other.has_answered.get(command)
        for command, has_answered in replies[name].has_answered.items()
        for other in replies.values()
        if not has_answered
    )


def _analysed(model: Model, seed: int, others: Sequence[Generators], backend: str) -> Reply:
    """The figures, and a test at the engine's witness of the `others`, or of its own generators."""
    reply = Reply({"solvable": False})

    def observer(system: System, component: Component) -> None:
        try:
            own = others or [Generators.of(system, component)]
            reply.faults = {program: program.fault(system, component) for program in own}
            reply.generators = own[0]
        except UnableError as error:
            reply.reasons.append(f"generators: {error}")

    with suppress(NoSolutionError):
        found = answer(Request(model, observer=observer), backend, seed).invariants()
        reply.given = {"solvable": True} | {key: found[key] for key in FIGURES}
    return reply


def _based(model: Model, seed: int, backend: str) -> Reply:
    with suppress(NoSolutionError):
        found = constraints(model, backend=backend, seed=seed)
        given = {"solvable": True, "constraints": list(found.constraints)}
        return Reply(given, canonical=found.canonical)
    return Reply({"solvable": False})


def _recorded(question: Callable[[str], Reply], backend: str, path: Path) -> Reply:
    start = time.perf_counter()
    with closing(Journal(path, backend)) as journal, listening(journal):
        reply = question(backend)
    reply.seconds, reply.own_seconds = time.perf_counter() - start, journal.seconds
    return reply


@dataclass(frozen=True)
class Panel:
    model: Model
    inquiry: Inquiry
    limits: Limits

    def _ask(
        self, questions: Mapping[str, Callable[[str], Reply]], limits: Limits
    ) -> dict[str, Reply | ProlongError]:
        """Two engines at a time."""
        names, outcomes = list(questions), dict[str, Reply | ProlongError]()
        paths = list(map(self.inquiry.new_journal, names))
        tasks = [
            partial(_recorded, questions[n], n, own) for n, own in zip(names, paths, strict=True)
        ]
        for number, outcome in run_all(tasks, limits, jobs=2, is_fresh=True):
            self.inquiry.ended(paths[number], outcome)
            outcomes[names[number]] = outcome
        return outcomes

    def replies(self) -> dict[str, Reply]:
        model, seed, limits = self.model, self.inquiry.seed, self.limits
        replies = {name: Reply() for name in self.inquiry.engines}
        with stage("the engines' figures"):
            first = self._ask(dict.fromkeys(replies, partial(_analysed, model, seed, ())), limits)
        # An engine that offers no ranks may still offer ideals. One that failed is not asked again.
        able = [name for name in replies if isinstance(first[name], Reply | UnsupportedError)]
        second = {}
        if limits.timeout or len(model.unknowns) * model.highest_order <= _IDEAL_JETS:
            own = Limits(limits.timeout or _IDEAL_SECONDS, limits.memory)
            with stage("the engines' bases"):
                second = self._ask(dict.fromkeys(able, partial(_based, model, seed)), own)
        for command, outcomes in (("analyze", first), ("constraints", second)):
            for name, outcome in outcomes.items():
                replies[name].add(command, outcome)
        return replies

    def at_points(self, replies: Mapping[str, Reply]) -> tuple[list[str], tuple[str, ...]]:
        """The engines that accept every program, and the two behind the first fault, if any.

        Engines often give the same program, and then each has tested it already.
        """
        authors = {r.generators: name for name, r in replies.items() if r.generators is not None}
        questions = {
            name: partial(_analysed, self.model, self.inquiry.seed, others)
            for name, reply in replies.items()
            if reply.faults and (others := [own for own in authors if own not in reply.faults])
        }
        for name, more in self._ask(questions, self.limits).items():
            replies[name].faults |= {} if isinstance(more, ProlongError) else more.faults
        for name, reply in replies.items():
            for program, why in reply.faults.items():
                if why:
                    reply.reasons.append(f"the constraints of {authors[program]}: {why}.")
                    return [], tuple(dict.fromkeys([authors[program], name]))
        return [
            name for name, r in replies.items() if authors and len(r.faults) == len(authors)
        ], ()
