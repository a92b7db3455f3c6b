"""The constraints on initial values: as a canonical basis, or unexpanded."""

from typing import NamedTuple

from prolong.algebra.polynomial import OverBudgetError
from prolong.completion.forced_identities import complete_with_identities
from prolong.completion.prolongation import Completion
from prolong.errors import LimitError
from prolong.expressions.calculus import derivative
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm


class ConstraintIdeal(NamedTuple):
    """Each basis element is in `identities` or in `constraints`, of which `hidden` is a part."""

    constraints: list[int]
    hidden: list[int]
    identities: list[int]
    canonical: bool
    kind: str


def constraint_ideal(system: System) -> ConstraintIdeal:
    model = system.model
    try:
        completion = Completion(system, model.highest_order)
    except OverBudgetError as error:
        raise LimitError(f"{model.name}: {error}. Use --unexpanded.") from None
    generators = None
    if completion.form.functions.atoms:
        kind = complete_with_identities(completion)
    elif generators := completion.large_intersection():
        kind = "probable"
    else:
        completion.run()
        kind = "proved" if completion.certain else "probable"
    algebra = completion.canonical(completion.algebra, generators or completion.basis)
    basis = algebra.signed(generators) if generators else algebra.basis(completion.basis)
    identities, written = (
        [item for item in group if set(completion.symbols.jets(item)) <= set(completion.states)]
        for group in (completion.identities, completion.written)
    )
    trivial = algebra.contains(algebra.basis(identities), basis)
    shown = algebra.contains(algebra.basis(identities + written), basis)
    nodes = [completion.node(item) for item in basis]
    return ConstraintIdeal(
        [node for node, known in zip(nodes, trivial, strict=True) if not known],
        [node for node, known in zip(nodes, shown, strict=True) if not known],
        [node for node, known in zip(nodes, trivial, strict=True) if known],
        not generators,
        kind,
    )


def hidden_constraints(system: System, form: RegularForm) -> list[int]:
    """The rows of the regular form, differentiated until every derivative below e is reached."""
    model, graph = system.model, system.graph
    beyond = model.highest_order - min(form.offsets.d.values(), default=0)
    pairs = zip(form.rows, form.offsets.c, strict=True)
    further = [derivative(graph, row, c + k) for row, c in pairs for k in range(beyond)]
    written = set(system.equations)
    return [node for node in dict.fromkeys(form.constraints + further) if node not in written]
