"""Generators of the constraints that need no Gröbner basis, and their test at a point."""

from collections.abc import Sequence

from prolong.completion.explicit import Traced
from prolong.completion.prolongation import Completion
from prolong.components.sampling import Component
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.rewriting import Rewriter
from prolong.index.tangent import WitnessTangent
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm


def substituted_generators(completion: Completion) -> list[Traced]:
    """The constraints that differentiation and explicit substitution alone find."""
    count, states = len(completion.written), set(completion.states)
    given = [(item, frozenset([k] * (k < count))) for k, item in enumerate(completion.given)]
    found: dict[object, Traced] = {}
    while len(found) <= len(states):
        rates = [(completion.symbols.derivative(item), own) for item, own in found.values()]
        ideal = completion.traced([*given, *rates])
        unwanted = set(completion.eliminated([item for item, _ in ideal]))
        new = [
            (item, own)
            for item, own in ideal
            if item not in found and unwanted.isdisjoint(item.variables())
        ]
        if not new:
            break
        found |= {item: (item, own) for item, own in reversed(new)}
    return list(found.values())


def derived_generators(system: System, form: RegularForm) -> dict[int, frozenset[int]]:
    """The rows of the regular form, differentiated until every derivative below e is reached.

    Each has the equations that it comes from. Some hold derivatives of order e and above.
    """
    beyond = system.model.highest_order - min(form.offsets.d.values(), default=0)
    pairs = list(zip(form.rows, form.offsets.c, strict=True))
    steps = [(row, 0) for row in form.invariants]
    steps += [(row, k) for row, c in pairs for k in range(c)]
    steps += [(row, c + k) for row, c in pairs for k in range(beyond)]
    return {
        derivative(system.graph, row, k): frozenset(form.origins.get(row, ())) for row, k in steps
    }


def lowered(system: System, rows: dict[int, frozenset[int]]) -> dict[int, frozenset[int]]:
    """The rows in derivatives below order e, once those that others give explicitly are put in."""
    graph, e = system.graph, system.model.highest_order
    values, origins = dict[int, int](), dict[int, frozenset[int]]()
    high = {row: [jet for jet in graph.jets(row) if graph.nodes[jet][2] >= e] for row in rows}
    result, known = {}, Rewriter(graph, rule=values.get)
    for row in sorted(rows, key=lambda row: (len(high[row]), row)):
        missing = [jet for jet in high[row] if jet not in values]
        origin = rows[row].union(*(origins[jet] for jet in high[row] if jet in values))
        if not missing:
            result[known(row)] = origin
        elif len(missing) == 1:
            slope = gradient(graph, row, missing).get(missing[0], graph.zero)
            if graph.rational.get(slope):
                (rest,) = graph.substitute([row], {missing[0]: graph.zero})
                values[missing[0]], origins[missing[0]] = graph.div(graph.neg(rest), slope), origin
    return result


def fault(system: System, component: Component, generators: Sequence[int]) -> str | None:
    """Why they are not the constraints near the component's witness. None if they are.

    They must vanish there, and leave the derivatives below order e as many directions as the
    solutions have. So they cut out the tangent space, and generate the ideal locally.
    """
    tangent, figures, e = component.tangent, component.figures, system.model.highest_order
    assert isinstance(tangent, WitnessTangent)
    generators, nodes = list(generators), system.graph.nodes
    is_zero = tangent.witness.point.arithmetic.is_zero
    if not all(is_zero(jet[0]) for jet in tangent.jets(generators, 1)):
        return "a generator does not vanish on the solutions"
    rows = tangent.jacobian(generators)
    high = [own for row in rows if (own := {k: v for k, v in row.items() if nodes[k][2] >= e})]
    whole, above = (len(tangent.independent(own, [len(own)])) if own else 0 for own in (rows, high))
    free, expected = e * system.unknowns - whole + above, figures.order + e * figures.dimension
    if free != expected:
        return f"the generators leave {free} values free, and the solutions {expected}"
    return None
