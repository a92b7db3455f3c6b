"""Two `semiLinear` equations for one flow, made regular where that flow is zero (§3.7.4.5).

From y = semiLinear(x, a, s) and y = semiLinear(x, s, b), the slope s is a where x >= 0, and else b.
As they are written, the equations leave s open at x = 0.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from prolong.expressions.graph import ADD, JET, SUB, Graph
from prolong.formats.modelica.flat import Equation, SemiLinear


def _signed_terms(graph: Graph, equation: Equation) -> list[tuple[int, int]] | None:
    """None unless it is a sum of unknowns."""
    found, pending = [], [(equation.left, 1), (equation.right, -1)]
    for node, sign in pending:
        op, a, b = graph.nodes[node]
        if op in (ADD, SUB) and len(pending) < 8:
            pending += [(a, sign), (b, sign if op == ADD else -sign)]
        elif op == JET:
            found.append((node, sign))
        elif node != graph.zero:
            return None
    return found


def _aliases(graph: Graph, equations: Sequence[Equation]) -> dict[int, tuple[int, int]]:
    """Unknown -> the first that it equals, and the sign between them."""
    near = defaultdict(list)
    for terms in (_signed_terms(graph, equation) for equation in equations):
        if terms is not None and len(terms) == 2:
            (a, first), (b, second) = terms
            near[a].append((b, -first * second))
            near[b].append((a, -first * second))
    found: dict[int, tuple[int, int]] = {}
    for root in near:
        pending = [(root, 1)]
        for node, sign in pending:
            if node not in found:
                found[node] = root, sign
                pending += [(other, sign * own) for other, own in near[node]]
    return found


def regular_at_zero(
    graph: Graph, equations: Sequence[Equation], calls: Mapping[int, SemiLinear]
) -> list[Equation]:
    aliases, found = _aliases(graph, equations) if calls else {}, list(equations)
    first: dict[object, tuple[int, int, int, int]] = {}
    for index, equation in enumerate(equations):
        if equation.right in calls and not equation.assigns:
            x, ahead, back, negative = calls[equation.right]
            (flow, sign), (value, other) = (aliases.get(k, (k, 1)) for k in (x, equation.left))
            if (key := (flow, value, sign * other)) not in first:
                first[key] = sign, ahead, back, negative
                continue
            side, one, two, negative = first[key]
            ahead, back = (ahead, back) if side == sign else (back, ahead)
            gap = graph.choice(negative, graph.sub(two, back), graph.sub(one, ahead))
            found[index] = equation._replace(left=gap, right=graph.zero)
    return found
