"""`analyze`: the index, sigma and order of a model."""

from collections import Counter
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from prolong.errors import InputError, NoSolutionError, UnableError
from prolong.graph import JET
from prolong.model import Model
from prolong.results import Result, shortened
from prolong.running.choice import PARAMETRIC, RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.theory import error_bound as bounding
from prolong.theory import generic as djs
from prolong.theory.components import Findings, find_components
from prolong.theory.guess import pick
from prolong.theory.sampling import Component, Sampler
from prolong.theory.system import System
from prolong.witness.failures import NoWitnessError

if TYPE_CHECKING:
    from prolong.theory.diagnosis import Diagnosis

_GENERIC_KEYS = ("modified_sigma", "hilbert_kolchin", "bounds", "transcendence_basis", "split")
_MOST_DRAWS = 200


@dataclass(frozen=True)
class ComponentSummary:
    index: int
    sigma: int
    order: int
    differential_dimension: int


@dataclass(frozen=True)
class Split:
    """The unknowns as in Corollary 31 of [DJS]: W, ξ and η."""

    arbitrary: tuple[str, ...]
    differential: tuple[str, ...]
    algebraic: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """The figures of the reported component, and a summary of every component found."""

    index: int
    sigma: int
    order: int
    mu: tuple[int, ...]
    differential_dimension: int
    free_initial_values: tuple[str, ...]
    arbitrary_functions: tuple[str, ...]
    structural_index: int | None
    structural_order: int | None
    components: tuple[ComponentSummary, ...]
    picked_by_initial: bool = False
    modified_sigma: int | None = None
    hilbert_kolchin: djs.HilbertKolchin | None = None
    bounds: djs.Bounds | None = None
    transcendence_basis: tuple[str, ...] | None = None
    split: Split | None = None
    diagnosis: "Diagnosis | None" = None
    _square: bool = field(default=True, repr=False)

    def to_dict(self) -> dict[str, Any]:
        found = super().to_dict()
        absent = [
            *(() if self.bounds else _GENERIC_KEYS),
            *(() if self.diagnosis else ["diagnosis"]),
        ]
        return {key: value for key, value in found.items() if key not in absent}

    def invariants(self) -> dict[str, Any]:
        keys = ("sigma", "order", "index", "mu", "differential_dimension", "modified_sigma")
        return {key: getattr(self, key) for key in keys}

    def __str__(self) -> str:
        lines = [
            f"{self.file}: index {self.index}, order {self.order}",
            f"  sigma {self.sigma}, mu {shortened([str(value) for value in self.mu], 24)}",
            f"  free initial values: {shortened(self.free_initial_values)}",
        ]
        if self.differential_dimension:
            lines.append(
                f"  differential dimension {self.differential_dimension}: the equations do not"
                f" determine {shortened(self.arbitrary_functions)}"
            )
        lines += [*self._structural_line(), *self._component_lines(), *self._generic_lines()]
        return "\n".join(
            [*lines, *([str(self.diagnosis)] if str(self.diagnosis or "") else []), self._footer()]
        )

    def _structural_line(self) -> list[str]:
        if self.structural_index is None:
            return ["Structural analysis would call this system singular."] if self._square else []
        if (self.structural_index, self.structural_order, 0) == (
            self.index,
            self.order,
            self.differential_dimension,
        ):
            return []
        return [
            f"Structural analysis would say index {self.structural_index}, order"
            f" {self.structural_order}."
        ]

    def _component_lines(self) -> list[str]:
        if len(self.components) < 2:
            return []
        which = "that initial: picks" if self.picked_by_initial else "of highest order"
        lines = [f"{len(self.components)} components. The figures above are for the one {which}."]
        for (index, sigma, order, dimension), count in Counter(
            map(astuple, self.components)
        ).most_common(8):
            arbitrary = f", differential dimension {dimension}" if dimension else ""
            lines.append(
                f"  index {index}, order {order}, sigma {sigma}{arbitrary}"
                + f" ({count} of them)" * (count > 1)
            )
        return lines

    def _generic_lines(self) -> list[str]:
        if self.bounds is None or self.hilbert_kolchin is None or self.split is None:
            return []
        bounds, hilbert = self.bounds, self.hilbert_kolchin
        jacobi = "" if bounds.jacobi is None else f", Jacobi {bounds.jacobi}"
        modified = "" if self.modified_sigma is None else f"; modified sigma {self.modified_sigma}"
        return [
            "With generic right-hand sides:",
            f"  bounds on the order: Greenspan {bounds.greenspan}, Ritt {bounds.ritt}{jacobi}",
            f"  bound on sigma {bounds.sigma}{modified}",
            f"  Hilbert-Kolchin function {', '.join(map(str, hilbert.function))}, ...; polynomial"
            f" {hilbert.polynomial} from {hilbert.regularity} on (bound"
            f" {hilbert.regularity_bound})",
            f"  transcendence basis: {shortened(self.split.arbitrary)}; differential:"
            f" {shortened(self.split.differential)}; algebraic: {shortened(self.split.algebraic)}",
        ]

    def _repr_latex_(self) -> str:
        mu = ", ".join(map(str, self.mu))
        return (
            f"$\\text{{index}} = {self.index},\\quad \\text{{order}} = {self.order},\\quad"
            f" \\sigma = {self.sigma},\\quad \\mu = ({mu})\\quad \\text{{({self.guarantee.kind})}}$"
        )


def analyze(
    model: Model,
    *,
    backend: str = "auto",
    seed: int = 0,
    generic: bool = False,
    prove: bool = False,
    error_bound: float | None = None,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Analysis:
    """The index, sigma and order of a model, with ranks taken on its solutions.

    >>> import prolong
    >>> analyze(prolong.parse("unknowns: x, y \\n x' = y \\n x = sin(t)")).index
    2
    """
    if error_bound is not None and not 0 < error_bound < 1:
        raise InputError(f"--error-bound must lie between 0 and 1, not {error_bound}.")
    compute = partial(_analyze, generic=generic, prove=prove, wanted=error_bound, explain=explain)
    job = PARAMETRIC if prove else RANKS
    return dispatch(compute, model, job, backend, seed, Limits(timeout, memory), verify, explain)


def _analyze(
    system: System, generic: bool, prove: bool, wanted: float | None, explain: bool
) -> Analysis:
    if not explain:
        return _report(system, generic, prove, wanted)[0]
    from prolong.theory.diagnosis import conflict, diagnose

    try:
        result, main = _report(system, generic, prove, wanted)
    except NoSolutionError:
        raise conflict(system) from None
    return replace(result, diagnosis=diagnose(system, main, generic))


def _report(
    system: System, generic: bool, prove: bool, wanted: float | None
) -> tuple[Analysis, Component]:
    model, bound = system.model, None
    if prove:
        from prolong.theory import proof

        findings = proof.prove(system, generic)
    else:
        findings, bound = _sampled(system, generic, wanted)
    main, picked = pick(system, findings.components)
    found = main.figures
    if generic and found.dimension != system.unknowns - len(system.equations):
        raise UnableError(
            f"{model.name}: --generic assumes differentially independent equations ([DJS] §2.1),"
            " and these depend on each other. Leave --generic out."
        )
    free = main.free_values(model.orders)
    structural = system.structural or (None, None)
    figures = sorted((component.figures for component in findings.components), reverse=True)
    result = Analysis(
        index=found.index,
        sigma=found.sigma,
        order=found.order,
        mu=found.mu,
        differential_dimension=found.dimension,
        free_initial_values=tuple(model.leaf_name(JET, *jet) for jet in free.initial),
        arbitrary_functions=tuple(model.unknowns[j] for j in free.arbitrary),
        structural_index=structural[0],
        structural_order=structural[1],
        components=tuple(ComponentSummary(f.index, f.sigma, f.order, f.dimension) for f in figures),
        picked_by_initial=picked,
        _square=len(system.equations) == system.unknowns,
        **system.stamp(main.kind, _assumptions(system, findings, main, generic), bound),
    )
    if generic:
        states = {j for j, _ in free.initial}
        differential = tuple(name for j, name in enumerate(model.unknowns) if j in states)
        rest = tuple(
            name for j, name in enumerate(model.unknowns) if j not in {*states, *free.arbitrary}
        )
        result = replace(
            result,
            modified_sigma=djs.modified_sigma(main.tangent, model.orders, found),
            hilbert_kolchin=djs.hilbert_kolchin(main.tangent, found, model.highest_order),
            bounds=djs.bounds(system),
            transcendence_basis=result.arbitrary_functions,
            split=Split(result.arbitrary_functions, differential, rest),
        )
    return result, main


def _sampled(system: System, generic: bool, wanted: float | None) -> tuple[Findings, float | None]:
    """The findings of the witness route, with enough draws for the wanted bound on the error."""
    agreeing = 2
    while True:
        findings = (
            _generic_findings(system, agreeing) if generic else find_components(system, agreeing)
        )
        chance = _chance_of_one_draw(system, findings, generic)
        bound = bounding.after_vote(chance, agreeing)
        if wanted is None or (bound is not None and bound <= wanted):
            return findings, bound
        enough = (
            k
            for k in range(agreeing, _MOST_DRAWS)
            if (bounding.after_vote(chance, k) or 1) <= wanted
        )
        if not (agreeing := next(enough, 0)):
            raise UnableError(
                f"{system.model.name}: cannot prove a chance of error below {wanted:g}. A bound is"
                " known for rational models that are linear or taken with --generic, and whose"
                " degrees are small beside the engine's primes. For a small model use --prove."
            )


def _generic_findings(system: System, agreeing: int) -> Findings:
    sampler = Sampler(system, [])
    try:
        try:
            drawn = sampler.modular(agreeing)
        except NoWitnessError:
            drawn = []
        return Findings(drawn if len(drawn) == 1 else sampler.numerical()[:1], exhaustive=True)
    except NoWitnessError as error:
        raise UnableError(f"{system.model.name}: unable to analyse the model: {error}.") from None


def _chance_of_one_draw(system: System, findings: Findings, generic: bool) -> float:
    graph, main = system.graph, findings.components[0]
    independent = main.figures.dimension == system.unknowns - len(system.equations)
    if (
        main.kind != "probable"
        or not independent
        or not (generic or all(system.linear))
        or graph.functions(system.equations)
    ):
        return 1
    levels = main.figures.sigma + 1
    return bounding.one_draw(graph, system.equations, levels, system.space.engine.prime_bits)


def _assumptions(system: System, findings: Findings, main: Component, generic: bool) -> list[str]:
    notes = ["Each equation has a generic right-hand side."] if generic else []
    if main.kind == "numerical":
        notes.append(
            "Zeros were told at two precisions, with the principal branch of each function."
        )
    if findings.reduced:
        notes.append("Repeated factors were removed: the answer is for the radical.")
    if findings.singular:
        notes.append(
            "On some special solutions the equations are singular; ranks say nothing there."
        )
    elif not findings.exhaustive:
        notes.append("The search for other components was not exhaustive.")
    return notes
