"""Modelica expressions as arrays of nodes."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
from pymoca import ast

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.expressions.graph import ADD, DIV, FUNCTIONS, MUL, PI, SUB, TIME, Graph, Rational
from prolong.formats.dae.expressions import ExpressionParser, raise_to
from prolong.formats.modelica.classes import find_class, names, parts, spellings, subscripts
from prolong.formats.modelica.syntax import Source

_ARITHMETIC = {"+": ADD, "-": SUB, "*": MUL, "/": DIV}
_LOGIC: dict[str, Callable[..., object]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq,
    "<>": operator.ne, "and": min, "or": max, "not": operator.not_,
}  # fmt: skip
_CONSTANTS = {"g_n": Fraction("9.80665"), "T_zero": Fraction("-273.15")}


@dataclass(frozen=True)
class Variable:
    node: int
    flow: bool = False
    fixed: bool = False


@dataclass(frozen=True)
class Context:
    """The instance whose names an expression sees, the class it stands in, and loop indices."""

    instance: Any
    cls: Any
    indices: Mapping[str, int] = field(default_factory=dict)
    # The product of the lengths of the loops around it.
    turns: int = 1


def check_size(size: int, what: str = "an array of more than {} elements") -> None:
    if size > limits.ARRAY_ELEMENTS:
        raise LimitError(f"{what.format(limits.ARRAY_ELEMENTS)}, the limit")


def array(elements: Sequence[object], shape: tuple[int, ...]) -> Any:
    result = np.empty(len(elements), dtype=object)
    result[:] = elements
    return result.reshape(shape)


def _each(function: Callable[..., object], *arrays: Any) -> Any:
    shaped = np.broadcast_arrays(*arrays)
    return array(
        [function(*items) for items in zip(*(a.flat for a in shaped), strict=True)], shaped[0].shape
    )


class Evaluator:
    """`package` gives the instance that holds the constants of a class."""

    def __init__(self, graph: Graph, source: Source, package: Callable[[Any], Any]) -> None:
        self.graph = graph
        self.source = source
        self.package = package
        self._parser = ExpressionParser(graph, {})

    def rational(self, value: Any, role: str) -> Rational:
        if value.ndim or value.item() not in self.graph.rational:
            raise self.source.unsupported(f"{role} that is not fixed by the parameters' values")
        return self.graph.rational[value.item()]

    def integer(self, value: Any) -> int:
        number = self.rational(value, "a size or an index")
        if number.denominator != 1 or number < 0:
            raise self.source.error(f"{number} is no size or index.")
        return int(number)

    def holds(self, condition: Any, context: Context) -> bool:
        return condition is True or bool(
            self.rational(self.evaluate(condition, context), "an 'if'")
        )

    def _number(self, value: Rational) -> Any:
        return array([self.graph.number(value)], ())

    def evaluate(self, item: Any, context: Context) -> Any:
        # A long sum leans to the left. Walk down it in a loop, not by recursion.
        pending = []
        while (
            isinstance(item, ast.Expression)
            and isinstance(item.operator, str)
            and len(item.operands) == 2
        ):
            pending.append(item)
            item = item.operands[0]
        value = self._single(item, context)
        for step in reversed(pending):
            value = self._apply(step.operator, value, self.evaluate(step.operands[1], context))
        self._parser.check_degree()
        return value

    def _single(self, item: Any, context: Context) -> Any:
        if isinstance(item, ast.Primary) and isinstance(item.value, int | Fraction):
            return self._number(Fraction(item.value))
        if isinstance(item, ast.ComponentRef):
            return self._reference(item, context)
        if isinstance(item, ast.Array):
            return np.stack([self.evaluate(value, context) for value in item.values])
        if isinstance(item, ast.Slice) and getattr(item.start, "value", 0) is not None:
            start, step, stop = (
                self.rational(self.evaluate(end, context), "a range")
                for end in (item.start, item.step, item.stop)
            )
            count = max(0, (stop - start) // step + 1)
            check_size(count, "a range of more than {} elements")
            return array([self.graph.number(start + k * step) for k in range(count)], (count,))
        if isinstance(item, ast.IfExpression):
            pairs = zip([*item.conditions, True], item.expressions, strict=True)
            return self.evaluate(
                next(e for condition, e in pairs if self.holds(condition, context)), context
            )
        if isinstance(item, ast.Expression):
            name = item.operator
            if not isinstance(name, str):
                options = spellings(names(name), context.cls)
                name = next(
                    (o for o in options if o.startswith("Modelica.Math.")), options[0]
                ).removeprefix("Modelica.Math.")
            return self._apply(
                name, *(self.evaluate(operand, context) for operand in item.operands)
            )
        raise self.source.unsupported("this kind of expression")

    def _apply(self, name: str, *values: Any) -> Any:
        graph, sign = self.graph, name.removeprefix(".")
        if name in _LOGIC:
            numbers = (self.rational(value, f"an 'if' with '{name}'") for value in values)
            return self._number(int(bool(_LOGIC[name](*numbers))))
        if name in ("+", "-") and len(values) == 1:
            return (
                values[0] if name == "+" else _each(partial(graph.node, SUB, graph.zero), *values)
            )
        if sign in _ARITHMETIC or sign == "^":
            left, right = values
            if name == "*" and left.ndim and right.ndim:
                return self._product(left, right)
            scalar = (
                not right.ndim
                if name == "/"
                else not left.ndim and not right.ndim
                if name == "^"
                else None
            )
            if scalar is False or (left.ndim and right.ndim and left.shape != right.shape):
                raise ValueError(f"'{name}' on sizes {list(left.shape)} and {list(right.shape)}")
            if sign == "/" and 0 in map(graph.rational.get, right.flat):
                raise ZeroDivisionError
            return _each(
                partial(raise_to, graph) if sign == "^" else partial(graph.node, _ARITHMETIC[sign]),
                left,
                right,
            )
        if len(values) == 1 and name in (*FUNCTIONS, "sqrt", "der"):
            return _each(partial(self._parser.call, name), *values)
        if name in ("sum", "product") and len(values) == 1:
            combine, unit = (graph.add, graph.zero) if name == "sum" else (graph.mul, graph.one)
            return array([reduce(combine, values[0].flat, unit)], ())
        if name in ("zeros", "ones", "fill"):
            filler = values[0] if name == "fill" else self._number(name == "ones")
            shape = (*map(self.integer, values[name == "fill" :]), *filler.shape)
            check_size(prod(shape))
            return np.broadcast_to(filler, shape)
        if name == "size" and len(values) == 2:
            return self._number(values[0].shape[self.integer(values[1]) - 1])
        if name == "transpose":
            return values[0].swapaxes(0, 1)
        raise self.source.unsupported(f"the function '{name}'")

    def _product(self, left: Any, right: Any) -> Any:
        if left.shape[-1] != right.shape[0]:
            raise ValueError(f"'*' on sizes {list(left.shape)} and {list(right.shape)}")
        rows, columns = left.reshape(-1, left.shape[-1]), right.reshape(right.shape[0], -1).T
        check_size(rows.size * len(columns), "a matrix product of more than {} terms")
        sums = [
            self.graph.total(map(self.graph.mul, row, column)) for row in rows for column in columns
        ]
        return array(sums, left.shape[:-1] + right.shape[1:])

    def _reference(self, reference: Any, context: Context) -> Any:
        graph, path = self.graph, names(reference)
        if path[0] in context.indices:
            return array([context.indices[path[0]]], ())
        found = self.components(reference, context)
        if found is not None:
            if not all(isinstance(item, Variable) for item in found.flat):
                raise self.source.unsupported(
                    f"the whole component {'.'.join(path)} in an expression"
                )
            return array([item.node for item in found.flat], found.shape)
        known = {
            "time": graph.node(TIME),
            "Modelica.Constants.pi": graph.node(PI),
            "Modelica.Constants.e": graph.call("exp", graph.one),
        }
        known |= {
            f"Modelica.Constants.{name}": graph.number(value) for name, value in _CONSTANTS.items()
        }
        for option in spellings(path, context.cls):
            if option in known:
                return array([known[option]], ())
        raise self.source.error(f"'{'.'.join(path)}' is not declared.")

    def components(self, reference: Any, context: Context) -> Any:
        """The variables or instances that a reference names, or None."""
        steps, owner, scope = parts(reference), context.instance, context.cls
        if steps[0].name not in owner.declared:
            while scope is not None and steps[0].name not in scope.symbols:
                scope = scope.parent
            if scope is None and len(steps) > 1:
                scope, steps = find_class(names(reference)[:-1], context.cls), steps[-1:]
            if scope is None or isinstance(scope, str):
                return None
            owner = self.package(scope)
        found = array([owner], ())
        for step in steps:
            if not all(step.name in getattr(item, "declared", ()) for item in found.flat):
                return None
            members = [
                self._subscripted(item.member(step.name), step, context) for item in found.flat
            ]
            shape = found.shape + (members[0].shape if members else ())
            found = array([item for member in members for item in member.flat], shape)
        return found

    def _subscripted(self, value: Any, step: Any, context: Context) -> Any:
        given = subscripts(step)
        if len(given) > value.ndim:
            raise self.source.error(f"{step.name} has {value.ndim} dimensions, not {len(given)}.")
        for axis, subscript in reversed(list(enumerate(given))):
            if isinstance(subscript, ast.Slice) and getattr(subscript.start, "value", 0) is None:
                continue
            size = value.shape[axis]
            inner = Context(
                context.instance, context.cls, {**context.indices, "end": self.graph.number(size)}
            )
            chosen = _each(
                lambda node: self.integer(array([node], ())), self.evaluate(subscript, inner)
            )
            if not all(1 <= index <= size for index in chosen.flat):
                raise self.source.error(f"an index of {step.name} is outside 1 to {size}.")
            taken = np.take(value, chosen.astype(int) - 1, axis)
            value = taken if isinstance(taken, np.ndarray) else array([taken], ())
        return value
