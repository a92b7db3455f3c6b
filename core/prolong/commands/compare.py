"""`compare`: one model on every engine."""

import os
import shlex
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from itertools import combinations
from pathlib import Path

from prolong.commands.analyze import Request, answer
from prolong.commands.panel import FIGURES, Panel, Reply, is_stuck
from prolong.engines import registry
from prolong.errors import DisagreementError
from prolong.host.files import write_atomically, writing
from prolong.host.frozen import FrozenMapping
from prolong.host.route import recording, stage
from prolong.judging.case import SUFFIX
from prolong.judging.inquiry import Inquiry, Verdict
from prolong.model import Model
from prolong.reports.certificates import REFUTED
from prolong.reports.engines import Comparison, Culprit, EngineAnswer
from prolong.running.limits import Limits
from prolong.running.workers import run_all

_CHECK_SECONDS = 60
# For replaying calls, and again for judging them: if all seems well, and if not.
_QUIET_SECONDS, _SUSPICIOUS_SECONDS = 3, 30


def _are_independent(names: Iterable[str]) -> bool:
    return any(not registry.sources(a) & registry.sources(b) for a, b in combinations(names, 2))


def _shown(name: str, reply: Reply) -> EngineAnswer:
    return EngineAnswer(
        FrozenMapping(reply.given) or None,
        reply.seconds if reply.given else None,
        " ".join(reply.reasons) or None,
        FrozenMapping(registry.describe(name).borrowed),
        independent=reply.own_seconds / reply.seconds if reply.seconds else None,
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
            key = repr([found.answer[quantity] for quantity in FIGURES])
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
    cases: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Compare the figures and the constraint ideals, with each engine in a process of its own.

    Ideals are compared by their canonical bases, or else at points. The engines share the core, so
    the checker gives an opinion too. Each engine's calls are repeated on the others, and a faulty
    one is written into the folder `cases`, by default a new temporary one.
    """
    engines = registry.selected(backend)
    with recording() as route, tempfile.TemporaryDirectory(prefix="prolong-") as folder:
        panel = Panel(model, Inquiry(Path(folder), engines, seed), Limits(timeout, memory))
        comparison = _compare(panel, cases)
    return replace(comparison, route=tuple(route))


def _culprit(verdict: Verdict, folder: str | os.PathLike[str] | None) -> Culprit:
    culprit = Culprit(verdict.engine, verdict.operation, verdict.why)
    if verdict.case is None:
        return culprit
    text = verdict.case.text()
    # Several models may share the folder, and no case may replace another.
    name = f"{verdict.engine}-{verdict.operation}-{sha256(text.encode()).hexdigest()[:8]}"
    home = Path(tempfile.mkdtemp(prefix="prolong-case-") if folder is None else folder)
    with writing(home):
        home.mkdir(parents=True, exist_ok=True)
    write_atomically(path := home / f"{name}{SUFFIX}", text)
    if verdict.script:
        write_atomically(script := home / f"{name}{verdict.script[0]}", verdict.script[1])
        culprit = replace(culprit, script=str(script))
    words = ["--backend", verdict.engine, "--corpus", str(home), "--only", f"own/{name}"]
    return replace(culprit, case=str(path), reproduce=f"prolong conformance {shlex.join(words)}")


def _compare(panel: Panel, cases: str | os.PathLike[str] | None) -> Comparison:
    model, seed, limits = panel.model, panel.inquiry.seed, panel.limits
    replies = panel.replies()
    compared: list[str] = []
    difference, involved, method = None, tuple[str, ...](), None
    for key in ("solvable", *FIGURES, "constraints"):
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
            accepting, involved = panel.at_points(replies)
        difference = "constraints" if involved else None
        compared += ["constraints"] * _are_independent(accepting)
        method = "points" if "constraints" in (*compared, difference) else None
    stuck = next((name for name in replies if is_stuck(name, replies)), None)
    with stage("calls") as record:
        seconds = _SUSPICIOUS_SECONDS if difference or stuck else _QUIET_SECONDS
        verdict = panel.inquiry.verdict(Limits(seconds, limits.memory))
        record.outcome = "one is faulty" if verdict else "none is seen to be faulty"
    culprit = None if verdict is None else _culprit(verdict, cases)
    if stuck and not culprit:
        culprit = Culprit(stuck, None, replies[stuck].reasons[0].rstrip("."))
    reproduce = None
    if culprit and not difference:
        is_unable = verdict is None or verdict.is_failure or culprit.engine == stuck
        difference, reproduce = "unable" if is_unable else "call", culprit.reproduce
        involved = tuple(replies)
    shown = {name: _shown(name, reply) for name, reply in replies.items()}
    with stage("checker"):
        answers = FrozenMapping(_with_checks(model, shown, seed, limits))
    refuted = tuple(name for name, found in answers.items() if found.check == REFUTED)
    if refuted and not difference:
        difference, involved = "check", refuted[:2]
    total = sum(reply.seconds for reply in replies.values())
    unsolvable = any(a.answer == {"solvable": False} for a in answers.values())
    return Comparison(
        model.name,
        not difference and len(compared) > (not unsolvable),
        answers,
        tuple(compared),
        difference,
        reproduce or (_command(model, involved, seed, limits.timeout) if difference else None),
        ideal_method=method,
        culprit=culprit,
        calls=FrozenMapping(panel.inquiry.counts),
        independent=sum(reply.own_seconds for reply in replies.values()) / total if total else None,
    )
