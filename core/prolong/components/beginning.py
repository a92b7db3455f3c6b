"""The start as `init`, `simulate` and `reduce` use it: on the main component, and complete."""

from dataclasses import dataclass, replace

import numpy as np

from prolong.components.following import Follower, LostError
from prolong.components.sampling import Component
from prolong.components.true_form import underdetermined
from prolong.errors import UnableError
from prolong.index.tangent import WitnessTangent
from prolong.numerics.linear import LeastNorm, irregular
from prolong.numerics.projection import FREE, jacobian, satisfied
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.intent import Intent
from prolong.solutions.start.nearest import least_norm
from prolong.solutions.start.precedence import Precedence
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.search import Start
from prolong.solutions.system import System
from prolong.solutions.witness.real_series import RealWitness


@dataclass(frozen=True)
class Beginning:
    component: Component
    start: Start
    # The entries that the model leaves open, which have their least-norm values.
    arbitrary: Mask
    notes: list[str]

    def __str__(self) -> str:
        return "a regular start" if self.start.regular else "a singular start"


def started_on(system: System, main: Component) -> Component | None:
    """The component with a start on it, if one is found."""
    intent = system.intent
    anchor = None if main.start is None else main.start.problem.values(main.start.y)
    for first in range(1 if intent.guided else 6):
        try:
            component = Follower(
                system, main.equations, 3 * first, first, anchor=anchor
            ).component()
        except LostError as error:
            if error.start is not None and not intent.guided and not system.has_sheets:
                return replace(main, start=error.start)
            break
        if is_late(component, intent):
            break
        if component.figures == main.figures:
            return replace(component, kind=main.kind)
    if main.start is None or intent.guided or is_late(main, intent):
        return None
    # Putting the free values at 0 would leave this sheet.
    with np.errstate(all="ignore"):
        assumed = Precedence(main.start.problem, intent).undecided(main.start.y)
    return replace(main, start=replace(main.start, assumed=assumed))


def is_late(component: Component, intent: Intent) -> bool:
    return component.start is not None and component.start.problem.time != intent.time


def beginning(component: Component, notes: list[str]) -> Beginning:
    start = component.start
    assert start is not None
    system = start.problem.system
    with np.errstate(all="ignore"):
        arbitrary = _arbitrary(system, component, start)
        y = start.y if start.regular else _at_singular_point(start)
        if arbitrary.any():
            _, held = start.problem.vector(
                dict.fromkeys((b.leaf or -1 for b in system.intent.binds), 0)
            )
            y = least_norm(start.problem, start.problem.time, y, arbitrary & ~held, held)
    if not start.regular:
        notes.append("The start is a singular point, and more than one solution may leave it.")
    return Beginning(
        component, replace(start, y=y, assumed=start.assumed & ~arbitrary), arbitrary, notes
    )


def _arbitrary(system: System, component: Component, start: Start) -> Mask:
    """The jets of the unknowns that the model leaves open. Raises if the motion is one of them."""
    problem, tangent = start.problem, component.tangent
    if not component.figures.dimension:
        return np.zeros(len(start.y), dtype=bool)
    witness = tangent.witness if isinstance(tangent, WitnessTangent) else None
    t, y = (
        (witness.time, witness.y) if isinstance(witness, RealWitness) else (problem.time, start.y)
    )
    columns = problem.stage == 0
    matrix = jacobian(problem.tape, t, y).part(problem.in_form & (problem.row_stage == 0), columns)
    scales = matrix.balanced()
    direction = scales * irregular(len(scales))
    kernel = direction - LeastNorm(matrix, scales)(matrix.times(direction))
    keys = [problem.keys[k] for k in np.flatnonzero(columns)[np.abs(kernel) > 1e-7 * scales]]
    if not keys or any(order for _, order in keys):
        raise underdetermined(system, component)
    unknowns = {j for j, _ in keys}
    open_jets = [
        leaf for leaf, (j, _) in zip(problem.leaves, problem.keys, strict=False) if j in unknowns
    ]
    return problem.vector(dict.fromkeys(open_jets, 0))[1]


def _at_singular_point(start: Start) -> Vector:
    """There the equations may not fix the highest derivatives, and the next derivatives must."""
    problem, y, t = start.problem, start.y, start.problem.time
    system, top = problem.system, problem.stage == problem.top
    nudge = 1e-3 * irregular(len(y)) * np.maximum(np.abs(y), 1)
    rows = np.ones(len(problem.equations), dtype=bool)
    again = problem.project(t, y + top * nudge, rows & ~problem.is_bind, np.where(top, FREE, 0))
    if again is None or (np.abs(again - y) <= 1e-2 * np.abs(nudge)).all():
        return y
    highest = dict(problem.keys)
    further = Problem(system, problem.form, [highest[j] + 1 for j in range(system.unknowns)])
    near, known = further.vector(problem.values(y))
    moving = ~known | (further.stage == problem.top)
    for size in (0, 1, -1, 10):
        trial = near + size * moving * np.abs(irregular(len(near)))
        found = further.project(t, trial, ~further.is_bind, np.where(moving, FREE, 0))
        if found is not None:
            own = problem.vector(further.values(found))[0]
            if satisfied(problem.tape, problem.tape.linearised(t, own)).all():
                return own
    raise UnableError(
        f"{system.model.name}: the equations are singular at the start, and no solution was found"
        " that leaves it. Move the guess under initial:."
    )
