"""`analyze`: the index, sigma and order of a model."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from prolong.components.confidence import sampled
from prolong.components.realness import is_real
from prolong.components.sampling import Component
from prolong.components.search import Findings
from prolong.components.survey import Survey
from prolong.errors import InputError, NoSolutionError, UnableError
from prolong.expressions.graph import JET
from prolong.host import progress
from prolong.host.files import check_writable, write_atomically
from prolong.index import generic as djs
from prolong.model import Model
from prolong.reports.analysis import Analysis, ComponentSummary, Split
from prolong.reports.certificates import CONFIRMED
from prolong.reports.results import stamp
from prolong.running.choice import PARAMETRIC, RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.running.workers import run_one
from prolong.solutions.system import System

if TYPE_CHECKING:
    from prolong.modes.situation import Situation

_EXPLAINED_AS_WRITTEN = 300


def analyze(
    model: Model,
    *,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    generic: bool = False,
    prove: bool = False,
    error_bound: float | None = None,
    verify: bool = False,
    certificate: str | os.PathLike[str] | None = None,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Analysis:
    """The index, sigma and order of a model, with ranks taken on its solutions.

    `certificate` names a file for the evidence, which `check` reads.

    >>> import prolong
    >>> analyze(prolong.parse("unknowns: x, y \\n x' = y \\n x = sin(t)")).index
    2
    """
    if error_bound is not None and not 0 < error_bound < 1:
        raise InputError(f"--error-bound must lie between 0 and 1, not {error_bound}.")
    if certificate is not None:
        check_writable(os.fspath(certificate), getattr(model, "name", ""))
    request = Request(
        model, generic, prove, error_bound, explain, verify or certificate is not None
    )
    result = answer(request, backend, seed, Limits(timeout, memory), verify, from_)
    if certificate is not None:
        if result._certificate is None:
            raise UnableError(f"{model.name}: unable to make a certificate: {result.check}.")
        write_atomically(certificate, json.dumps(result._certificate, indent=1) + "\n")
    return result


@dataclass(frozen=True)
class Request:
    model: Model
    generic: bool = False
    prove: bool = False
    error_bound: float | None = None
    explain: bool = False
    # Whether to make a certificate, which has the checker confirm the answer.
    checked: bool = False
    # Called with the system and the component that the answer is about.
    observer: Callable[[System, Component], None] | None = None


def answer(
    request: Request,
    backend: str,
    seed: int,
    limits: Limits = Limits(),  # noqa: B008  # it is immutable
    verify: bool = False,
    time: float | None = None,
) -> Analysis:
    if verify and request.checked:
        # The engines must agree first, so the checker needs to see one of them only.
        if limits:
            return run_one(partial(answer, request, backend, seed, Limits(), True, time), limits)
        agreed = answer(replace(request, checked=False), backend, seed, limits, True, time)
        found = answer(request, agreed.backend, seed, time=time)
        return replace(found, verified_by=agreed.verified_by, choice=agreed.choice)
    return dispatch(
        partial(_smooth, request),
        request.model,
        PARAMETRIC if request.prove else RANKS,
        backend,
        seed,
        limits,
        verify,
        request.explain,
        time=time,
        in_modes=partial(_in_modes, request),
    )


def _is_mostly_aliases(system: System) -> bool:
    """Taking them out repays its cost from about a third of the equations."""
    if len(system.equations) <= _EXPLAINED_AS_WRITTEN or system.model.highest_order > 1:
        return False
    rows = zip(system.signature, system.linear, strict=True)
    aliases = sum(linear and len(row) <= 2 and not any(row.values()) for row, linear in rows)
    return 3 * aliases > len(system.equations)


def _smooth(request: Request, system: System) -> Analysis:
    if request == Request(request.model) and _is_mostly_aliases(system):
        from prolong.modes.assignments import without_aliases

        if (smaller := without_aliases(system.model)).removed:
            engine, time = system.space.engine, system.intent.time
            own = System.of(smaller.model, engine, system.seed, system.backend, time)
            result = _analyze(request, replace(own, rounded=own.rounded or system.rounded))[0]
            return result.with_assignments(smaller.removed, *(system.structural or (None, None)))
    result, main = _analyze(request, system)
    if request.observer:
        request.observer(system, main)
    return _checked(request, result, system, main, system.model) if request.checked else result


def _in_modes(request: Request, situation: "Situation") -> Analysis:
    from prolong.modes.classes import other_modes
    from prolong.modes.large import followed, is_large

    model, met = situation.smooth(situation.mode)
    as_written = request.generic or request.prove or request.error_bound is not None
    whole = as_written or (request.explain and len(model.sides) <= _EXPLAINED_AS_WRITTEN)
    smaller, images = None if whole else situation.leaner(model), None
    if request.checked and smaller and smaller.removed:
        images = [smaller.image(model.graph.node(JET, j)) for j in range(len(model.unknowns))]
    system = situation.system_of(smaller.model if smaller else model, *situation.note(met))
    if is_large(system) and situation.has_point and not as_written:
        main = followed(system)
        result = _described(system, Survey(Findings([main]), main), False, None)
        result = _explained(result, system, main, False) if request.explain else result
    else:
        result, main = _analyze(request, system)
    if request.observer:
        request.observer(system, main)
    if smaller and smaller.removed:
        structural = situation.system_of(replace(model, initial={})).structural or (None, None)
        result = result.with_assignments(smaller.removed, *structural)
    if request.checked:
        start = situation.values, situation.point, situation.moment
        result = _checked(request, result, system, main, model, images, *start)
    if not situation.model.is_hybrid:
        return result
    return result.with_modes(
        other_modes(situation, (result.index, result.order, result.differential_dimension))
    )


def _checked(
    request: Request, result: Analysis, system: System, main: Component, *subject: Any
) -> Analysis:
    from prolong.certification.evidence import Subject, certificate

    progress.report("making a certificate")
    found = result.to_dict()
    claims = {
        key: found[key] for key in ("index", "sigma", "order", "mu", "differential_dimension")
    }
    stated = {"generic": request.generic} | {
        key: found[key] for key in ("free_initial_values", "arbitrary_functions")
    }
    try:
        made = certificate(Subject(request.model, *subject), system, main, claims, stated)
    except UnableError as error:
        return replace(result, check=str(error).removeprefix(f"{system.model.name}: ").rstrip("."))
    return replace(result, check=CONFIRMED, _certificate=made)


def _analyze(request: Request, system: System) -> tuple[Analysis, Component]:
    try:
        result, main = _report(system, request.generic, request.prove, request.error_bound)
    except NoSolutionError:
        if not request.explain:
            raise
        from prolong.diagnosis.lines import conflict

        raise conflict(system) from None
    return _explained(result, system, main, request.generic) if request.explain else result, main


def _explained(result: Analysis, system: System, main: Component, generic: bool) -> Analysis:
    from prolong.diagnosis.lines import diagnose
    from prolong.reports.diagnosis import Diagnosis

    causes = diagnose(system, main, generic)
    return replace(result, diagnosis=Diagnosis.of(causes, system.model.source))


def _report(
    system: System, generic: bool, prove: bool, wanted: float | None
) -> tuple[Analysis, Component]:
    bound = None
    if prove:
        from prolong.components import proof

        seen = proof.prove(system, generic)
    else:
        seen, bound = sampled(system, generic, wanted)
    return _described(system, seen, generic, bound), seen.main


def _described(system: System, seen: Survey, generic: bool, bound: float | None) -> Analysis:
    model, findings, main = system.model, seen.findings, seen.main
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
        picked_by_initial=seen.picked,
        real=True if generic else is_real(system, main),
        _square=len(system.equations) == system.unknowns,
        **stamp(system, main.kind, _assumptions(findings, main, generic) + seen.notes, bound),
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
    return result


def _assumptions(findings: Findings, main: Component, generic: bool) -> list[str]:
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
