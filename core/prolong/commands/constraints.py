"""`constraints`: what the initial values must satisfy, written and hidden."""

from collections.abc import Callable
from functools import partial

from prolong.analysis.planner import main_component
from prolong.completion.constraint_ideal import BUDGET, constraint_ideal
from prolong.completion.generators import derived_generators
from prolong.components.true_form import true_form
from prolong.errors import InputError
from prolong.formats.dae.writer import Printer, fresh_name, taken_names
from prolong.host.route import stage
from prolong.model import Model
from prolong.reports.equations import Constraints
from prolong.reports.expressions import Expressions
from prolong.reports.results import stamp
from prolong.running.choice import IDEALS, RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System


def constraints(
    model: Model,
    *,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    unexpanded: bool = False,
    budget: float = BUDGET,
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
    if not budget >= 0:
        raise InputError(f"--budget must be a count of operations, not {budget}.")
    compute: Callable[[System], Constraints] = (
        _unexpanded if unexpanded else partial(_basis, budget)
    )
    job = RANKS if unexpanded else IDEALS
    return dispatch(
        compute, model, job, backend, seed, Limits(timeout, memory), verify, explain, time=from_
    )


def _basis(budget: float, system: System) -> Constraints:
    with stage("constraint ideal") as record:
        model, found = system.model, constraint_ideal(system, budget)
        record.outcome = "other generators" if found.notes else "the canonical basis"
    printer, every = Printer(model, system.graph), found.generators
    nodes = [item.node() for item in every if item.text is None]
    spelled = iter(
        printer.shared(nodes, own_names=False) if found.notes else map(printer.plain, nodes)
    )
    pairs = [(item.text or next(spelled), item) for item in every]
    proper = [(text, item) for text, item in pairs if not item.identity]
    lines = (tuple(sorted({model.line(k) for k in item.equations})) for _, item in proper)
    return Constraints(
        constraints=tuple(text for text, _ in proper),
        hidden=tuple(text for text, item in proper if item.hidden),
        identities=tuple(text for text, item in pairs if item.identity),
        _expressions=Expressions(model, system.graph, [item.node for _, item in proper]),
        canonical=not found.notes,
        program=tuple(printer.lets) or None,
        lines=tuple(lines) if found.notes else None,
        **stamp(system, found.kind, found.notes),
    )


def _unexpanded(system: System) -> Constraints:
    model, graph = system.model, system.graph
    component, notes = main_component(system)
    written = set(system.equations)
    nodes = [
        k for k in derived_generators(system, true_form(system, component)) if k not in written
    ]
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
