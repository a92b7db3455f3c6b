"""The changes of form of Pritchard and Sit [PS]. Each gives a model with more unknowns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from prolong.algebra.expansion import Symbols
from prolong.algebra.functions import AlgebraicForm
from prolong.algebra.polynomial import Budget
from prolong.errors import UnableError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import INPUT, JET, TIME, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.writer import fresh_name, taken_names

D = TypeVar("D", bound=Dae)

_EXPANSION = 10_000_000


def derivative_name(stem: str, order: int, taken: set[str]) -> str:
    """The name of an unknown that stands for a derivative: x_d2 for x''."""
    return fresh_name(f"{stem}_d{order}", taken)


def rewritten(
    model: D,
    graph: Graph,
    unknowns: Sequence[str],
    sides: Sequence[tuple[int, int]],
    images: dict[int, int],
) -> D:
    """A model with these unknowns and sides, after `images` is put into the sides and the guess."""
    flat = graph.substitute(
        [*(side for pair in sides for side in pair), *model.lets.values()], images
    )
    bound = graph.substitute([side for pair in model.fixed for side in pair], images)
    count = 2 * len(sides)
    return replace(
        model,
        unknowns=tuple(unknowns),
        graph=graph,
        sides=tuple(zip(flat[:count:2], flat[1:count:2], strict=True)),
        lines=(),
        lets=dict(zip(model.lets, flat[count:], strict=True)),
        initial={images.get(jet, jet): value for jet, value in model.initial.items()},
        fixed=tuple(zip(bound[::2], bound[1::2], strict=True)),
        events=model.events.mapped(Rewriter(graph, images)),
        bounds=tuple(bound.mapped(Rewriter(graph, images)) for bound in model.bounds),
        homotopy=None,
    )


def _with_new_unknowns(model: D, counts: Sequence[int]) -> D:
    """Derivatives 1 to counts[j] of unknown j become unknowns, each the rate of the one before."""
    graph, names, taken = model.graph.copy(), list(model.unknowns), taken_names(model)
    links, images = [], {}
    for j, count in enumerate(counts):
        before = j
        for order in range(1, count + 1):
            links.append((graph.node(JET, before, 1), graph.node(JET, len(names))))
            before = len(names)
            names.append(derivative_name(model.unknowns[j], order, taken))
            images[graph.node(JET, j, order)] = graph.node(JET, before)
        images[graph.node(JET, j, count + 1)] = graph.node(JET, before, 1)
    result = rewritten(model, graph, names, model.sides, images)
    return replace(result, sides=(*links, *result.sides))


def to_first_order(model: D) -> D:
    """An unknown of order k gains k - 1 new ones. The index is sigma of this model.

    >>> import prolong
    >>> print(to_first_order(prolong.parse("unknowns: x \\n x'' = -x")), end="")
    unknowns: x, x_d1
    x' = x_d1
    x_d1' = -x
    """
    return _with_new_unknowns(model, [max(order - 1, 0) for order in model.orders])


def to_quasilinear(model: D) -> D:
    """First order, and linear in the derivatives: a nonlinear one becomes an unknown."""
    model = to_first_order(model)
    graph = model.graph
    nonlinear = set()
    for equation in model.equations:
        rates = [jet for jet in graph.jets(equation) if graph.nodes[jet][2]]
        if not graph.is_linear([equation], rates):
            nonlinear |= {graph.nodes[jet][1] for jet in rates}
    return _with_new_unknowns(model, [int(j in nonlinear) for j in range(len(model.unknowns))])


def to_autonomous(model: D) -> D:
    """Time becomes the unknown `time`, with rate 1. That adds one to the order."""
    graph = model.graph.copy()
    time = graph.node(TIME)
    if time not in graph.cone(model.equations):
        return model
    clock = len(model.unknowns)
    names = [*model.unknowns, fresh_name("time", taken_names(model))]
    sides = [*model.sides, (graph.node(JET, clock, 1), graph.one)]
    result = rewritten(model, graph, names, sides, {time: graph.node(JET, clock)})
    return replace(result, initial={**result.initial, graph.node(JET, clock): graph.zero})


def to_polynomial(model: D) -> D:
    """Each function, and the inverse of each denominator, becomes an unknown with its equation.

    Each exp, log, atan or angle adds one constant of integration to the order.
    """
    if model.is_hybrid:
        raise UnableError(f"{model.name}: a model with switches has no polynomial form.")
    equations = list(model.equations)
    graph = model.graph.copy()
    functions = AlgebraicForm(graph, equations, len(model.unknowns))
    names, taken = list(model.unknowns), taken_names(model)
    for number, atom in enumerate(functions.atoms, 1):
        stems = ("sin", "cos") if atom.kind == "angle" else (atom.kind,)
        names += [fresh_name(f"{stem}{number}", taken) for stem in stems]
    symbols = Symbols(graph)
    expander = symbols.expander(Budget(_EXPANSION))
    tops = expander.numerators(functions.rewrite(equations) + functions.definitions)
    sides = [(symbols.node(top), graph.zero) for top in tops]
    for number, below in enumerate(filter(symbols.jets, expander.denominators), 1):
        sides.append((graph.mul(graph.node(JET, len(names)), symbols.node(below)), graph.one))
        names.append(fresh_name(f"inverse{number}", taken))
    return rewritten(replace(model, lets={}), graph, names, sides, {})


def with_generic_sides(model: D) -> D:
    """Each equation gains a new input Y1, Y2, ... on its right, as in [DJS]."""
    graph, taken, first = model.graph.copy(), taken_names(model), len(model.inputs)
    names = [fresh_name(f"Y{k + 1}", taken) for k in range(len(model.sides))]
    sides = [(a, graph.add(b, graph.node(INPUT, k))) for k, (a, b) in enumerate(model.sides, first)]
    return replace(model, graph=graph, inputs=(*model.inputs, *names), sides=tuple(sides))
