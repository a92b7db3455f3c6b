"""`analyze`: the index, sigma and order of a model."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from prolong.analysis.confidence import sampled
from prolong.analysis.planner import is_mostly_aliases, on_forced_edge
from prolong.components.realness import is_real
from prolong.components.sampling import Component
from prolong.components.search import Census
from prolong.components.survey import Survey
from prolong.errors import InputError, NoSolutionError, UnableError
from prolong.expressions.graph import JET
from prolong.host.files import check_writable, write_atomically
from prolong.host.route import stage
from prolong.index import generic as djs
from prolong.model import Model
from prolong.reports.analysis import Analysis, ComponentSummary, Split
from prolong.reports.certificates import CONFIRMED
from prolong.reports.results import stamp
from prolong.running.choice import PARAMETRIC, RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.running.workers import run_one
from prolong.solutions.start.findings import out_of_bounds
from prolong.solutions.system import System
from prolong.strategy import WITH_ALIASES

if TYPE_CHECKING:
    from prolong.modes.situation import Situation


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
    # Called with what the planner has made of the model, for further questions.
    keeps: "Callable[[System | Situation], None] | None" = None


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


def _smooth(request: Request, system: System) -> Analysis:
    if request.keeps:
        request.keeps(system)
    if request == Request(request.model) and is_mostly_aliases(system):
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
    if request.keeps:
        request.keeps(situation)
    if request.prove:
        situation.model.refuse_routines()
    model, met = situation.smooth(situation.mode)
    as_written = request.generic or request.prove or request.error_bound is not None
    whole = as_written or (request.explain and len(model.sides) <= WITH_ALIASES)
    smaller, images = None if whole else situation.leaner(model), None
    if request.checked and smaller and smaller.removed:
        images = [smaller.image(model.graph.node(JET, j)) for j in range(len(model.unknowns))]
    system = situation.system_of(smaller.model if smaller else model, *situation.note(met))
    is_at_start = situation.has_point and not as_written
    try:
        result, main = _analyze(request, system, is_at_start)
    except UnableError:
        # In this mode alone, a root may have to stay 0.
        if (on_edge := on_forced_edge(system)) is system:
            raise
        system = on_edge
        result, main = _analyze(request, system, is_at_start)
    if request.observer:
        request.observer(system, main)
    if smaller and smaller.removed:
        structural = situation.system_of(replace(model, initial={})).structural or (None, None)
        result = result.with_assignments(smaller.removed, *structural)
    if request.checked:
        start = situation.values, situation.point, situation.time
        result = _checked(request, result, system, main, model, images, *start)
    return _with_modes(result, situation) if situation.model.is_hybrid else result


def _with_modes(result: Analysis, situation: "Situation") -> Analysis:
    from prolong.analysis.other_modes import other_modes

    figures = result.index, result.order, result.differential_dimension
    if situation.undecided:
        with stage("both sides of the undecided boundaries") as record:
            rivals = other_modes(situation, figures, situation.undecided)
            record.outcome = str(rivals)
        for rival in (*rivals.others.values(), *rivals.undecided.values()):
            raise UnableError(
                f"{result.file}: unable to tell the mode at the start, which is on a boundary. No"
                f" series shows whether the solution goes on with {rival.condition}, where the"
                " figures differ. Move the start off that boundary."
            )
    with stage("other modes") as record:
        classes = other_modes(situation, figures)
        record.outcome = str(classes)
    return result.with_modes(classes)


def _checked(
    request: Request, result: Analysis, system: System, main: Component, *subject: Any
) -> Analysis:
    from prolong.certification.evidence import Subject, certificate

    found = result.to_dict()
    claims = {
        key: found[key] for key in ("index", "sigma", "order", "mu", "differential_dimension")
    }
    stated = {"generic": request.generic} | {
        key: found[key] for key in ("free_initial_values", "arbitrary_functions")
    }
    try:
        with stage("certificate"):
            request.model.refuse_routines()
            made = certificate(Subject(request.model, *subject), system, main, claims, stated)
    except UnableError as error:
        return replace(result, check=str(error).removeprefix(f"{system.model.name}: ").rstrip("."))
    return replace(result, check=CONFIRMED, _certificate=made)


def _analyze(
    request: Request, system: System, at_known_start: bool = False
) -> tuple[Analysis, Component]:
    try:
        result, main = _report(request, system, at_known_start)
    except NoSolutionError:
        if not request.explain:
            raise
        from prolong.diagnosis.lines import conflict

        raise conflict(system) from None
    return _explained(result, system, main, request.generic) if request.explain else result, main


def _explained(result: Analysis, system: System, main: Component, generic: bool) -> Analysis:
    from prolong.diagnosis.lines import diagnose
    from prolong.reports.diagnosis import Diagnosis

    with stage("diagnosis"):
        causes = diagnose(system, main, generic)
    return replace(result, diagnosis=Diagnosis.of(causes, system.model.source))


def _report(request: Request, system: System, at_known_start: bool) -> tuple[Analysis, Component]:
    generic, bound = request.generic, None
    if request.prove:
        from prolong.analysis.proving import prove

        with stage("proof") as record:
            seen = prove(system, generic)
            record.outcome = str(seen)
    else:
        seen, bound = sampled(system, generic, request.error_bound, at_known_start)
    return _described(system, seen, generic, bound), seen.main


def _described(system: System, seen: Survey, generic: bool, bound: float | None) -> Analysis:
    model, census, main = system.model, seen.census, seen.main
    found = main.figures
    if generic and found.dimension != system.unknowns - len(system.equations):
        raise UnableError(
            f"{model.name}: --generic assumes differentially independent equations ([DJS] §2.1),"
            " and these depend on each other. Leave --generic out."
        )
    with stage("free values and realness") as record:
        free, real = main.free_values(model.orders), generic or is_real(system, main)
        record.outcome = {True: "real", False: "not real", None: "no real point found"}[real]
    structural = system.structural or (None, None)
    figures = sorted((component.figures for component in census.components), reverse=True)
    outside = out_of_bounds(model, system.graph, main.start.outside if main.start else ())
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
        real=real,
        _square=len(system.equations) == system.unknowns,
        **stamp(
            system, main.kind, _assumptions(census, main, generic) + seen.notes, bound, outside
        ),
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


def _assumptions(census: Census, main: Component, generic: bool) -> list[str]:
    notes = ["Each equation has a generic right-hand side."] if generic else []
    if main.kind == "numerical":
        notes.append(
            "Zeros were told at two precisions, with the principal branch of each function."
        )
    if census.reduced:
        notes.append("Repeated factors were removed: the answer is for the radical.")
    if census.singular:
        notes.append(
            "On some special solutions the equations are singular; ranks say nothing there."
        )
    elif not census.exhaustive:
        notes.append("The search for other components was not exhaustive.")
    return notes
