"""`implicit`: an equivalent system with one polynomial for each unknown."""

from functools import partial

from prolong.analysis.planner import main_component
from prolong.completion.elimination import implicit_equations
from prolong.completion.transformations import with_generic_sides
from prolong.errors import UnableError
from prolong.expressions.graph import JET
from prolong.host.route import stage
from prolong.model import Model
from prolong.reports.equations import ImplicitSystem
from prolong.reports.expressions import Expressions
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System


def implicit(
    model: Model,
    *,
    modified: bool = False,
    generic: bool = False,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> ImplicitSystem:
    """The polynomials of Theorem 25 and Corollary 31 of [DJS], or with `modified` of Theorem 28."""
    model = with_generic_sides(model) if generic else model
    return dispatch(
        partial(_implicit, modified=modified),
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        verify,
        explain,
        time=from_,
    )


def _implicit(system: System, modified: bool) -> ImplicitSystem:
    model, e = system.model, system.model.highest_order
    if system.graph.functions(system.equations):
        raise UnableError(
            f"{model.name}: [DJS] assumes a polynomial system. prolong.to_polynomial gives one."
        )
    component, notes = main_component(system)
    figures = component.figures
    if figures.dimension and (modified or e > 1):
        raise UnableError(
            f"{model.name}: with arbitrary functions, only Corollary 31 of [DJS] applies, and it"
            " assumes a first-order system. Use prolong.to_first_order, and leave --modified out."
        )
    with stage("minimal polynomials"):
        found = {item.unknown: item for item in implicit_equations(system, component, modified)}
    free = (
        model.leaf_name(JET, j, order)
        for j in range(system.unknowns)
        for order in range(found[j].free_below if j in found else 1)
    )
    expressions = Expressions(model, system.graph, [item.equation for item in found.values()])
    return ImplicitSystem(
        equations=expressions.texts(),
        derivatives=tuple(model.leaf_name(JET, j, item.order) for j, item in found.items()),
        free=tuple(free),
        degrees=tuple(item.degree for item in found.values()),
        degree_bounds=tuple("{}^{}".format(*item.bound) for item in found.values()),
        _expressions=expressions,
        **stamp(system, component.kind, notes),
    )
