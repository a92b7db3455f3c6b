"""`--prove`: of the components that are proved, the one that the model means."""

from contextlib import suppress
from dataclasses import replace

from prolong.algebra.polynomial import OverBudgetError
from prolong.analysis.planner import survey
from prolong.components.proof import no_proof, proved_components
from prolong.components.sampling import Component
from prolong.components.survey import Survey, largest
from prolong.errors import LimitError
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError


def prove(system: System, generic: bool) -> Survey:
    """Raises `UnableError` unless every step is a proof."""
    if system.rounded:
        raise no_proof(system, "one of its constants is zero on numerical evidence only")
    try:
        census = proved_components(system, generic)
    except OverBudgetError as error:
        raise LimitError(
            f"{system.model.name}: too large for --prove: {error}. Leave it out."
        ) from None
    main = largest(census.components)
    alike = len({component.figures for component in census.components}) == 1
    if generic and system.has_sheets and not alike:
        raise no_proof(system, "its figures depend on the sheet of a root")
    if generic or not (
        system.branch_points or (system.intent.guided and len(census.components) > 1)
    ):
        return Survey(census, main)
    seen = survey(system)
    same = [found for found in census.components if found.figures == seen.main.figures]
    if not same or (same[0].figures != main.figures and not seen.picked):
        raise no_proof(system, "its largest component may not be on the real sheets")
    if system.branch_points:
        _prove_real(system, seen.main)
        shown = {component.figures for component in seen.census.components}
        real = [found for found in census.components if found.figures in shown]
        census = replace(census, components=real, exhaustive=census.exhaustive and alike)
    same[0].start = seen.main.start
    notes = ["The start, which picks the component, was found in floating point."] * seen.picked
    return Survey(census, same[0], seen.picked, seen.notes + notes)


def _prove_real(system: System, component: Component) -> None:
    """That a solution exists on the principal branches, by bounds with nothing random in them."""
    from prolong.components.following import Follower

    start = component.start
    anchor = None if start is None else start.problem.values(start.y)
    with suppress(NoWitnessError):
        follower = Follower(
            system.unguided(), component.equations, rest=False, certain=True, anchor=anchor
        )
        found = follower.component()
        if found.kind != "numerical" and found.figures == component.figures:
            return
    raise no_proof(system, "its real solution rests on numerical evidence")
