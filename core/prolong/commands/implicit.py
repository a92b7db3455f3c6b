"""`implicit`: an equivalent system with one polynomial for each unknown."""

from dataclasses import dataclass
from functools import partial

from prolong.errors import UnableError
from prolong.graph import JET
from prolong.model import Model
from prolong.results import Equations
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.text.polynomials import Expressions
from prolong.theory.elimination import implicit_equations
from prolong.theory.system import System
from prolong.theory.true_form import main_component
from prolong.transformations import with_generic_sides


@dataclass(frozen=True, kw_only=True)
class ImplicitSystem(Equations):
    """Each equation holds one of `derivatives`, and otherwise only what is `free`."""

    equations: tuple[str, ...]
    derivatives: tuple[str, ...]
    free: tuple[str, ...]
    degrees: tuple[int, ...]
    # Of [DJS] §5.3.1, as text, since they are huge.
    degree_bounds: tuple[str, ...]

    def __str__(self) -> str:
        rows = zip(self.derivatives, self.equations, self.degrees, self.degree_bounds, strict=True)
        lines = [
            f"{text} = 0  # for {name}: degree {degree}, bound {bound}"
            for name, text, degree, bound in rows
        ]
        return "\n".join(
            [f"{self.file}: free: {', '.join(self.free) or 'none'}", *lines, self._footer()]
        )


def implicit(
    model: Model,
    *,
    modified: bool = False,
    generic: bool = False,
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
        **system.stamp(component.kind, notes),
    )
