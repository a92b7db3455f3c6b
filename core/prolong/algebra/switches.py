"""Conditions, and the functions that are made of them or of other functions.

A condition is a node with the value 1 or 0. One on constants is decided at once, by the zero test.
"""

import math
from fractions import Fraction

from prolong.expressions.floats import node_value
from prolong.expressions.graph import (
    CHOICE,
    FLOOR,
    LESS,
    LESS_NOW,
    PI,
    RELATIONS,
    ROOT,
    Graph,
    Rational,
)

# Name -> how many arguments it takes.
DERIVED = {"abs": 1, "sign": 1, "min": 2, "max": 2, "asin": 1, "acos": 1, "atan2": 2, "log10": 1}
# Sine -> the angle, in multiples of pi.
_ARCS: dict[Rational | None, Rational] = {
    sign * sine: sign * angle
    for sine, angle in ((0, 0), (Fraction(1, 2), Fraction(1, 6)), (1, Fraction(1, 2)))
    for sign in (1, -1)
}


class Switches:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        # Whether a constant was taken for zero on numerical evidence.
        self.rounded = False
        self._values: list[float] = []

    def constant(self, node: int) -> float | None:
        """The approximate value, if the node has one."""
        values = self._values
        while len(values) <= node:
            values.append(node_value(self.graph, len(values), values.__getitem__))
        return values[node] if math.isfinite(values[node]) else None

    def are_equal(self, a: int, b: int) -> bool:
        """Of two constants."""
        x, y = self.constant(a), self.constant(b)
        if x is None or y is None or abs(x - y) > 1e-9 * max(abs(x), abs(y), 1e-3):
            return False
        from prolong.algebra.zero_test import Verdict, decide

        verdict = decide(self.graph, self.graph.sub(a, b))
        self.rounded |= verdict is Verdict.NUMERICALLY_ZERO
        return verdict in (Verdict.ZERO, Verdict.NUMERICALLY_ZERO)

    def less(self, a: int, b: int, event: bool = True) -> int:
        graph = self.graph
        if a not in graph.rational or b not in graph.rational:
            x, y = self.constant(a), self.constant(b)
            if x is not None and y is not None:
                if self.are_equal(a, b):
                    return graph.zero
                self.rounded |= abs(x - y) <= 1e-13 * max(abs(x), abs(y))
                return graph.number(int(x < y))
        return graph.combine(LESS if event else LESS_NOW, a, b)

    def relation(self, sign: str, a: int, b: int, event: bool = True) -> int:
        if sign in ("<", ">"):
            return self.less(a, b, event) if sign == "<" else self.less(b, a, event)
        if sign in ("<=", ">="):
            return self.negation(self.relation("<" if sign == ">=" else ">", a, b, event))
        differ = self.either(self.less(a, b, event), self.less(b, a, event))
        return differ if sign == "<>" else self.negation(differ)

    def truth(self, a: int) -> int:
        """The condition that a number is not 0."""
        nodes, values = self.graph.nodes, [a]
        for node in values:
            op, _, pair = nodes[node]
            if op == CHOICE:
                values += [own for own in nodes[pair][1:] if own not in values]
            elif op not in RELATIONS and self.graph.rational.get(node) not in (0, 1):
                return self.relation("<>", a, self.graph.zero)
        return a

    def negation(self, condition: int) -> int:
        return self.graph.choice(condition, self.graph.zero, self.graph.one)

    def both(self, a: int, b: int) -> int:
        return a if self.graph.rational.get(b) else self.graph.choice(a, b, self.graph.zero)

    def either(self, a: int, b: int) -> int:
        return a if self.graph.rational.get(b) == 0 else self.graph.choice(a, self.graph.one, b)

    def floor(self, a: int) -> int:
        graph, value = self.graph, self.constant(a)
        if value is None or a in graph.rational or not math.isfinite(value):
            return graph.combine(FLOOR, a, graph.one)
        near = round(value)
        return graph.number(near if self.are_equal(a, graph.number(near)) else math.floor(value))

    def derived(self, name: str, *arguments: int, event: bool = True) -> int:
        """One of `DERIVED`."""
        graph, before = self.graph, len(self.graph.nodes)
        found = self._built(name, arguments[0], arguments[-1], event)
        if found >= before and self.constant(found) is None:
            graph.spellings[found] = name, arguments
        return found

    def _built(self, name: str, a: int, b: int, event: bool) -> int:
        graph = self.graph
        zero, one, pi, value = graph.zero, graph.one, graph.node(PI), graph.rational.get(a)
        match name:
            case "abs":
                return graph.choice(self.less(a, zero, event), graph.neg(a), a)
            case "sign":
                rest = graph.choice(self.less(a, zero, event), graph.neg(one), zero)
                return graph.choice(self.less(zero, a, event), one, rest)
            case "min" | "max":
                return graph.choice(self.less(b, a, event), *((b, a) if name == "min" else (a, b)))
            case "asin" if value in _ARCS:
                return graph.scale(_ARCS[value], pi)
            case "asin":
                cosine = graph.node(ROOT, graph.sub(one, graph.power(a, 2)), 2)
                return graph.scale(2, graph.call("atan", graph.div(a, graph.add(one, cosine))))
            case "acos":
                return graph.sub(graph.scale(Fraction(1, 2), pi), self._built("asin", a, a, event))
            case "atan2":
                return self._angle(a, b, event)
        if value == 0:
            raise ZeroDivisionError
        if value is not None and value > 0:
            power = len(str(value.numerator)) - len(str(value.denominator))
            if value == Fraction(10) ** power:
                return graph.number(power)
        return graph.div(graph.call("log", a), graph.call("log", graph.number(10)))

    def _angle(self, y: int, x: int, event: bool) -> int:
        """By half angles, each on the side where it is well conditioned. The origin gives 0."""
        graph, zero, pi = self.graph, self.graph.zero, self.graph.node(PI)
        left, below = self.less(x, zero, False), self.less(y, zero, event)
        if graph.rational.get(y) == 0:
            return graph.choice(left, pi, zero)
        if graph.rational.get(x) == 0:
            return graph.mul(graph.scale(Fraction(1, 2), pi), self._built("sign", y, y, event))
        square = graph.add(graph.power(x, 2), graph.power(y, 2))
        radius = graph.node(ROOT, square, 2)
        ahead, behind = (
            graph.scale(2, graph.call("atan", graph.div(y, side)))
            for side in (graph.add(radius, x), graph.sub(radius, x))
        )
        far = graph.sub(graph.choice(below, graph.neg(pi), pi), behind)
        return graph.choice(left, far, graph.choice(self.less(zero, square, False), ahead, zero))
