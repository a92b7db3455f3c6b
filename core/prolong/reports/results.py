"""What every result shares: its guarantee, its engine, and a JSON form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, TypedDict

from prolong.findings import Finding
from prolong.formats.wording import in_spelling, shortened
from prolong.host.route import Stage
from prolong.solutions.system import System

if TYPE_CHECKING:
    from prolong.reports.expressions import Expressions


@dataclass(frozen=True)
class Guarantee:
    """How far a result can be trusted.

    `kind` is `proved`, `probable` (exact arithmetic at random points or primes) or `numerical`.
    `error_bound` is a proved bound on the chance of error, where one is known.
    """

    kind: str
    error_bound: float | None
    seed: int
    assumptions: tuple[str, ...] = ()

    def __str__(self) -> str:
        bound = f", chance of error below {self.error_bound:.0e}" if self.error_bound else ""
        lines = [f"{self.kind}{bound} (seed {self.seed})", *self.assumptions]
        return "\n  - ".join(lines)


class Stamp(TypedDict):
    file: str
    backend: str
    guarantee: Guarantee
    findings: tuple[Finding, ...]
    _spellings: Mapping[str, str]


def stamp(
    system: System,
    kind: str,
    assumptions: Sequence[str] = (),
    bound: float | None = None,
    findings: Sequence[Finding] = (),
) -> Stamp:
    """The fields that every result has."""
    model = system.model
    found = {model.leaf_name(*model.graph.nodes[leaf]) for leaf in model.initial}
    names = [name for name in model.parameters if name not in model.values and name not in found]
    names += model.inputs
    generic = f"These are generic, and special values may change the answer: {shortened(names)}."
    notes = [*[generic] * bool(names), *model.source.assumptions, *system.notes, *assumptions]
    notes += system.space.engine.notes
    if model.source.rounded:
        kind, bound = "numerical", None
        notes.append("A value of the model was rounded, or compared in floating point, on reading.")
    if model.source.routines:
        kind, bound = "numerical", None
        names = list(model.source.routines)
        notes.insert(
            0, f"These functions iterate, and are run in floating point: {shortened(names)}."
        )
    if system.rounded:
        kind, bound = "numerical", None
        notes.append("A constant of the model was taken for zero, as it is so at two precisions.")
    guarantee = Guarantee(kind, bound, system.seed, tuple(notes))
    return Stamp(
        file=model.name,
        backend=system.backend,
        guarantee=guarantee,
        findings=tuple(dict.fromkeys([*system.findings, *findings, *model.source.findings])),
        _spellings=model.source.dotted,
    )


def stages(route: Sequence[Stage], timed: bool = False) -> list[dict[str, Any]]:
    """Without the seconds, the same seed gives the same bytes."""
    keys = ("stage", "outcome", "seconds") if timed else ("stage", "outcome")
    return [{key: getattr(stage, key) for key in keys} for stage in route]


def plain(value: Any) -> Any:
    """Dataclasses as dictionaries, without the fields that start with an underscore."""
    if is_dataclass(value):
        names = (item.name for item in fields(value) if not item.name.startswith("_"))
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, complex):
        return [value.real, value.imag]
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value


@dataclass(frozen=True, kw_only=True)
class Result:
    """`file` names the model, and `backend` the engine that answered."""

    file: str
    backend: str
    guarantee: Guarantee
    # The second engine that confirmed the answer, and why this engine was chosen, if asked for.
    verified_by: str | None = None
    choice: str | None = None
    # Operation -> the engines that did it, where `auto` chose for each.
    engines: Mapping[str, tuple[str, ...]] | None = field(default=None, compare=False)
    # What is wrong with the model, most likely cause first, and the stages that led to the result.
    findings: tuple[Finding, ...] = ()
    route: tuple[Stage, ...] = field(default=(), compare=False)

    # Name -> how the model spells it. Texts have those spellings, and JSON the plain names.
    _spellings: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)

    def _spelled(self, text: str) -> str:
        return in_spelling(text, self._spellings)

    def to_dict(self) -> dict[str, Any]:
        """The object that the command prints with `--json`."""
        found: dict[str, Any] = plain(self) | {"route": stages(self.route)}
        keys = ("findings", "route", "backend", "engines", "verified_by", "choice", "guarantee")
        last = {key: found.pop(key) for key in keys}
        return found | {key: value for key, value in last.items() if value is not None}

    def invariants(self) -> dict[str, Any]:
        """The quantities on which all engines must agree."""
        return {
            key: value for key, value in plain(self).items() if key not in Result.__annotations__
        }

    def _footer(self) -> str:
        confirmed = f", confirmed by {self.verified_by}" if self.verified_by else ""
        choice = f"{self.choice}\n" if self.choice else ""
        work = self.engines or {}
        helpers = "".join(
            f", with {name} for {', '.join(key for key in work if name in work[key])}"
            for name in sorted(set().union(*work.values()) - {self.backend})
        )
        return f"{choice}Engine: {self.backend}{helpers}{confirmed}. Guarantee: {self.guarantee}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


@dataclass(frozen=True, kw_only=True)
class Equations(Result):
    """A result that is a list of expressions, each meaning `= 0`."""

    _expressions: "Expressions" = field(repr=False, compare=False)

    def to_sympy(self) -> list[Any]:
        """The expressions in SymPy, with unknowns and inputs as functions of t."""
        return self._expressions.to_sympy()

    def to_latex(self) -> str:
        return self._expressions.to_latex()

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"
