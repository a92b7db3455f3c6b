"""The equations that are linear in some leaf, solved for it in the graph.

Such a step of the Kronecker solver changes no degree and needs no lifting, and its result stays a
straight-line program.
"""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from prolong.errors import LimitError
from prolong.expressions.calculus import gradient
from prolong.expressions.graph import Graph
from prolong.expressions.rewriting import Rewriter
from prolong.structure.matching import maximum_matching, triangular_blocks

_MOST_NODES = 1_000_000


class Core(NamedTuple):
    """As many equations as leaves. `values` gives the other leaves, where no pivot is zero."""

    equations: list[int]
    bound: list[int]
    values: dict[int, int]
    pivots: list[int]


def substituted(
    graph: Graph,
    equations: Sequence[int],
    bound: Sequence[int],
    usable: Callable[[int], bool],
    kept: Container[int] = (),
) -> Core:
    """Block by block, and then across the blocks. `usable` says whether a pivot is nonzero.

    No equation is solved for a leaf in `kept`.
    """
    place = {leaf: k for k, leaf in enumerate(bound)}
    pattern = [[place[jet] for jet in graph.jets(e) if jet in place] for e in equations]
    owner = maximum_matching(pattern)
    if len(owner) < len(equations):
        return Core(list(equations), list(bound), {}, [])
    leaf_of = {row: bound[column] for column, row in owner.items()}
    core = Core([], [], {}, [])
    for block in triangular_blocks(pattern, owner):
        own = Rewriter(graph, core.values).all(equations[row] for row in block)
        part = _eliminated(graph, own, [leaf_of[row] for row in block], usable, kept)
        core = Core(
            core.equations + part.equations,
            sorted(core.bound + part.bound, key=place.__getitem__),
            core.values | part.values,
            core.pivots + part.pivots,
        )
    last = _eliminated(graph, core.equations, core.bound, usable, kept)
    final = Rewriter(graph, last.values)
    values = {leaf: final(value) for leaf, value in core.values.items()} | last.values
    return Core(last.equations, last.bound, values, final.all(core.pivots) + last.pivots)


def _eliminated(
    graph: Graph,
    equations: list[int],
    bound: list[int],
    usable: Callable[[int], bool],
    kept: Container[int],
) -> Core:
    equations, bound, steps = list(equations), list(bound), []
    while found := next(
        (c for c in _candidates(graph, equations, bound, kept) if usable(c[2])), None
    ):
        equation, leaf, pivot = found
        (rest,) = graph.substitute([equation], {leaf: graph.zero})
        value = graph.div(graph.neg(rest), pivot)
        equations.remove(equation)
        bound.remove(leaf)
        equations = graph.substitute(equations, {leaf: value})
        steps.append((leaf, value, pivot))
        if len(graph.nodes) > _MOST_NODES:
            raise LimitError("the program of the Kronecker form is too long")
    values: dict[int, int] = {}
    pivots = []
    for leaf, value, pivot in reversed(steps):
        values[leaf], own = graph.substitute([value, pivot], values)
        pivots += [own] * (own not in graph.rational)
    return Core(equations, bound, values, pivots)


def _candidates(
    graph: Graph, equations: list[int], bound: list[int], kept: Container[int]
) -> list[tuple[int, int, int]]:
    """Each equation, a leaf that it is linear in, and the pivot. Plain pivots come first."""
    found, unknown = [], set(bound)
    for equation in equations:
        cone = graph.cone([equation])
        leaves = [node for node in cone if node in unknown]
        linear = [
            leaf for leaf in leaves if leaf not in kept and graph.degrees([equation], [leaf]) == [1]
        ]
        for leaf, pivot in gradient(graph, equation, linear).items():
            jets = graph.jets(pivot)
            cost = (
                not unknown.isdisjoint(jets),
                pivot not in graph.rational,
                -graph.nodes[leaf][2],
                len(leaves),
                len(jets),
                -graph.nodes[leaf][1],
            )
            found.append((cost, (equation, leaf, pivot)))
    return [candidate for _, candidate in sorted(found)]
