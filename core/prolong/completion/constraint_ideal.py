"""The constraints on initial values: a canonical basis, or past a budget other generators."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from prolong.algebra.polynomial import OverBudgetError, Poly
from prolong.analysis.planner import main_component
from prolong.completion.explicit import Traced
from prolong.completion.forced_identities import complete_with_identities
from prolong.completion.generators import derived_generators, fault, lowered, substituted_generators
from prolong.completion.prolongation import Completion
from prolong.completion.spelling import Speller
from prolong.components.true_form import true_form
from prolong.interface import UnsupportedError
from prolong.solutions.system import System
from prolong.structure.matching import connected_parts

BUDGET = 1_000_000
# Linear equations get this many times the budget, as their basis is only an echelon form.
_LINEAR = 20

_PAST = "The canonical basis is past the budget (see --budget), so other generators stand in."
_CHECKED = "They generate the constraints on the main component, as a test at a point shows."
_DERIVED = "Some hold higher derivatives, which are to be eliminated."
_UNCHECKED = "They hold on all solutions, but this engine cannot tell whether there are more."


class Generator(NamedTuple):
    """`node` makes the expression, and `text` spells it if that is quicker without."""

    node: Callable[[], int]
    text: str | None
    equations: frozenset[int]
    hidden: bool
    identity: bool = False
    # Its place among the others.
    key: tuple[int, ...] = ()


@dataclass
class ConstraintIdeal:
    generators: list[Generator] = field(default_factory=list)
    kind: str = "proved"
    # Empty only if the generators are the canonical basis.
    notes: list[str] = field(default_factory=list)

    def weaken(self, kind: str) -> None:
        self.kind = max(self.kind, kind, key=("proved", "probable", "numerical").index)


def constraint_ideal(system: System, budget: float = BUDGET) -> ConstraintIdeal:
    """Independent parts have separate bases, whose union is the basis of the whole."""
    result, e = ConstraintIdeal(), system.model.highest_order
    stand_ins: list[Generator] = []
    past: set[int] = set()
    for rows, unknowns in _parts(system):
        own = system.with_equations([system.equations[k] for k in rows])
        allowed = budget * (_LINEAR if all(own.linear) else 1)
        short: list[Traced] = []
        with suppress(OverBudgetError):
            first = Completion(own, e, unknowns, BUDGET)
            short = substituted_generators(first)
        try:
            completion = Completion(own, e, unknowns, allowed)
            if short:
                first.foresee([item for item, _ in short], allowed)
            result.generators += _basis(completion, rows, result)
        except OverBudgetError:
            past.update(rows)
            stand_ins += _short(first, dict(short), rows) if short else []
            # So many such parts cost no more than two.
            budget /= 2
    result.generators.sort(key=lambda generator: generator.key)
    if past:
        _stand_in(system, result, stand_ins, past)
    return result


def _parts(system: System) -> list[tuple[list[int], list[int]]]:
    """Equations and their unknowns. Linear parts stay together, as does a model with functions."""
    nodes, every = system.graph.nodes, list(range(len(system.equations)))
    pattern = [{nodes[jet][1] for jet in system.space.jets(e)} for e in system.equations]
    if system.nonzero or system.graph.functions(system.equations) or not all(pattern):
        return [(every, list(range(system.unknowns)))]
    groups = [sorted(g) for g in connected_parts(pattern) if not all(system.linear[k] for k in g)]
    linear = sorted(set(every).difference(*groups))
    return [
        (group, sorted({j for k in group for j in pattern[k]}))
        for group in sorted(filter(None, [linear, *groups]), key=len)
    ]


def _basis(completion: Completion, rows: list[int], result: ConstraintIdeal) -> list[Generator]:
    if completion.form.functions.atoms:
        kind = complete_with_identities(completion)
    else:
        completion.run()
        kind = "proved" if completion.certain else "probable"
    algebra = completion.canonical(completion.algebra, completion.basis)
    basis, states = completion.basis, set(completion.states)
    basis = algebra.signed(basis) if algebra.known else basis
    identities, written = (
        [item for item in group if set(completion.symbols.jets(item)) <= states]
        for group in (completion.identities, completion.written)
    )
    trivial = algebra.contains(algebra.basis(identities), basis)
    if set(completion.generators) <= {*identities, *written}:
        shown = [True] * len(basis)
    else:
        shown = algebra.contains(algebra.basis(identities + written), basis)
    result.weaken(kind)
    origins = [frozenset(rows)] * len(basis)
    return _generators(completion, basis, origins, shown, trivial)


def _short(
    completion: Completion, found: dict[Poly, frozenset[int]], rows: list[int]
) -> list[Generator]:
    algebra = completion.canonical(completion.algebra, list(found))
    items = algebra.signed(list(found))
    plain = [item.primitive() for item in items]
    written, identities = set(completion.written), set(completion.identities)
    return _generators(
        completion,
        items,
        [frozenset(rows[k] for k in found[item]) for item in plain],
        [item in written or item in identities for item in plain],
        [item in identities for item in plain],
    )


def _generators(
    completion: Completion,
    items: Sequence[Poly],
    origins: Sequence[frozenset[int]],
    shown: Sequence[bool],
    trivial: Sequence[bool],
) -> list[Generator]:
    speller = None if completion.form.functions.atoms else Speller(completion, items)
    result = []
    for item, own, written, identity in zip(items, origins, shown, trivial, strict=True):
        text, key = speller.spelled(item) if speller else (None, ())
        result.append(
            Generator(partial(completion.node, item), text, own, not written, identity, key)
        )
    return result


def _stand_in(
    system: System, result: ConstraintIdeal, short: list[Generator], past: set[int]
) -> None:
    """The short generators if they are all that there are, and else those of the regular form."""
    try:
        component, notes = main_component(system)
    except UnsupportedError:
        if not short:
            raise
        result.generators += short
        result.notes += [_PAST, _UNCHECKED]
        return
    result.weaken(component.kind)
    result.weaken("probable")
    result.notes += [_PAST, _CHECKED, *notes]
    derived = derived_generators(system, true_form(system, component))
    derived = {node: frozenset([k]) for k, node in enumerate(system.equations)} | derived
    others = [node for node, own in derived.items() if past.isdisjoint(own)]
    if short and not fault(system, component, [*others, *(item.node() for item in short)]):
        result.generators += short
        return
    own = {node: origin for node, origin in derived.items() if not past.isdisjoint(origin)}
    if not fault(system, component, [*others, *(low := lowered(system, own))]):
        own = low
    elif why := fault(system, component, [*others, *own]):
        raise OverBudgetError(f"{system.model.name}: the basis is past the budget, and {why}.")
    else:
        result.notes.append(_DERIVED)
    written = set(system.equations)
    result.generators += [
        Generator(partial(int, node), None, origin, node not in written)
        for node, origin in own.items()
    ]
