"""A polynomial in the place of each call of a routine, so that ranks can be taken.

It has the call's value and slopes at the start, and arbitrary terms of the second order. Where the
system Jacobian of the true equations is regular at the start, Pryce's method succeeds on both,
and so both have its figures.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import isfinite

from prolong.expressions.floats import node_value
from prolong.expressions.graph import PI, TIME, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.expressions.routines import Routine, Routines
from prolong.numerics.linear import irregular

NOTE = (
    "For the ranks, a function that iterates is a generic smooth one with its value and slopes at"
    " the start. A cancellation that needs more of its body is missed."
)
# A slope that is 0 at the start is looked at again this share of each argument away.
_BESIDE = 1e-4
# The terms of the second order, beside the least of the first.
_BEND = 1e-2


def with_stand_ins(
    graph: Graph, roots: Sequence[int], point: Mapping[int, int], time: float
) -> list[int]:
    """The roots have no switches. `point` has a number for each leaf at the start."""
    if graph.routines is None or not (calls := graph.calls(roots)):
        return list(roots)
    values: dict[int, float] = {}
    for node in graph.cone(calls):
        op = graph.nodes[node][0]
        if op < PI:
            values[node] = time if op == TIME else float(graph.rational.get(point.get(node, 0), 0))
        else:
            values[node] = node_value(graph, node, values.__getitem__)
    rewrite = Rewriter(graph)
    for call in calls:
        routine, arguments = graph.called(call)
        at = [values[argument] for argument in arguments]
        varying = {k: rewrite(own) for k, own in enumerate(arguments) if own not in graph.rational}
        rewrite.images[call] = _polynomial(graph, graph.routines, routine, varying, at)
    return rewrite.all(roots)


def _polynomial(
    graph: Graph, routines: Routines, routine: Routine, varying: Mapping[int, int], at: list[float]
) -> int:
    """In another mode than that of the start, a call may have no value at the start. Then it gets
    arbitrary ones."""

    def number(value: float) -> int:
        return graph.number(Fraction(repr(value)))

    weights = (1 + irregular(2 * len(at)) ** 2).tolist()
    beside = [u + _BESIDE * w * (u or 1) for u, w in zip(at, weights, strict=False)]
    steps, slopes = {}, {}
    for k, argument in varying.items():
        slope_at, origin = routines.slope(routine, k).interpreter, at[k] if isfinite(at[k]) else 1.0
        if (slope := slope_at(at)) or slope_at(beside):
            size = abs(origin) or 1.0
            steps[k] = graph.div(graph.sub(argument, number(origin)), number(size))
            slopes[k] = slope * size if isfinite(slope) else weights[k]
    value = routine.interpreter(at)
    value = value if isfinite(value) else 1.0
    bend = _BEND * min((abs(slope) for slope in slopes.values() if slope), default=abs(value) or 1)
    mixed = graph.total(graph.mul(number(weights[k]), step) for k, step in steps.items())
    squares = (graph.mul(number(weights[~k]), graph.power(step, 2)) for k, step in steps.items())
    second = graph.mul(number(bend), graph.total([graph.power(mixed, 2), *squares]))
    first = (graph.mul(number(slopes[k]), step) for k, step in steps.items())
    return graph.total([number(value), *first, second])
