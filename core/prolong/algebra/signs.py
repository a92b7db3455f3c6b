"""Equations that no real point satisfies, by the range of each over all real values."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from prolong.expressions.graph import ADD, CALL, FUNCTIONS, MUL, NUMBER, PI, POWER, ROOT, SUB, Graph

if TYPE_CHECKING:
    from prolong.algebra.balls import Intervals


def never_zero(graph: Graph, equations: Sequence[int]) -> int | None:
    """The place of the first equation that is shown to have no real zero, if there is one.

    >>> import prolong
    >>> model = prolong.parse("unknowns: x, y \\n x = y \\n sqrt(x) + y^2 = -1")
    >>> never_zero(model.graph, model.equations)
    1
    """
    from prolong.algebra.balls import Intervals

    intervals = Intervals(128)
    make = intervals.context.mpf
    everything, nothing = make(["-inf", "inf"]), None
    ranges: dict[int, Any] = {}
    # The nodes that are not zero although their range reaches it, as that of exp does.
    open_at_zero: set[int] = set()
    for node in graph.cone(equations):
        op, a, b = graph.nodes[node]
        name = FUNCTIONS[b] if op == CALL else ""
        if node in graph.rational:
            found = intervals.number(graph.rational[node])
        elif op < NUMBER:
            found = intervals.pi() if op == PI else everything
        elif ranges[a] is nothing or (op >= ADD and ranges[b] is nothing):
            found = nothing
        elif op == ROOT or name == "log":
            found = nothing if ranges[a].b < 0 else _principal(intervals, op, ranges[a], b)
        else:
            try:
                square = op == MUL and a == b
                right = 2 if square else ranges[b] if op >= ADD else b
                found = intervals.step(POWER if square else op, ranges[a], right)
            except ZeroDivisionError:
                found = everything
            if name == "cosh":
                found = make([1, found.b])
        ranges[node] = found
        if name == "exp" or (op in (ADD, SUB) and _keeps_sign(op, a, b, ranges, open_at_zero)):
            open_at_zero.add(node)
    refuted = (ranges[e] is nothing or 0 not in ranges[e] or e in open_at_zero for e in equations)
    return next((index for index, found in enumerate(refuted) if found), None)


def _principal(intervals: "Intervals", op: int, argument: Any, degree: int) -> Any:
    """A root or a logarithm, over the part of the range where it is real."""
    context = intervals.context
    logarithm = context.log(context.mpf([argument.a if argument.a > 0 else 0, argument.b]))
    return context.exp(logarithm / degree) if op == ROOT else logarithm


def _keeps_sign(op: int, a: int, b: int, ranges: dict[int, Any], nonzero: set[int]) -> bool:
    if nonzero.isdisjoint((a, b)) or ranges[a] is None or ranges[b] is None:
        return False
    left, right = ranges[a], ranges[b] if op == ADD else -ranges[b]
    return bool((left.a >= 0 and right.a >= 0) or (left.b <= 0 and right.b <= 0))
