"""The equations of a clocked partition, each solved for one variable."""

from collections.abc import Collection, Sequence

from prolong.expressions.graph import ADD, CHOICE, DIV, MUL, PAIR, SUB, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.formats.modelica.flat import Equation
from prolong.formats.modelica.progress import Progress
from prolong.structure.matching import maximum_matching, triangular_blocks


def solved(
    graph: Graph, progress: Progress, equations: Sequence[Equation], unknowns: Collection[int]
) -> list[Equation]:
    """Each unknown is the left side of one. A loop must be linear, and substitution solves it."""
    pattern = [[k for k in graph.cone(equation[:2]) if k in unknowns] for equation in equations]
    owner = maximum_matching(pattern)
    if not len(owner) == len(equations) == len(unknowns):
        spare = [row for row in range(len(equations)) if row not in owner.values()]
        progress.position = equations[spare[0] if spare else 0].position
        if len(equations) == len(unknowns):
            raise progress.unsupported("a clocked partition that needs index reduction")
        raise progress.error(
            f"this clock has {len(equations)} equations for {len(unknowns)} variables (§16.7.3)."
        )
    variable_of, done = {row: leaf for leaf, row in owner.items()}, list[Equation]()
    for block in triangular_blocks(pattern, owner):
        rest, left = [equations[row] for row in block], [variable_of[row] for row in block]
        while rest:
            progress.position = rest[0].position
            options = (
                (equation, leaf, _value(graph, equation, leaf, is_alone=len(rest) == 1))
                for equation in rest
                for leaf in left
            )
            equation, leaf, value = next(
                (own for own in options if own[2] is not None), (rest[0], 0, None)
            )
            if value is None:
                raise progress.unsupported("a clocked equation that is not linear in its variable")
            done.append(Equation(leaf, value, equation.position))
            rest.remove(equation)
            left.remove(leaf)
            put = Rewriter(graph, {leaf: value})
            rest = [own._replace(left=put(own.left), right=put(own.right)) for own in rest]
    return done


def _value(graph: Graph, equation: Equation, leaf: int, is_alone: bool) -> int | None:
    """In a loop, only a number will do as a pivot, since any other may be 0 at some tick."""
    for side, other in (equation[:2], equation[1::-1]):
        if side == leaf and not graph.above([other], [leaf]):
            return other
    residual = graph.sub(equation.left, equation.right)
    slope = _slope(graph, residual, leaf)
    if slope is None or slope == graph.zero or not (is_alone or slope in graph.rational):
        return None
    return graph.div(graph.neg(Rewriter(graph, {leaf: graph.zero})(residual)), slope)


def _slope(graph: Graph, root: int, leaf: int) -> int | None:
    """None unless the root is linear in the leaf."""
    slopes = {leaf: graph.one}
    for node in graph.above([root], [leaf]):
        op, a, b = graph.nodes[node]
        if node == leaf:
            continue
        if op in (ADD, SUB, PAIR):
            slopes[node] = graph.combine(op, slopes.get(a, graph.zero), slopes.get(b, graph.zero))
        elif op in (MUL, DIV) and b not in slopes:
            slopes[node] = graph.combine(op, slopes[a], b)
        elif op in (MUL, CHOICE) and a not in slopes:
            slopes[node] = graph.combine(op, a, slopes[b])
        else:
            return None
    return slopes.get(root, graph.zero)
