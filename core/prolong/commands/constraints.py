"""`constraints`: what the initial values must satisfy, written and hidden."""

from functools import partial

from prolong.completion.constraint_ideal import constraint_ideal, hidden_constraints
from prolong.components.survey import main_component
from prolong.components.true_form import true_form
from prolong.formats.dae.writer import Printer, fresh_name, taken_names
from prolong.model import Model
from prolong.reports.equations import Constraints
from prolong.reports.expressions import Expressions
from prolong.reports.results import stamp
from prolong.running.choice import IDEALS, RANKS
from prolong.running.dispatch import dispatch
from prolong.running.workers import Limits
from prolong.solutions.system import System

_TOO_LARGE = "The canonical basis is too large to compute. These generate the same ideal."


def constraints(
    model: Model,
    *,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    unexpanded: bool = False,
    verify: bool = False,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Constraints:
    """The radical ideal of the relations below the model's order that all solutions satisfy.

    >>> import prolong
    >>> constraints(prolong.parse("unknowns: x, y \\n x' = y \\n x = t^2")).hidden
    ('y - 2*t',)
    """
    compute, job = (_unexpanded, RANKS) if unexpanded else (_basis, IDEALS)
    return dispatch(
        compute, model, job, backend, seed, Limits(timeout, memory), verify, explain, time=from_
    )


def _basis(system: System) -> Constraints:
    found = constraint_ideal(system)
    shown = partial(Expressions, system.model, system.graph)
    return Constraints(
        constraints=shown(found.constraints).texts(),
        hidden=shown(found.hidden).texts(),
        identities=shown(found.identities).texts(),
        _expressions=shown(found.constraints),
        canonical=found.canonical,
        **stamp(system, found.kind, [] if found.canonical else [_TOO_LARGE]),
    )


def _unexpanded(system: System) -> Constraints:
    model, graph = system.model, system.graph
    component, notes = main_component(system)
    nodes = hidden_constraints(system, true_form(system, component))
    printer, taken = Printer(model, graph), taken_names(model)
    texts = printer.shared(nodes, own_names=False)
    names = tuple(fresh_name(f"hidden{k}", taken) for k in range(1, len(nodes) + 1))
    return Constraints(
        constraints=names,
        hidden=names,
        program=(*printer.lets, *map(printer.definition, names, texts)),
        _expressions=Expressions(model, graph, nodes),
        **stamp(system, component.kind, notes),
    )
