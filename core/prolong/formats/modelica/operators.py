"""Operators on numbers, arrays and operator records (§10.6 and §14)."""

from functools import partial, reduce
from typing import TYPE_CHECKING

from prolong.algebra.special_values import special_value
from prolong.expressions.graph import ADD, DIV, MUL, PI, POWER, ROOT, SUB
from prolong.formats.dae.expressions import raise_to
from prolong.formats.modelica.arrays import Record, Value, array, each, is_array, shape_of
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.instances import Instance

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator

_ARITHMETIC = {"+": ADD, "-": SUB, "*": MUL, "/": DIV, "^": POWER}


def record_type(value: Value) -> Instance | None:
    first = value.flat[0] if is_array(value) and value.size else value
    return (
        first.type if isinstance(first, Record) else first if isinstance(first, Instance) else None
    )


class Operators:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph, self.switches = evaluator, evaluator.graph, evaluator.switches

    def negative(self, value: Value, context: Context) -> Value:
        if record_type(value) is None:
            return each(partial(self.scalar, SUB, self.graph.zero, folds=context.folds), value)
        if (found := self.evaluator.functions.overloaded("-", [value])) is not None:
            return found
        return each(lambda item: self._required("-", [item]), value)

    def _required(self, sign: str, operands: list[Value]) -> Value:
        if (found := self.evaluator.functions.overloaded(sign, operands)) is None:
            raise self.evaluator.progress.error(f"'{sign}' is not defined for these records.")
        return found

    def binary(self, sign: str, left: Value, right: Value, context: Context) -> Value:
        if type(left) is int and type(right) is int and sign in _ARITHMETIC:
            return self.scalar(_ARITHMETIC[sign], left, right, context.folds)
        plain = sign.removeprefix(".")
        if record_type(left) or record_type(right):
            if not is_array(left) and not is_array(right):
                return self._required(plain, [left, right])
            if (found := self.evaluator.functions.overloaded(sign, [left, right])) is not None:
                return found
        if is_array(left) or is_array(right):
            return self._on_arrays(sign, left, right, context)
        if plain in _ARITHMETIC and not isinstance(left, str):
            return self.scalar(_ARITHMETIC[plain], left, right, context.folds)
        if isinstance(left, str):
            same = (left == right) == (sign == "==")
            return left + right if sign == "+" else self.graph.number(int(same))
        if sign in ("and", "or"):
            return (self.switches.both if sign == "and" else self.switches.either)(left, right)
        return self.switches.relation(sign, left, right, context.events)

    def _on_arrays(self, sign: str, left: Value, right: Value, context: Context) -> Value:
        first, second = shape_of(left), shape_of(right)
        if sign == "*" and first and second:
            return self.product(left, right, context)
        if sign == "^" and len(first) == 2 and not second:
            count = self.evaluator.integer(right)
            self.evaluator.progress.check_size(count * left.size)
            if count > 0:
                return reduce(partial(self.product, context=context), [left] * count)
        if sign == "^" or (sign == "/" and second) or (first and second and first != second):
            raise ValueError(f"'{sign}' on sizes {list(first)} and {list(second)}")
        return each(lambda a, b: self.binary(sign.removeprefix("."), a, b, context), left, right)

    def total(self, terms: list[Value], context: Context) -> Value:
        folding = Context(context.scope, frame=context.frame)
        return reduce(lambda a, b: self.binary("+", a, b, folding), terms or [self.graph.zero])

    def product(self, left: Value, right: Value, context: Context) -> Value:
        if left.shape[-1] != right.shape[0]:
            raise ValueError(f"'*' on sizes {list(left.shape)} and {list(right.shape)}")
        rows = left[None] if left.ndim == 1 else left
        columns = right[None] if right.ndim == 1 else right.T
        self.evaluator.progress.check_size(
            rows.size * len(columns), "a matrix product of more than {} terms"
        )
        if record_type(left) or record_type(right):
            times = partial(self.binary, "*", context=context)
            sums = [self.total(list(map(times, r, c)), context) for r in rows for c in columns]
        else:
            add, zero = partial(self.scalar, ADD), self.graph.zero
            sums = [reduce(add, map(self.graph.mul, r, c), zero) for r in rows for c in columns]
        return array(sums, left.shape[:-1] + right.shape[1:])

    def scalar(self, op: int, a: int, b: int, folds: bool = True) -> int:
        graph = self.graph
        try:
            if op == POWER:
                return self.exact(raise_to(graph, a, b), folds)
            if op == DIV and graph.rational.get(b) == 0:
                raise ZeroDivisionError
        except ZeroDivisionError:
            return self.undefined()
        if not folds:
            return graph.node(op, a, b)
        found = graph.combine(op, a, b)
        if op in (ADD, SUB) and found not in graph.rational:
            value, size = self.switches.constant(found), self.switches.constant(a)
            small = value is not None and size is not None and abs(value) <= 1e-9 * abs(size)
            if small and self.switches.are_equal(found, graph.zero):
                return graph.zero
        return found

    def undefined(self) -> int:
        if not self.evaluator.guards:
            raise self.evaluator.progress.error("division by zero. Check the values used here.")
        return self.graph.undefined

    def exact(self, node: int, folds: bool) -> int:
        """A function of constants as a plain number, where it is one."""
        graph = self.graph
        op, a, b = graph.nodes[node]
        if not folds or self.switches.constant(node) is None:
            return node
        if node in graph.rational:
            return graph.number(graph.rational[node])
        if op == POWER and graph.nodes[a][0] == ROOT and b % graph.nodes[a][2] == 0:
            return self.exact(graph.power(graph.nodes[a][1], b // graph.nodes[a][2]), folds)
        if node == graph.call("atan", graph.one):
            return graph.div(graph.node(PI), graph.number(4))
        size = abs(self.switches.constant(node) or 0)
        if min(abs(size - special) for special in (0, 0.5, 1)) > 1e-9 and size < 1e9:
            return node
        value, rounded = special_value(graph, node)
        self.switches.rounded |= rounded
        return node if value is None else graph.number(value)
