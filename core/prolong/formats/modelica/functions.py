"""Calls: of functions, of the constructors of records, and of overloaded operators (§12)."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.formats.modelica import tables
from prolong.formats.modelica.arrays import Record, Value, array, shape_of, stacked
from prolong.formats.modelica.builtins import MATHEMATICAL, builtin, mathematical
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.instances import Element, Instance
from prolong.formats.modelica.modifiers import Binding
from prolong.formats.modelica.operators import record_type
from prolong.formats.modelica.statements import Runner
from prolong.formats.modelica.syntax import Component, Expression, dotted

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator


def _declared(function: Instance, name: str) -> Component:
    found = function.elements[name].written
    assert isinstance(found, Component)
    return found


def _with_prefix(function: Instance, prefix: str) -> list[str]:
    return [name for name in function.order if prefix in _declared(function, name).prefixes]


def _type_of(function: Instance, name: str) -> tuple[Instance | None, list[Any]]:
    """The record class of a variable if it has one, and its sizes with their scopes."""
    declared, scope = _declared(function, name), function.elements[name].scope
    kind, sizes = scope.require(declared.type), [(size, scope) for size in declared.sizes]
    if isinstance(kind, str):
        return None, sizes
    model = kind.as_class()
    return None if model.primitive else model, sizes + model.sizes


@dataclass(frozen=True)
class Partial:
    function: Instance
    given: dict[str, Value]


class Frame:
    """The variables of one call. Each gets its default when it is first read."""

    def __init__(self, evaluator: "Evaluator", function: Instance, given: dict[str, Value]) -> None:
        self.evaluator, self.function, self.store = evaluator, function, given

    def __contains__(self, name: str) -> bool:
        return name in self.function.elements and not self.function.elements[name].is_class

    def __getitem__(self, name: str) -> Value:
        if name not in self.store:
            self.store[name] = self._default(name)
        return self.store[name]

    def _bound(self, binding: Binding) -> Value:
        evaluator = self.evaluator
        if binding.scope.instance is not self.function:
            return evaluator.bound(binding)
        value = evaluator.evaluate(binding.expression, Context(binding.scope, frame=self))
        return evaluator.part(value, binding)

    def _default(self, name: str) -> Value:
        """None stands for each number that has no value yet."""
        given = self.function.elements[name].modifier
        if given.value is not None:
            return self._bound(given.value)
        record, sizes = _type_of(self.function, name)
        shape = tuple(
            0 if size[0] == "colon" else self.evaluator.size(size, Context(scope, frame=self))
            for size, scope in sizes
        )
        self.evaluator.progress.check_size(prod(shape))
        blank = None
        if record is not None and "function" not in record.traits:
            own = {key: self._bound(v.value) for key, v in given.children.items() if v.value}
            blank = Frame(self.evaluator, record, own).record()
        return array([blank] * prod(shape), shape)

    def record(self) -> Record:
        return Record(self.function, {name: self[name] for name in self.function.order})


class Functions:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.progress = evaluator, evaluator.progress
        self._depth = 0
        # The reader of equations answers questions on connections, and takes calls that act.
        self.on_connections: Callable[[str, Value], int] = self._too_early
        self.on_action: Callable[[Expression, Context, int], None] = lambda *_: None

    def _too_early(self, name: str, _: Value) -> int:
        raise self.progress.unsupported(f"'{name}' in a value that the connections depend on")

    def _callee(self, name: Expression, context: Context) -> Partial | None:
        first, frame = name[1][0][0], context.frame
        known = context.scope.lookup(first) if first else context.scope.root.lookup(name[1][1][0])
        if known or (frame is not None and first in frame):
            found = self.evaluator.locate(name, context)
            if isinstance(found, Element | Partial):
                return Partial(found.as_class(), {}) if isinstance(found, Element) else found
        return None

    def partial(self, item: Expression, context: Context) -> Partial:
        if (callee := self._callee(item[1], context)) is None:
            raise self.progress.error(f"'{dotted(item[1])}' is no function.")
        named = {key: self.evaluator.evaluate(value, context) for key, value in item[3].items()}
        return Partial(callee.function, callee.given | named)

    def call(self, item: Expression, context: Context) -> list[Value]:
        """All the outputs."""
        if item[0] != "call":
            raise self.progress.error("only a function gives several values.")
        if self._callee(item[1], context) is None:
            return [builtin(self.evaluator, dotted(item[1]), item[2], item[3], context)]
        callee = self.partial(item, context)
        values = [self.evaluator.evaluate(argument, context) for argument in item[2]]
        return self.apply(callee.function, values, callee.given) or [None]

    def perform(self, item: Expression, context: Context, condition: int) -> None:
        """A call whose value is not used, which is reached under the condition.

        One of a function, such as `print`, cannot change the solution, and is not run.
        """
        if dotted(item[1]) in ("assert", "terminate", "reinit"):
            self.on_action(item, context, condition)
        elif (callee := self._callee(item[1], context)) is None:
            raise self.progress.unsupported(f"the call '{dotted(item[1])}'")
        elif callee.function.name == "Modelica.Utilities.Streams.error":
            failing: Expression = "call", ("name", (("assert", ()),)), [("number", 0), *item[2]], {}
            self.on_action(failing, context, condition)

    def apply(
        self, function: Instance, values: list[Value], named: dict[str, Value]
    ) -> list[Value]:
        if function.literals:
            return values
        if function.primitive == "ExternalObject":
            function = function.elements["constructor"].as_class()
        elif "record" in function.traits:
            return [self._construct(function, values, named)]
        given = self._arguments(function, _with_prefix(function, "input"), values, named)
        spare = {k: len(shape_of(v)) - len(_type_of(function, k)[1]) for k, v in given.items()}
        if rows := [len(given[name]) for name, count in spare.items() if count > 0]:
            # A function of scalars is applied to each element (§12.4.6).
            parts = [
                self.apply(
                    function, [], {k: v[row] if spare[k] > 0 else v for k, v in given.items()}
                )
                for row in range(rows[0])
            ]
            return [stacked([outputs[0] for outputs in parts], (rows[0],))]
        self._depth += 1
        try:
            if self._depth > limits.MODELICA_CALLS:
                raise self.progress.error(
                    f"calls nest deeper than {limits.MODELICA_CALLS}, the limit.", LimitError
                )
            return self._run(Frame(self.evaluator, function, given))
        finally:
            self._depth -= 1

    def _arguments(
        self, function: Instance, inputs: list[str], values: list[Value], named: dict[str, Value]
    ) -> dict[str, Value]:
        left = [name for name in inputs if name not in named]
        if len(values) > len(left) or named.keys() - set(inputs):
            raise self.progress.error(f"{function.name} takes {', '.join(inputs) or 'nothing'}.")
        for name in left[len(values) :]:
            if function.elements[name].modifier.value is None and "function" in function.traits:
                raise self.progress.error(f"{function.name} needs a value for {name}.")
        return dict(zip(left, values, strict=False)) | named

    def _run(self, frame: Frame) -> list[Value]:
        function, before = frame.function, self.progress.save()
        self.progress.spend("more than {} calls of functions")
        tables.search_from_top(frame)
        for scope in function.scopes:
            context = Context(scope, frame=frame)
            if scope.definition.external is not None:
                return self._external(*scope.definition.external, context)
            if scope.definition.always.algorithms:
                # A default must not see what the algorithm assigns.
                frame.record()
                Runner(self.evaluator, frame.store).run(
                    scope.definition.always.algorithms[0], context
                )
        outputs = [frame[name] for name in _with_prefix(function, "output")]
        self.progress.at(*before)
        if outputs and all(output is None for output in outputs):
            raise self.progress.error(f"the function {function.name} gives no value.")
        return outputs

    def _external(self, name: str, items: list[Expression] | None, context: Context) -> list[Value]:
        """Only those whose meaning is known."""
        frame, graph = context.frame, self.evaluator.graph
        assert frame is not None
        values = [frame[key] for key in _with_prefix(frame.function, "input")]
        if name in MATHEMATICAL:
            values = (
                values if items is None else [self.evaluator.evaluate(i, context) for i in items]
            )
            return [mathematical(self.evaluator, name, context, *values)]
        if name.startswith("ModelicaStandardTables_"):
            return [tables.external(self.evaluator, name, frame)]
        if name == "ModelicaStrings_length":
            return [graph.number(len(values[0]))]
        if name == "ModelicaStrings_skipWhiteSpace":
            rest = values[0][self.evaluator.integer(values[1]) - 1 :].lstrip()
            return [graph.number(len(values[0]) - len(rest) + 1)]
        if name == "ModelicaStrings_substring":
            first, last = map(self.evaluator.integer, values[1:])
            return [values[0][first - 1 : last]]
        if name == "ModelicaStrings_compare":
            a, b = (text if graph.rational[values[2]] else text.lower() for text in values[:2])
            return [graph.number(2 + (a > b) - (a < b))]
        raise self.progress.unsupported(f"the external function {frame.function.name}")

    def _construct(self, record: Instance, values: list[Value], named: dict[str, Value]) -> Value:
        for function in self._overloads(record, "constructor"):
            if self._fits(function, values, len(named)):
                return self.apply(function, values, named)[0]
        fixed = ("constant", "final", "protected")
        inputs = [
            name
            for name in record.order
            if _declared(record, name).prefixes.isdisjoint(fixed)
            or record.elements[name].modifier.value is None
        ]
        return Frame(
            self.evaluator, record, self._arguments(record, inputs, values, named)
        ).record()

    def converted(self, value: Value, record: Instance) -> Value:
        return self._construct(record.kind.as_class(), [value], {})

    def _overloads(self, record: Instance, sign: str) -> list[Instance]:
        element = record.kind.as_class().elements.get(f"'{sign}'")
        if element is None:
            return []
        found = element.as_class()
        inner = (item.as_class() for item in found.elements.values() if item.is_class)
        return [found] if "function" in found.traits else list(inner)

    def _fits(
        self, function: Instance, values: list[Value], more: int = 0, exact: bool = True
    ) -> bool:
        inputs = _with_prefix(function, "input")
        needed = sum(function.elements[name].modifier.value is None for name in inputs)
        if not needed <= len(values) + more <= len(inputs):
            return False
        for name, value in zip(inputs, values, strict=False):
            record, sizes = _type_of(function, name)
            converts = not exact and record is not None and isinstance(value, int)
            same = (record is None) == (record_type(value) is None)
            if len(sizes) != len(shape_of(value)) or not (same or converts):
                return False
        return True

    def overloaded(self, sign: str, operands: list[Value]) -> Value:
        """None if no function of the records takes these operands."""
        records = filter(None, map(record_type, operands))
        functions = [function for record in records for function in self._overloads(record, sign)]
        for exact in (True, False):
            for function in functions:
                if self._fits(function, operands, exact=exact):
                    types = (
                        _type_of(function, name)[0] for name in _with_prefix(function, "input")
                    )
                    values = [
                        self.converted(value, kind) if kind and isinstance(value, int) else value
                        for value, kind in zip(operands, types, strict=False)
                    ]
                    return self.apply(function, values, {})[0]
        return None
