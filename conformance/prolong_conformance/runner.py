"""Runs the checks on engines, each in a process that can hang or crash without harm."""

import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from prolong.engines import registry
from prolong.errors import CrashError, InputError, LimitError, ProlongError
from prolong.reports.results import plain
from prolong.running.limits import Limits
from prolong.running.workers import run_all
from prolong_conformance.calls import ViolationError
from prolong_conformance.checks import Check, collect

SECONDS_A_CHECK = 60
MEGABYTES_A_CHECK = 4096


@dataclass(frozen=True)
class Finding:
    name: str
    reason: str
    reproduce: str


@dataclass(frozen=True)
class EngineReport:
    """`passed` counts checks. What an engine could not finish is listed, and never counted."""

    passed: int
    failed: tuple[Finding, ...]
    unable: tuple[Finding, ...]
    # Whether a check ran out of time or memory.
    _cut_short: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Conformance:
    backends: Mapping[str, EngineReport]

    @property
    def exit_code(self) -> int:
        reports = self.backends.values()
        whole = all(report.passed and not report._cut_short for report in reports)
        return 1 if any(report.failed for report in reports) else 0 if whole else 3

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self))

    def __str__(self) -> str:
        lines = []
        for name, report in self.backends.items():
            lines.append(
                f"{name}: {report.passed} passed, {len(report.failed)} failed,"
                f" {len(report.unable)} unable"
            )
            for finding in report.failed:
                lines += [f"  FAILED {finding.name}: {finding.reason}", f"    {finding.reproduce}"]
            by_reason: dict[str, list[str]] = {}
            for finding in report.unable:
                by_reason.setdefault(finding.reason, []).append(finding.name)
            lines += [
                f"  unable ({reason}): {', '.join(names)}" for reason, names in by_reason.items()
            ]
        return "\n".join(lines)


def outcome_of(check: Check, backend: str, seed: int) -> dict[str, Any] | str:
    try:
        return check.run(backend, seed)
    except ViolationError as violation:
        return str(violation)


def conformance(
    *,
    backend: str | Sequence[str] | None = None,
    corpus: str | os.PathLike[str] | None = None,
    full: bool = False,
    only: str | None = None,
    seed: int = 0,
    timeout: float | None = None,
    memory: float | None = None,
    jobs: int = 1,
) -> Conformance:
    """Check the named engines, by default all. With several, they must also agree."""
    names, checks = registry.selected(backend), collect(full, corpus, only)
    if not checks:
        raise InputError(
            f"--only: no check matches '{only}'. Names look like law/rank/* and corpus/pendulum."
        )
    limits = Limits(
        SECONDS_A_CHECK if timeout is None else timeout,
        MEGABYTES_A_CHECK if memory is None else memory,
    )
    runs = [(check, name) for name in names for check in checks]
    finished: Any = run_all([partial(outcome_of, *run, seed) for run in runs], limits, jobs)
    if sys.stderr.isatty():
        from tqdm import tqdm

        finished = tqdm(finished, total=len(runs), unit="check", leave=False)
    outcomes = {(runs[number][0].name, runs[number][1]): outcome for number, outcome in finished}
    options = [
        "--seed",
        str(seed),
        *(["--full"] * full),
        *(["--corpus", str(corpus)] if corpus else []),
    ]

    def finding(check: str, reason: object, *engines: str) -> Finding:
        chosen = [word for engine in engines for word in ("--backend", engine)]
        return Finding(
            check,
            str(reason),
            shlex.join(["prolong", "conformance", *chosen, "--only", check, *options]),
        )

    reports = {}
    for name in names:
        passed, failed, unable = 0, [], []
        for check in checks:
            outcome = outcomes[check.name, name]
            if isinstance(outcome, InputError):
                raise outcome
            if isinstance(outcome, str | CrashError):
                failed.append(finding(check.name, outcome, name))
            elif isinstance(outcome, ProlongError):
                unable.append(finding(check.name, outcome, name))
            elif differing := _differences(outcome, {n: outcomes[check.name, n] for n in names}):
                other, key = differing[0]
                failed.append(finding(check.name, f"it differs from {other} on {key}", name, other))
            else:
                passed += 1
        cut_short = any(isinstance(outcomes[check.name, name], LimitError) for check in checks)
        reports[name] = EngineReport(passed, tuple(failed), tuple(unable), cut_short)
    return Conformance(reports)


def _differences(answer: dict[str, Any], others: Mapping[str, object]) -> list[tuple[str, str]]:
    return [
        (name, key)
        for name, other in others.items()
        if isinstance(other, dict)
        for key in answer
        if answer[key] != other.get(key)
    ]
