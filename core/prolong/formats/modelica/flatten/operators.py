"""Operators on numbers, arrays and operator records (§10.6 and §14)."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING

from prolong.algebra.special_values import special_value
from prolong.expressions.graph import ADD, DIV, HELD, MUL, PI, POWER, ROOT, SUB, TIME
from prolong.formats.dae.expressions import raise_to
from prolong.formats.modelica.arrays import Array, SizeError, spelled
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.values import (
    Coded,
    Scalar,
    Truth,
    Value,
    Zero,
    each,
    number,
    numbers,
    on_numbers,
    record_type,
    shape_of,
    shaped,
)

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_ARITHMETIC = {"+": ADD, "-": SUB, "*": MUL, "/": DIV, "^": POWER}


class Operators:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph, self.switches = evaluator, evaluator.graph, evaluator.switches

    def negative(self, value: Value, context: Context) -> Value:
        if record_type(value) is not None:
            return self._unary_on_records("-", value)
        return on_numbers(partial(self.scalar, SUB, self.graph.zero, folds=context.folds), value)

    def negation(self, value: Value) -> Value:
        if record_type(value) is not None:
            return self._unary_on_records("not", value)
        return on_numbers(lambda node: Truth(self.switches.negation(node)), value)

    def _unary_on_records(self, sign: str, value: Value) -> Value:
        whole = self.evaluator.functions.overloaded(sign, [value])
        return each(lambda item: self._required(sign, [item]), value) if whole is None else whole

    def _required(self, sign: str, operands: list[Value]) -> Value:
        if (value := self.evaluator.functions.overloaded(sign, operands)) is None:
            raise self.evaluator.progress.error(f"'{sign}' is not defined for these records.")
        return value

    def binary(self, sign: str, left: Value, right: Value, context: Context) -> Value:
        if type(left) is int and type(right) is int and sign in _ARITHMETIC:
            return self.scalar(_ARITHMETIC[sign], left, right, context.folds)
        plain = sign.removeprefix(".")
        has_array = isinstance(left, Array) or isinstance(right, Array)
        if record_type(left) or record_type(right):
            if not has_array:
                return self._required(plain, [left, right])
            if (value := self.evaluator.functions.overloaded(sign, [left, right])) is not None:
                return value
        if has_array:
            return self._on_arrays(sign, left, right, context)
        if isinstance(left, str | Coded):
            return self.evaluator.strings.binary(plain, left, right)
        a, b = number(left), number(right)
        if plain in _ARITHMETIC:
            return self.scalar(_ARITHMETIC[plain], a, b, context.folds)
        if sign in ("and", "or"):
            return Truth((self.switches.both if sign == "and" else self.switches.either)(a, b))
        return Truth(self.switches.relation(sign, a, b, context.events))

    def _on_arrays(self, sign: str, left: Value, right: Value, context: Context) -> Value:
        first, second = shape_of(left), shape_of(right)
        if sign == "*" and isinstance(left, Array) and isinstance(right, Array):
            return self.product(left, right, context)
        is_square = len(first) == 2 and first[0] == first[1]
        if (
            sign == "^"
            and is_square
            and not second
            and (count := self.evaluator.integer(right)) >= 0
        ):
            self.evaluator.progress.check_size(count * first[0] ** 2)
            factors = [left] * count or [self.identity(first[0])]
            return reduce(lambda a, b: self.binary("*", a, b, context), factors)
        if sign == "^" or (sign == "/" and second) or (first and second and first != second):
            raise SizeError(f"'{sign}' on sizes {spelled(first)} and {spelled(second)}")
        return each(lambda a, b: self.binary(sign.removeprefix("."), a, b, context), left, right)

    def identity(self, size: int) -> Array[Scalar]:
        self.evaluator.progress.check_size(size * size)
        zero, one = self.graph.zero, self.graph.one
        return Array(
            [one if i == j else zero for i in range(size) for j in range(size)], (size, size)
        )

    def total(self, terms: Sequence[Value], context: Context) -> Value:
        return reduce(lambda a, b: self.binary("+", a, b, context), terms or [self.graph.zero])

    def product(self, left: Array[Scalar], right: Array[Scalar], context: Context) -> Value:
        if left.shape[-1] != right.shape[0] or max(len(left.shape), len(right.shape)) > 2:
            raise SizeError(f"'*' on sizes {spelled(left.shape)} and {spelled(right.shape)}")
        inner = right.shape[0]
        height = left.shape[0] if len(left.shape) == 2 else 1
        width = right.shape[1] if len(right.shape) == 2 else 1
        what = "a matrix product of more than {} terms"
        self.evaluator.progress.check_size(height * inner * width, what)
        rows = [left.items[k * inner : (k + 1) * inner] for k in range(height)]
        columns = [right.items[k::width] for k in range(width)]
        sums = [self._dot(row, column, context) for row in rows for column in columns]
        return shaped(sums, left.shape[:-1] + right.shape[1:])

    def _dot(self, row: Sequence[Scalar], column: Sequence[Scalar], context: Context) -> Scalar:
        if row and (record_type(row[0]) or record_type(column[0])):
            terms = [self.binary("*", a, b, context) for a, b in zip(row, column, strict=True)]
            total = self.total(terms, context)
            return total.items[0] if isinstance(total, Array) else total
        products = map(self.graph.mul, numbers(Array(row)), numbers(Array(column)))
        return reduce(partial(self.scalar, ADD), products, self.graph.zero)

    def scalar(self, op: int, a: int, b: int, folds: bool = True) -> int:
        graph = self.graph
        try:
            if op == POWER:
                return self.exact(self._power(a, b), folds)
            if op == DIV and graph.rational.get(b) == 0:
                raise ZeroDivisionError
        except ZeroDivisionError:
            return self.undefined()
        if not folds:
            return graph.node(op, a, b)
        node = graph.combine(op, a, b)
        if op in (MUL, DIV) and node == graph.zero:
            for factor, other in ((a, b), (b, a)):
                if isinstance(factor, Zero):
                    if other in graph.rational:
                        return factor
                    self.evaluator.variables.erasing.add(factor.name)
        if op in (ADD, SUB) and node not in graph.rational:
            value, size = self.switches.number_in(node), self.switches.number_in(a)
            is_small = value is not None and size is not None and abs(value) <= 1e-9 * abs(size)
            if is_small and self.switches.are_equal(node, graph.zero):
                return graph.zero
        return int(node)

    def _power(self, base: int, exponent: int) -> int:
        """Any base may have a whole exponent that changes at events (§10.6.7)."""
        graph, switches = self.graph, self.switches
        exponent = switches.settled(exponent)
        if exponent in graph.rational or (switches.constant(base) or 0) > 0:
            return raise_to(graph, base, exponent)
        if not self._is_stepwise(exponent):
            return raise_to(graph, base, exponent)
        if graph.rational.get(base) == 0:
            return graph.choice(
                switches.less(graph.zero, exponent, False), graph.zero, graph.undefined
            )
        size = raise_to(graph, switches.derived("abs", base, event=False), exponent)
        half = switches.floor(graph.div(exponent, graph.number(2)))
        odd = graph.sub(exponent, graph.scale(2, half))
        is_whole = switches.relation("==", switches.floor(exponent), exponent, False)
        sign = graph.choice(is_whole, graph.sub(graph.one, graph.scale(2, odd)), graph.undefined)
        below = graph.choice(
            switches.less(base, graph.zero, False), graph.mul(sign, size), graph.zero
        )
        return graph.choice(switches.less(graph.zero, base, False), size, below)

    def _is_stepwise(self, node: int) -> bool:
        """Whether it varies, and only through discrete variables or a choice among constants."""
        kinds = {self.graph.nodes[part][0] for part in self.graph.cone([node])}
        has_choice = max(kinds) > DIV
        return has_choice or (HELD in kinds and not self.graph.jets(node) and TIME not in kinds)

    def undefined(self) -> int:
        if not self.evaluator.is_guarded:
            raise self.evaluator.progress.error("division by zero. Check the values used here.")
        return self.graph.undefined

    def exact(self, node: int, folds: bool) -> int:
        """A function of constants as a plain number, where it is one."""
        graph = self.graph
        op, a, b = graph.nodes[node]
        if not folds or self.switches.number_in(node) is None:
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
