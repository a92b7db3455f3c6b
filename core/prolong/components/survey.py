"""All the components of a model, and the one that it means.

Exact algebra finds components over the complex numbers. The real route tells which of them are on
the principal branches, which passes through the start, and answers where algebra is too slow.
Its modules are imported late, as most models without a guess never need NumPy.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from prolong.algebra.signs import never_zero
from prolong.components.realness import is_real
from prolong.components.sampling import Component
from prolong.components.search import Findings, candidates, find_components, lies_on, radical_system
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import JET
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.structure.matching import maximum_matching, triangular_blocks

# Up to this many equations, algebra is always tried.
SMALL = 40
# A nonlinear loop of more equations seldom has a root modulo a prime that is quick to find.
_LARGE_LOOP = 12

NO_START = "No real start was found near the guess, so the guess picks nothing."


@dataclass
class Survey:
    findings: Findings
    main: Component
    # Whether the guess ruled out some other component.
    picked: bool = False
    notes: list[str] = field(default_factory=list)


def largest(components: Sequence[Component]) -> Component:
    return max(components, key=lambda component: component.figures)


def survey(system: System, agreeing: int = 2) -> Survey:
    """The main component is the one through the start, and without a guess the largest."""
    notes = [
        f"The guess for {name} is no real number, and is not used." for name in system.intent.unreal
    ]
    if system.intent.guided and (system.has_sheets or not all(system.linear)):
        exact = glance(system, agreeing)
        if exact.exhaustive and len(exact.components) == 1 and not system.branch_points:
            return Survey(exact, exact.components[0], notes=notes)
        if (found := through_start(system, exact, agreeing)) is not None:
            found.notes += notes
            return found
        notes.append(NO_START)
    findings = all_components(system, agreeing)
    if NO_START in notes and system.has_sheets and len(findings.components) > 1:
        raise UnableError(
            f"{system.model.name}: unable to tell which of {len(findings.components)} components is"
            " meant: no real start was found near the guess. Change the guess, or leave it out."
        )
    return Survey(findings, largest(findings.components), notes=notes)


def glance(system: System, agreeing: int = 2) -> Findings:
    """What algebra finds at little cost."""
    small = len(system.equations) <= SMALL
    return find_components(system, agreeing, glance=True) if small else Findings()


def main_component(system: System) -> tuple[Component, list[str]]:
    """The component that `analyze` reports, and a note if there are others."""
    found = survey(system)
    return found.main, found.notes + choice_notes(found)


def choice_notes(found: Survey) -> list[str]:
    count = len(found.findings.components)
    which = "that initial: picks" if found.picked else "of highest order"
    return [f"Of {count} components, this is for the one {which}."] * (count > 1)


def all_components(system: System, agreeing: int = 2, draws: int = 8) -> Findings:
    """Raises `NoSolutionError` where that is proved, and `UnableError` where nothing is found.

    The real sheets of each branch are looked for in `draws` trials.
    """
    if system.has_sheets:
        return _on_real_sheets(system, agreeing, draws)
    if len(system.equations) > SMALL and _has_large_loop(system):
        from prolong.components.following import explore

        own, factors, reduced = radical_system(system, expand=False)
        if all(len(options) == 1 for options in factors):
            with suppress(NoWitnessError):
                found = largest(explore(own, own.equations, 2))
                if found.kind != "numerical":
                    return Findings([found], reduced=reduced)
    findings = find_components(system, agreeing)
    if system.branch_points and not is_real(system, largest(findings.components)):
        return _on_real_sheets(system, agreeing, draws)
    return findings


def _has_large_loop(system: System) -> bool:
    """Whether many equations must be solved together for unknowns that stand nonlinearly."""
    graph, (c, d, surplus) = system.graph, system.offsets
    plain = [i for i, shift in enumerate(c) if not shift and not system.linear[i]]
    if surplus or len(plain) <= _LARGE_LOOP:
        return False
    tops = [graph.node(JET, *top) for top in d.items()]
    degrees = graph.degrees([system.equations[i] for i in plain], tops)
    curved = {i for i, degree in zip(plain, degrees, strict=True) if degree > 1}
    if len(curved) <= _LARGE_LOOP:
        return False
    pattern = system.leading
    blocks = triangular_blocks(pattern, maximum_matching(pattern))
    return any(len(curved.intersection(block)) > _LARGE_LOOP for block in blocks)


def _on_real_sheets(system: System, agreeing: int, draws: int) -> Findings:
    from prolong.components.following import explore

    small = len(system.equations) <= SMALL
    own, factors, reduced = radical_system(system, expand=small)
    exact = glance(system, agreeing)
    real: list[Component] = []
    failure = None
    for branch in candidates(own, factors, exact):
        try:
            real += explore(own, branch, draws if small else min(draws, 3))
        except NoWitnessError as error:
            failure = failure or error
    if not small and all(component.kind == "numerical" for component in real):
        exact = find_components(system, agreeing, glance=True)
    if not real:
        if (place := never_zero(system.graph, system.written)) is not None:
            raise NoSolutionError(
                f"{system.model.name}:{system.model.line(place)}:1: the model has no solution:"
                " this equation has no real one. A root is never negative, and a root or a"
                " logarithm takes no negative number."
            )
        raise UnableError(
            f"{system.model.name}: unable to analyse the model: {failure}. Roots, logarithms and"
            " inverse functions mean their real principal values, so there may be no solution."
            " A guess under initial:, near one, may help."
        )
    return merged(system, replace(exact, reduced=reduced or exact.reduced), real)


def through_start(system: System, exact: Findings, agreeing: int = 2) -> Survey | None:
    """None if there is no real start."""
    from prolong.components.starting import nearest_components

    small = len(system.equations) <= SMALL
    own, factors, reduced = radical_system(system, expand=small)
    nearest, real, lost = nearest_components(own, factors, exact)
    if not small and (not nearest or largest(nearest).kind == "numerical"):
        # Multiplying out may show factors, and a prime may confirm what the balls showed.
        if len(system.equations) <= 10 * SMALL or not nearest:
            exact = find_components(system, agreeing, glance=True)
        expanded, more, _ = radical_system(system)
        if more != factors or not nearest:
            nearest, real, lost = nearest_components(expanded, more, exact)
    if lost:
        raise UnableError(
            f"{system.model.name}: unable to analyse the model at its start: {lost[0]}. The"
            " equations may be singular there. Move the guess under initial:."
        )
    if not nearest:
        return None
    main = largest(nearest)
    findings = merged(system, replace(exact, reduced=reduced or exact.reduced), [main, *real])
    reached = len(merged(system, Findings(), nearest).components)
    return Survey(
        findings,
        main,
        reached < max(len(findings.components), len(exact.components)) or main.special,
    )


def merged(system: System, exact: Findings, real: list[Component]) -> Findings:
    """Each real component once, in place of the exact one that it lies on and as sure as that."""
    left, kept = list(exact.components), list[Component]()
    for component in real:
        same = [other for other in exact.components if other.figures == component.figures]
        if same:
            component.kind, component.algebraic = same[0].kind, True
        twin = next((o for o in same if o in left and lies_on(component, o.equations)), None)
        if twin is not None:
            left.remove(twin)
        elif any(other.figures == component.figures for other in kept):
            continue
        elif unclaimed := [other for other in same if other in left]:
            left.remove(unclaimed[0])
        kept.append(component)
    exhaustive = exact.exhaustive
    if system.has_sheets:
        # What no real point was found on is on another sheet, or was missed.
        exhaustive &= all(never_zero(system.graph, o.equations) is not None for o in left)
        left = []
    return replace(exact, components=kept + left, exhaustive=exhaustive)
