"""Where a chart holds: whether an expression is nonzero on the component, and at the start."""

from collections.abc import Mapping, Sequence
from decimal import Context, Decimal, DecimalException
from math import pi
from random import Random

from prolong.expressions.graph import ADD, DIV, JET, MUL, NAMED, PI, POWER, SUB, TIME, Graph
from prolong.index.tangent import WitnessTangent
from prolong.reduction.dummy import Key

_NUDGE = 1e-7


class Region:
    """`point` is the start, and is empty if there is none."""

    def __init__(
        self, graph: Graph, tangent: WitnessTangent, point: Mapping[Key, float], time: float
    ) -> None:
        self.graph, self.tangent, self.point, self.time = graph, tangent, point, time

    def zeros(self, nodes: Sequence[int]) -> list[bool]:
        """Whether each vanishes at the witness, by the engine's arithmetic."""
        is_zero = self.tangent.witness.point.arithmetic.is_zero
        return [is_zero(jet[0]) for jet in self.tangent.jets(list(nodes), 1)]

    def is_unit(self, node: int) -> bool:
        """At the start, a value counts as zero if a nudge of the leaves changes much of it."""
        if node in self.graph.rational:
            return bool(self.graph.rational[node])
        try:
            if self.zeros([node])[0]:
                return False
            if not self.point:
                return True
            plain, nudged = self._value(node, 0), self._value(node, _NUDGE)
        except (ZeroDivisionError, DecimalException):
            return False
        return abs(plain - nudged) * 10 < abs(plain)

    def _value(self, root: int, nudge: float) -> Decimal:
        graph, context, values = self.graph, Context(prec=200), dict[int, Decimal]()
        rules = {
            ADD: context.add,
            SUB: context.subtract,
            MUL: context.multiply,
            DIV: context.divide,
        }
        for node in graph.cone([root]):
            op, a, b = graph.nodes[node]
            if (number := graph.rational.get(node)) is not None:
                values[node] = context.divide(number.numerator, number.denominator)
            elif op >= ADD:
                values[node] = rules[op](values[a], values[b])
            elif op >= NAMED:
                values[node] = context.power(values[a], b if op == POWER else 1)
            else:
                random = Random(node)
                given = {JET: self.point.get((a, b)), TIME: self.time, PI: pi}.get(op)
                x = random.uniform(1, 2) if given is None else given
                values[node] = Decimal(x + nudge * random.uniform(0.5, 1) * max(abs(x), 1e-3))
        return values[root]
