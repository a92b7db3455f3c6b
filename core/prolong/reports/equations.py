"""The results that list equations, or judge one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from prolong.formats.wording import shortened
from prolong.reports.results import Equations, Result

_VERDICTS = {
    "none": "No solution starts at the given point.",
    "unique": "Exactly one solution starts at the given point.",
    "undecided": (
        "The given point satisfies the constraints but lies in no chart, so the theorem is silent."
    ),
}


@dataclass(frozen=True)
class Chart:
    """Where `condition` is not zero, each derivative in `field` equals its expression."""

    condition: str
    field: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Completed(Equations):
    """`at_point` is `none`, `unique` or `undecided`, if a point was given."""

    algebraic_index: int
    essential_degree: int
    constraints: tuple[str, ...]
    unconstrained: bool
    underdetermined: bool
    charts: tuple[Chart, ...]
    essential_basis: tuple[str, ...]
    quasilinear: tuple[str, ...]
    at_point: str | None

    def __str__(self) -> str:
        lines = [
            f"{self.file}: algebraic index {self.algebraic_index}, essential degree"
            f" {self.essential_degree}"
        ]
        lines += [
            "Unconstrained." if self.unconstrained else "Constraints:",
            *(f"  {c} = 0" for c in self.constraints),
        ]
        if self.underdetermined:
            lines.append(
                "Underdetermined: at no point does the quasi-linear ideal fix every derivative."
            )
        for chart in self.charts:
            lines.append(
                "Everywhere:" if chart.condition == "1" else f"Where {chart.condition} is not 0:"
            )
            lines += [f"  {name} = {value}" for name, value in chart.field.items()]
        return "\n".join(
            [*lines, *([_VERDICTS[self.at_point]] if self.at_point else []), self._footer()]
        )


@dataclass(frozen=True, kw_only=True)
class Constraints(Equations):
    """`constraints` is the canonical basis, and `hidden` the part the user did not write.

    `canonical` is false where that basis is past the budget. Other generators stand in for it then,
    `lines` says where each comes from, and `program` holds the `let` lines that they use, if any.
    `identities` are the basis elements that hold of the functions anyway. In the unexpanded form,
    `program` holds `let` lines and `constraints` names the ones that must vanish.
    """

    constraints: tuple[str, ...]
    hidden: tuple[str, ...]
    identities: tuple[str, ...] = ()
    canonical: bool = False
    program: tuple[str, ...] | None = None
    lines: tuple[tuple[int, ...], ...] | None = None

    def invariants(self) -> dict[str, Any]:
        if self.lines is not None:
            return {"generators": (self.constraints, self.program)}
        return {"constraints": self.constraints} if self.program is None else {}

    def __str__(self) -> str:
        if self.program is not None and self.lines is None:
            notes = [
                f"{self.file!r}: hidden constraints, to append to the model",
                *self._footer().split("\n"),
            ]
            lines = [*(f"# {note}" for note in notes), *self.program]
            return "\n".join(lines + [f"{name} = 0" for name in self.constraints])
        unseen = set(self.hidden)
        written = [item for item in self.constraints if item not in unseen]
        sources = {
            item: f"  # from line{'s' * (len(own) > 1)} {shortened(list(map(str, own)))}"
            for item, own in zip(self.constraints, self.lines or (), strict=False)
            if own
        }
        count, hidden = len(self.constraints), len(self.hidden)
        lines = [f"{self.file}: {count} constraint{'s' * (count != 1)}, {hidden} hidden"]
        lines += self.program or ()
        for title, items in (
            ("Written", written),
            ("Hidden", self.hidden),
            ("Identities", self.identities),
        ):
            shown = (f"  {item} = 0{sources.get(item, '')}" for item in items)
            lines += [f"{title}:", *shown] if items else []
        return "\n".join([*lines, self._footer()])


@dataclass(frozen=True, kw_only=True)
class Elimination(Equations):
    """Each of the `inequalities` is at least 0. They stand for the roots that were eliminated."""

    equations: tuple[str, ...]
    inequalities: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [f"{equation} = 0" for equation in self.equations]
        lines += [f"{inequality} >= 0" for inequality in self.inequalities]
        return "\n".join(
            [*(lines or [f"{self.file}: the kept unknowns satisfy no equation."]), self._footer()]
        )


@dataclass(frozen=True, kw_only=True)
class ImplicitSystem(Equations):
    """Each equation holds one of `derivatives`, and otherwise only what is `free`."""

    equations: tuple[str, ...]
    derivatives: tuple[str, ...]
    free: tuple[str, ...]
    degrees: tuple[int, ...]
    # Of [DJS] §5.3.1, as text, since they are huge.
    degree_bounds: tuple[str, ...]

    def __str__(self) -> str:
        rows = zip(self.derivatives, self.equations, self.degrees, self.degree_bounds, strict=True)
        lines = [
            f"{text} = 0  # for {name}: degree {degree}, bound {bound}"
            for name, text, degree, bound in rows
        ]
        return "\n".join(
            [f"{self.file}: free: {', '.join(self.free) or 'none'}", *lines, self._footer()]
        )


@dataclass(frozen=True, kw_only=True)
class Implication(Result):
    """True in a condition if the equation follows. By Theorem 17 of [DJS] it then follows from
    the first `prolongations` of F, F', F'', ..."""

    equation: str
    implies: bool
    prolongations: int

    def __bool__(self) -> bool:
        return self.implies

    @property
    def exit_code(self) -> int:
        return int(not self.implies)

    def invariants(self) -> dict[str, Any]:
        return {"implies": self.implies}

    def __str__(self) -> str:
        verdict = "follows from" if self.implies else "does not follow from"
        return f"{self.equation} {verdict} {self.file}.\n{self._footer()}"
