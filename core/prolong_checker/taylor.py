"""Expressions as truncated Taylor series in time, with their partial derivatives.

A series of one term is a constant, unless one term is all that was asked for.
"""

from collections.abc import Callable, Sequence
from operator import mul
from typing import NamedTuple

import gmpy2

from prolong.expressions import graph as ops
from prolong_checker.gauge import Gauge, Number, Series

# From a leaf and a length, to its series.
Leaves = Callable[[int, int], Series]
Shake = Callable[[Series], Series] | None


def plus(a: Series, b: Series, n: int) -> Series:
    if len(a) == 1 or len(b) == 1:
        return [a[0] + b[0], *a[1:n], *b[1:n]]
    return [a[k] + b[k] for k in range(n)]


def minus(a: Series) -> Series:
    return [-value for value in a]


def times(a: Series, b: Series, n: int) -> Series:
    if len(a) == 1:
        return [a[0] * value for value in b[:n]]
    if len(b) == 1:
        return [value * b[0] for value in a[:n]]
    return [sum(map(mul, a, b[k::-1])) for k in range(n)]


def over(a: Series, b: Series, n: int) -> Series:
    if len(b) == 1:
        return [value / b[0] for value in a[:n]]
    found: Series = []
    for k in range(n):
        found.append(((a[k] if k < len(a) else 0) - sum(map(mul, found, b[k:0:-1]))) / b[0])
    return found


def power(a: Series, exponent: int, n: int) -> Series:
    found = [0 * a[0] + 1]
    for bit in bin(abs(exponent))[2:]:
        found = times(found, found, n)
        found = times(found, a, n) if bit == "1" else found
    return found if exponent >= 0 else over([1], found, n)


def _term(a: Series, slope: Series, k: int) -> Number:
    """Term k of f(a), from f' = slope·a'."""
    return sum(j * a[j] * slope[k - j] for j in range(1, k + 1)) / k


def function(name: str, a: Series, n: int) -> tuple[Series, Series]:
    """The function of a series, and its slope there."""
    if name in ("log", "atan"):
        slope = over([1], a if name == "log" else plus([1], times(a, a, n), n), n)
        return [getattr(gmpy2, name)(a[0]), *(_term(a, slope, k) for k in range(1, n))], slope
    if abs(a[0]) > 1e30:
        raise OverflowError
    if name == "exp":
        value = [gmpy2.exp(a[0])]
        for k in range(1, n):
            value.append(_term(a, value, k))
        return value, value
    suffix, sign = ("h", 1) if name.endswith("h") else ("", -1)
    odd, even = ([getattr(gmpy2, stem + suffix)(a[0])] for stem in ("sin", "cos"))
    for k in range(1, n):
        odd, even = [*odd, _term(a, even, k)], [*even, sign * _term(a, odd, k)]
    if name.startswith("tan"):
        return over(odd, even, n), power(even, -2, n)
    return (odd, even) if name.startswith("sin") else (even, times([sign], odd, n))


def _unary(op: int, a: Series, b: int, n: int) -> tuple[Series, Series]:
    n = min(n, len(a))
    if op == ops.CALL:
        return function(ops.FUNCTIONS[b], a, n)
    if op == ops.ROOT:
        value = function("exp", over(function("log", a, n)[0], [b], n), n)[0]
        return value, over(value, times([b], a, n), n)
    exponent = b if op == ops.POWER else 1
    below = power(a, exponent - 1, n)
    return times(below, a, n), times([exponent], below, n)


class Values(NamedTuple):
    series: dict[int, Series]
    # For each node with one operand, the derivative in that operand.
    slopes: dict[int, Series]


class Program:
    """Some expressions, each wanted to a number of terms."""

    def __init__(
        self, graph: ops.Graph, roots: Sequence[int], lengths: Sequence[int], gauge: Gauge
    ) -> None:
        self.graph, self.roots, self.lengths = graph, roots, lengths
        self._one = gauge.number(1)
        self._constants: tuple[Values, Values] = Values({}, {}), Values({}, {})
        cone = graph.cone(roots)
        for node in cone:
            self._fold(node, gauge)
        constant, need = self._constants[0].series, dict[int, int]()
        for root, length in zip(roots, lengths, strict=True):
            need[root] = max(length, need.get(root, 0))
        # Each step is a node, its operation and operands, and how many terms are needed of it.
        self.steps: list[tuple[int, int, int, int, int]] = []
        for node in reversed(cone):
            if node in need and node not in constant:
                self.steps.append((node, *graph.nodes[node], need[node]))
                for part in self._operands(node):
                    need[part] = max(need[node], need.get(part, 0))
        self.steps.reverse()
        # For each node that holds an unknown, its operands that do.
        self._active: dict[int, list[int]] = {}
        for node, op, *_ in self.steps:
            if (own := [k for k in self._operands(node) if k in self._active]) or op == ops.JET:
                self._active[node] = own
        self._paths = list(map(self._path, roots))

    def _operands(self, node: int) -> tuple[int, ...]:
        op, a, b = self.graph.nodes[node]
        return () if op <= ops.NUMBER else (a,) if op < ops.ADD else (a, b)

    def _path(self, root: int) -> list[int]:
        found, seen = [root] * (root in self._active), {root}
        for node in found:
            fresh = set(self._active[node]) - seen
            found += fresh
            seen |= fresh
        return sorted(found, reverse=True)

    def _fold(self, node: int, gauge: Gauge) -> None:
        """A constant is computed once, and cos(pi/2) is then exactly 0, as is 0*x.

        Among residues π is one more parameter, as it is transcendental.
        """
        (op, a, b), (plain, shaken) = self.graph.nodes[node], self._constants
        known, operands = plain.series, self._operands(node)
        if node in self.graph.rational:
            known[node] = [gauge.number(self.graph.rational[node])]
        elif op == ops.PI and not gauge.is_exact:
            known[node] = [gmpy2.const_pi()]
        elif op == ops.POWER and not b:
            known[node] = [self._one]
        elif op in (ops.MUL, ops.ROOT) and any(k in known and not known[k][0] for k in operands):
            known[node] = [0 * self._one]
        elif operands and all(part in known for part in operands):
            self._run([(node, op, a, b, 1)], plain, None)
            self._run([(node, op, a, b, 1)], shaken, gauge.shaken)
            if gauge.is_zero(known[node][0], shaken.series[node][0]):
                known[node] = shaken.series[node] = [0 * self._one]
            return
        if node in known:
            shaken.series[node] = gauge.shaken(known[node])

    def values(self, leaves: Leaves, shake: Shake = None) -> Values:
        found = Values(dict(self._constants[bool(shake)].series), {})
        self._run(self.steps, found, shake, leaves)
        return found

    @staticmethod
    def _run(
        steps: Sequence[tuple[int, int, int, int, int]],
        values: Values,
        shake: Shake,
        leaves: Leaves | None = None,
    ) -> None:
        series, slopes = values
        for node, op, a, b, n in steps:
            if op == ops.MUL:
                found = times(series[a], series[b], n)
            elif op == ops.ADD:
                found = plus(series[a], series[b], n)
            elif op == ops.SUB:
                found = plus(series[a], minus(series[b]), n)
            elif op == ops.DIV:
                found = over(series[a], series[b], n)
            elif op > ops.NUMBER:
                found, slopes[node] = _unary(op, series[a], b, n)
            else:
                assert leaves is not None
                found = leaves(node, n)
            series[node] = shake(found) if shake else found

    def gradients(self, values: Values, shake: Shake = None) -> list[dict[int, Series]]:
        """For each root and each derivative of an unknown in it, by the chain rule in reverse."""
        (series, slopes), nodes, found = values, self.graph.nodes, []
        for root, n, path in zip(self.roots, self.lengths, self._paths, strict=True):
            weights = {root: [self._one]}
            for node in path:
                (op, a, b), weight = nodes[node], weights[node]
                for place, part in enumerate(self._operands(node)):
                    if part not in self._active:
                        continue
                    if op < ops.ADD:
                        share = times(weight, slopes[node], n)
                    elif op == ops.MUL:
                        share = times(weight, series[a if place else b], n)
                    elif op == ops.DIV:
                        share = over(weight, series[b], n)
                        share = minus(times(share, series[node], n)) if place else share
                    else:
                        share = minus(weight) if place and op == ops.SUB else weight
                    if part in weights:
                        share = plus(weights[part], shake(share) if shake else share, n)
                    weights[part] = share
            found.append({node: weights[node] for node in path if nodes[node][0] == ops.JET})
        return found

    def divisors(self) -> list[int]:
        """What must not be zero."""
        return [
            b if op == ops.DIV else a
            for _, op, a, b, _ in self.steps
            if op in (ops.DIV, ops.ROOT)
            or (op == ops.POWER and b < 0)
            or (op == ops.CALL and ops.FUNCTIONS[b] == "log")
        ]
