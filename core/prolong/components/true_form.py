"""The regular form of a model's main component, in the model's own functions."""

from contextlib import suppress

from prolong.algebra.zero_test import precision_for
from prolong.components.sampling import Component, Sampler
from prolong.engines.arithmetic import Floating
from prolong.engines.point import Point
from prolong.errors import UnableError
from prolong.index.tangent import WitnessTangent
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.solutions.witness.regular_form import RegularForm, Relaxation


def true_form(system: System, component: Component) -> RegularForm:
    """Where the witness was found in algebraic form, relax again, and check against its figures."""
    tangent, figures = component.tangent, component.figures
    assert isinstance(tangent, WitnessTangent)
    if tangent.functions is None:
        return tangent.witness.form.restored()
    with suppress(NoWitnessError, ZeroDivisionError):
        bits = 2 * precision_for(system.graph, system.graph.cone(component.equations))
        form = Relaxation(system.space, component.equations).regular(
            Point(system.space, Floating(bits))
        )
        complete = len(form.rows) == system.unknowns - figures.dimension and not form.surplus
        if (
            complete
            and not component.special
            and (figures.dimension or form.order == figures.order)
        ):
            return form.restored()
    from prolong.components.following import explore

    with suppress(NoWitnessError):
        for found in explore(system, component.equations, 4):
            if found.figures == figures:
                return true_form(system, found)
    with suppress(NoWitnessError):
        for found in Sampler(system, component.equations).numerical():
            if found.figures == figures:
                return true_form(system, found)
    raise UnableError(
        f"{system.model.name}: unable to find which equations to differentiate. A guess under"
        " initial:, near a solution, may help."
    )


def underdetermined(system: System, component: Component) -> UnableError:
    return UnableError(
        f"{system.model.name}: the equations leave {component.figures.dimension} of the unknowns"
        " arbitrary. Add equations, or declare inputs; analyze --explain names the unknowns."
    )
