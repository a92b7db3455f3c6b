"""The states of a reduced model."""

from contextlib import suppress

from prolong.components.sampling import Component
from prolong.errors import ProlongError
from prolong.index.ranks import free_states
from prolong.index.tangent import WitnessTangent
from prolong.reduction.dummy import Key
from prolong.solutions.start.functions import missing_values
from prolong.solutions.start.initial import consistent_point
from prolong.solutions.start.problem import Problem
from prolong.solutions.start.states import States
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm


def chosen_states(
    system: System, form: RegularForm, component: Component
) -> tuple[list[Key], dict[Key, float]]:
    """States that suit the user's point if there is one, and that point."""
    assert isinstance(component.tangent, WitnessTangent)
    states = free_states(component.tangent, form)
    if system.model.initial and not missing_values(system.model):
        with suppress(ProlongError):
            problem = Problem(system, form, system.model.orders)
            y = consistent_point(problem)
            best = States(problem, 0, y)
            if best.sensitivity(0, y, [problem.place[key] for key in states]) > 2 * max(
                1, best.sensitivity(0, y)
            ):
                states = [problem.keys[index] for index in best.free]
            return states, dict(zip(problem.keys, y.tolist(), strict=True))
    return states, {}
