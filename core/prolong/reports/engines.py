"""The results of the commands about engines."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from prolong.findings import Finding
from prolong.hooks import OPERATIONS
from prolong.host.route import Stage
from prolong.reports.certificates import CONFIRMED, REFUTED
from prolong.reports.results import plain, stages


@dataclass(frozen=True)
class BackendStatus:
    name: str
    version: str
    available: bool
    reason: str | None
    operations: tuple[str, ...]
    borrowed: Mapping[str, str]

    def __str__(self) -> str:
        if not self.available:
            return f"{self.name:<10} unavailable: {self.reason}"
        own = [name for name in self.operations if name not in self.borrowed]
        lacking = [name for name in OPERATIONS if name not in self.operations]
        parts = [", ".join(own) or "no operation of its own"]
        for source in sorted(set(self.borrowed.values())):
            taken = (name for name, lender in self.borrowed.items() if lender == source)
            parts.append(f"borrows from {source}: {', '.join(taken)}")
        parts += [f"lacks {', '.join(lacking)}"] if lacking else []
        return f"{self.name:<10} {self.version:<9} {'; '.join(parts)}"


@dataclass(frozen=True)
class ReaderStatus:
    name: str
    suffixes: tuple[str, ...]
    available: bool
    reason: str | None

    def __str__(self) -> str:
        about = ", ".join(self.suffixes) if self.available else f"unavailable: {self.reason}"
        return f"  {self.name:<10} {about}"


@dataclass(frozen=True)
class Calibration:
    """Engine -> job -> (start, unit, exponent): a job of size w takes start + unit·w^exponent s."""

    path: str
    costs: Mapping[str, Mapping[str, tuple[float, float, float]]]

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self))

    def __str__(self) -> str:
        lines = [
            f"  {name:<10} {job:<11} {start:.2f} + {unit:.2g} w^{exponent:.2f} s"
            for name, jobs in self.costs.items()
            for job, (start, unit, exponent) in jobs.items()
        ]
        return "\n".join([f"Stored in {self.path}:", *lines])


@dataclass(frozen=True)
class EngineAnswer:
    """`answer` holds the quantities that the engine gave, and `reason` why it gave no more."""

    answer: Mapping[str, Any] | None
    time: float | None
    reason: str | None
    borrowed: Mapping[str, str]
    # What the checker says of its figures: "confirmed", "refuted", or why it could say nothing.
    check: str | None = None
    # The share of its time that went into its own arithmetic, and not into the core or a lender.
    independent: float | None = None


@dataclass(frozen=True)
class Culprit:
    """`operation` is None if the engine was unable, though none of its calls is seen to be wrong.

    `case` is a file for `conformance`, `script` the same call for the engine's maintainers, and
    `reproduce` the command that runs the case.
    """

    engine: str
    operation: str | None
    why: str
    case: str | None = None
    script: str | None = None
    reproduce: str | None = None

    def __str__(self) -> str:
        if self.operation is None:
            return f"The {self.engine} engine was unable where another was not: {self.why}."
        lines = [f"The {self.engine} engine is at fault in '{self.operation}': {self.why}."]
        lines += [f"The smallest such call that was found is in {self.case}."] if self.case else []
        lines += [f"For its maintainers it is also in {self.script}."] if self.script else []
        return "\n".join(lines)


@dataclass(frozen=True)
class Comparison:
    """`agree` needs two independent engines with the same answer, and none with another."""

    file: str
    agree: bool
    backends: Mapping[str, EngineAnswer]
    # The quantities that two independent engines gave.
    compared: tuple[str, ...]
    difference: str | None = None
    reproduce: str | None = None
    # What all engines have in common, so that their agreement says nothing of it.
    shared: tuple[str, ...] = (
        "the reader",
        "the calculus",
        "the search for solutions",
        "the code of the definitions",
    )
    # How the constraint ideals were compared: "basis", or "points" on the main component.
    ideal_method: str | None = None
    findings: tuple[Finding, ...] = ()
    route: tuple[Stage, ...] = field(default=(), compare=False)
    culprit: Culprit | None = None
    # How many distinct calls were `recorded`, and how many of them `replayed` on another engine.
    calls: Mapping[str, int] = field(default_factory=dict, compare=False)
    # The share of all the engines' time that went into their own arithmetic.
    independent: float | None = field(default=None, compare=False)

    @property
    def exit_code(self) -> int:
        return 0 if self.agree else 1 if self.difference else 3

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self)) | {"route": stages(self.route)}

    def __str__(self) -> str:
        lines = [
            f"{self.file}:",
            f"  {'engine':<10} {'index':>5} {'sigma':>5} {'order':>5} {'constraints':>11}"
            f" {'time':>9}",
        ]
        notes = []
        for name, found in self.backends.items():
            answer = dict(found.answer or {})
            if "constraints" in answer:
                answer["constraints"] = len(answer["constraints"])
            cells = [answer.get(key, "-") for key in ("index", "sigma", "order", "constraints")]
            figures = "{:>5} {:>5} {:>5} {:>11}".format(*cells)
            if not answer.get("solvable"):
                figures = f"{'no solution' if answer else 'unable':<29}"
            lines.append(
                f"  {name:<10} {figures}"
                + (f" {found.time:>7.2f} s" if found.time is not None else "")
            )
            notes += [f"{name} was unable: {found.reason}"] if found.reason else []
            if found.borrowed:
                lenders = ", ".join(sorted(set(found.borrowed.values())))
                notes.append(
                    f"{name} borrows {', '.join(found.borrowed)} from {lenders}, so it is"
                    " no second opinion on that engine."
                )
        if self.ideal_method == "points":
            notes.append(
                "The constraints were compared at points: each engine's generators must vanish at"
                " every engine's point, and cut out the tangent space there. That speaks of the"
                " main component only."
            )
        if self.difference == "check":
            verdict = f"The checker refutes the answer. To see it again:\n  {self.reproduce}"
        elif self.difference in ("unable", "call"):
            verdict = f"To see it again:\n  {self.reproduce}"
        elif self.difference:
            verdict = (
                f"The engines disagree on {self.difference}. To see it again:\n  {self.reproduce}"
            )
        elif self.agree:
            verdict = f"The engines agree on {', '.join(self.compared)}."
        else:
            verdict = "No agreement: fewer than two independent engines answered."
        if self.culprit and self.culprit.reproduce not in (None, self.reproduce):
            verdict += f"\nTo see that call alone:\n  {self.culprit.reproduce}"
        blame = [str(self.culprit)] if self.culprit else []
        return "\n".join([*lines, *notes, *self._worth(), *blame, verdict])

    def _worth(self) -> list[str]:
        lines = [
            f"The engines share {', '.join(self.shared[:-1])} and {self.shared[-1]}. Their"
            " agreement vouches for their arithmetic alone."
        ] * self.agree
        if self.agree and self.calls:
            lines.append(
                f"That took {self.independent or 0:.0%} of the time. Of its"
                f" {self.calls['recorded']} recorded calls,"
                f" {self.calls['replayed']} were repeated on an independent engine."
            )
        for check in dict.fromkeys(found.check for found in self.backends.values() if found.check):
            names = ", ".join(name for name, found in self.backends.items() if found.check == check)
            verb = {CONFIRMED: "confirms", REFUTED: "refutes"}.get(check)
            lines.append(
                f"The checker, which shares only the reader, {verb} the figures of {names}."
                if verb
                else f"The checker could say nothing on {names}: {check.rstrip('.')}."
            )
        return lines


@dataclass(frozen=True)
class NewBackend:
    name: str
    folder: str
    files: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self))

    def __str__(self) -> str:
        place = self.folder if os.path.isabs(self.folder) else os.path.join(".", self.folder)
        return (
            f"Wrote {self.folder}. Next:\n  pip install -e {place}\n  prolong conformance"
            f" --backend {self.name}"
        )
