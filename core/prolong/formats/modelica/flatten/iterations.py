"""Calls of functions with a `while` in them (§12.4), and their derivatives (§12.7.1).

Such a function is run once for each pattern of constant arguments, with placeholders for the
others. An output is then written out in place if that is short, and otherwise stays a call.
"""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from prolong.errors import InputError
from prolong.expressions import limits
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import bit_size
from prolong.expressions.rewriting import Rewriter
from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.flatten.closures import (
    Change,
    Closure,
    argument_leaf,
    changed,
    numbers_in,
    primitive_of,
)
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.degrees import degrees
from prolong.formats.modelica.flatten.frames import Frame, with_prefix
from prolong.formats.modelica.flatten.values import Function, Record, Value, number
from prolong.formats.modelica.instances.scopes import Instance, Scope
from prolong.formats.modelica.syntax import tree

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# In nodes: an output that is written out in any case, and a function without an open loop whose
# outputs all are. One branch of the equations of water has about as many as the second.
_SHORT, _LONG = 100, 3_000
# A constant output of more bits is rounded.
_EXACT_BITS = 400
# From about this many statements on, reading a function costs far more than copying its nodes.
_STATEMENTS = 10
_ROOT_FINDER = "Modelica.Math.Nonlinear.solveOneNonlinearEquation"


class Iterations:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.graph, self.closures = evaluator, evaluator.graph, evaluator.closures
        self._plain = evaluator.references.plain
        self._may_loop: dict[Instance, bool] = {}
        self._outputs: dict[Hashable, list[Value]] = {}

    def may_loop(self, function: Instance) -> bool:
        """Whether it has a `while`, or calls a function that may."""
        if function not in self._may_loop:
            self._may_loop[function] = False
            self._may_loop[function] = any(map(self._has_loop, function.scopes))
        return self._may_loop[function]

    def takes(self, function: Instance, given: dict[str, Value]) -> bool:
        """A long function is read only once too, which is quicker."""
        if self.may_loop(function):
            return True
        algorithms = (
            part for scope in function.scopes for part in scope.definition.always.algorithms
        )
        return sum(1 for part in algorithms for _ in tree.nested(part)) > _STATEMENTS and any(
            self.evaluator.switches.constant(node) is None
            for value in given.values()
            for node in self.evaluator.references.numbers(value)
        )

    def _has_loop(self, scope: Scope) -> bool:
        definition = scope.definition
        clauses = [own for part in definition.always.algorithms for own, _ in tree.nested(part)]
        if any(isinstance(clause, tree.While) for clause in clauses):
            return True
        # A call that only acts, such as `assert`, gives no value.
        pending = [
            item
            for own in clauses
            if not isinstance(own, tree.Action)
            for item in tree.operands(own)
        ]
        pending += [
            own.modification.value for own in definition.components if own.modification.value
        ]
        for item in pending:
            pending += tree.operands(item)
            callee = scope.find(item.function.path) if isinstance(item, tree.Call) else None
            if callee is not None and callee.is_class and self.may_loop(callee.as_class()):
                return True
        return False

    def call(self, function: Instance, given: dict[str, Value]) -> list[Value]:
        graph, switches, leaves = self.graph, self.evaluator.switches, dict[int, int]()

        def placeholder(node: int | None, _: str) -> int | None:
            if node is None or switches.constant(node) is not None:
                return node and switches.settled(node)
            return leaves.setdefault(int(node), argument_leaf(graph, len(leaves)))

        general = {
            name: changed(self._plain(given[name]), primitive_of(function, name), placeholder)
            for name in with_prefix(function, "input")
            if name in given
        }
        key = function, _pattern(Function(function, general))
        if key not in self._outputs:
            with self.evaluator.guarded(bool(leaves) or self.evaluator.is_guarded):
                self._define(key, Function(function, general), list(leaves.values()))
        actual = Rewriter(graph, {leaf: node for node, leaf in leaves.items()})
        return self._each(function, self._outputs[key], lambda node, _: node and actual(node))

    def _each(self, function: Instance, outputs: list[Value], change: Change) -> list[Value]:
        pairs = zip(with_prefix(function, "output"), outputs, strict=False)
        return [changed(value, primitive_of(function, name), change) for name, value in pairs]

    def _define(self, key: Hashable, general: Function, leaves: list[int]) -> None:
        graph, function = self.graph, general.instance
        frame = Frame(self.evaluator, function, general.given)
        outputs = [self._plain(value) for value in self.evaluator.functions.run(frame)]
        nodes = [node for node, _ in _numbers(function, outputs) if node is not None]
        is_kept = bool(graph.calls(nodes)) or self._is_unwieldy(function, nodes)
        is_finder = function.name.endswith(_ROOT_FINDER) and is_kept
        has_rates = is_finder or any(scope.definition.derivatives for scope in function.scopes)
        # The Real outputs in order, each with its closure if that needs a rate.
        waiting: list[Closure | None] = []

        def kept(node: int | None, primitive: str) -> int | None:
            needs_rate = node is not None and has_rates and bool(graph.calls([node]))
            closure = None
            if node is None or self.evaluator.switches.constant(node) is not None:
                node = node and (self._rounded(node) if self.may_loop(function) else node)
            elif needs_rate or (is_kept and len(graph.cone([node])) > _SHORT):
                value = self._if_bracketed(frame, node) if is_finder else node
                closure = self.closures.of(function.class_name, value, leaves if needs_rate else ())
                node = self.closures.call(closure, primitive)
            if primitive == "Real":
                waiting.append(closure if needs_rate else None)
            return node

        # A derivative may call the function itself, which is known from here on.
        self._outputs[key] = outputs = self._each(function, outputs, kept)
        if any(waiting):
            rates = self._root_rate(frame, outputs, leaves) if is_finder else self._rates(frame)
            for closure, rate in zip(
                waiting, rates if len(rates) == len(waiting) else (), strict=False
            ):
                if closure is not None and rate is not None:
                    self.closures.give_rate(closure, rate)

    def _is_unwieldy(self, function: Instance, nodes: list[int]) -> bool:
        """Whether algebra could do nothing with it written out, although it has no open loop."""
        if len(self.graph.cone(nodes)) <= _LONG:
            return False
        return self.may_loop(function) or max(degrees(self.graph, nodes).values()) > limits.DEGREE

    def _rounded(self, node: int) -> int:
        graph, switches = self.graph, self.evaluator.switches
        exact, rough = graph.rational.get(node), switches.constant(node)
        is_long = (
            len(graph.cone([node])) > _SHORT if exact is None else bit_size(exact) > _EXACT_BITS
        )
        if not is_long or rough is None:
            return node
        switches.rounded = True
        return graph.number(Fraction(repr(rough)))

    def _residual(self, frame: Frame, at: int) -> int:
        function = frame["f"]
        assert isinstance(function, Function)
        return number(self.evaluator.functions.apply(function.instance, [at], function.given)[0])

    def _if_bracketed(self, frame: Frame, root: int) -> int:
        """Otherwise the library's function stops with an error."""
        graph = self.graph
        ends = (self._residual(frame, number(frame[name])) for name in ("u_min", "u_max"))
        is_outside = self.evaluator.switches.less(graph.zero, graph.mul(*ends), event=False)
        return graph.choice(is_outside, graph.undefined, root)

    def _root_rate(self, frame: Frame, outputs: list[Value], leaves: list[int]) -> list[int | None]:
        """By the implicit function theorem."""
        graph = self.graph
        unknown = argument_leaf(graph, len(leaves))
        total, at_root = (
            derivative(graph, self._residual(frame, unknown)),
            {unknown: number(outputs[0])},
        )
        still = {derivative(graph, leaf): graph.zero for leaf in (*leaves, unknown)}
        own = derivative(graph, unknown)
        drift = Rewriter(graph, at_root | {own: graph.zero})(total)
        slope = Rewriter(graph, at_root | still | {own: graph.one})(total)
        return [None if graph.rational.get(slope) == 0 else graph.neg(graph.div(drift, slope))]

    def _rates(self, frame: Frame) -> list[int | None]:
        """Of the Real outputs, by the first `derivative` annotation that fits and can be read."""
        before = self.evaluator.progress.position
        for scope in reversed(frame.function.scopes):
            for annotation in scope.definition.derivatives:
                try:
                    if (rates := self._by_annotation(frame, scope, annotation)) is not None:
                        return rates
                except InputError:
                    self.evaluator.progress.position = before
        return []

    def _by_annotation(
        self, frame: Frame, scope: Scope, annotation: tree.Modification
    ) -> list[int | None] | None:
        function, graph = frame.function, self.graph
        left_out: dict[str, str] = {}
        for path, _, (inner, value), *_ in annotation.arguments:
            if path == ["order"] and value != tree.Number(1):
                return None
            names = [str(value)] if isinstance(value, tree.Name) else [own.path[0] for own in inner]
            left_out |= dict.fromkeys(names, path[0])
        values, rates = list[Value](), list[Value]()
        for name in with_prefix(function, "input"):
            values.append(value_of := self._plain(frame[name]))
            primitive = primitive_of(function, name)
            rate = changed(value_of, primitive, lambda node, _: node and derivative(graph, node))
            reals = [node for node, own in numbers_in(rate, primitive) if own == "Real"]
            if left_out.get(name) == "zeroDerivative" and any(reals):
                return None
            if name not in left_out and (reals or primitive == "Real"):
                rates.append(rate)
        if not isinstance(annotation.value, tree.Name):
            return None
        if (callee := self.evaluator.functions.callee(annotation.value, Context(scope))) is None:
            return None
        outputs = self.evaluator.functions.apply(callee.instance, values + rates, {})
        plain = [self._plain(value) for value in outputs]
        return [node for node, own in _numbers(callee.instance, plain) if own == "Real"]


def _numbers(function: Instance, outputs: list[Value]) -> Iterator[tuple[int | None, str]]:
    for name, value in zip(with_prefix(function, "output"), outputs, strict=False):
        yield from numbers_in(value, primitive_of(function, name))


def _pattern(value: Value) -> Hashable:
    match value:
        case Array():
            return value.shape, tuple(map(_pattern, value.items))
        case Record():
            return tuple((name, _pattern(own)) for name, own in value.fields.items())
        case Function():
            return value.instance, _pattern(Record(value.instance, value.given))
    return value
