"""Calls: of functions, of the constructors of records, and of overloaded operators (§12, §14)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.formats.modelica.arrays import SizeError
from prolong.formats.modelica.flatten import externals
from prolong.formats.modelica.flatten.builtins import builtin
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.frames import Frame, type_of, with_prefix
from prolong.formats.modelica.flatten.iterations import Iterations
from prolong.formats.modelica.flatten.statements import Runner
from prolong.formats.modelica.flatten.values import (
    Coded,
    Function,
    Literal,
    Scalar,
    Truth,
    Value,
    array_of,
    on_numbers,
    record_type,
    scalars,
    shape_of,
    stacked,
)
from prolong.formats.modelica.instances.scopes import Element, Instance
from prolong.formats.modelica.syntax.tree import Boolean, Call, Expression, External, Name, Step

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_PARTIAL_DERIVATIVE = External("der", None)
_ACTIONS = ("assert", "terminate", "reinit")


class Functions:
    def __init__(self, evaluator: "Evaluator") -> None:
        self.evaluator, self.progress = evaluator, evaluator.progress
        self._depth, self._iterations = 0, Iterations(evaluator)
        # How many calls the outermost one has led to so far.
        self.calls = 0
        # The reader of equations answers questions on connections, and takes calls that act.
        self.on_connections: Callable[[str, Scalar, Context], Value] = self._too_early
        self.on_action: Callable[[Call, Context, int], None] = lambda *_: None

    def _too_early(self, name: str, *_: object) -> Value:
        raise self.progress.unsupported(f"'{name}' in a value that the connections depend on")

    def callee(self, name: Name, context: Context) -> Function | None:
        """None for a function of the language."""
        first, frame = name.steps[0].name, context.frame
        scope = context.scope.root if name.is_global else context.scope
        if scope.lookup(first) or (frame is not None and first in frame):
            callee = self.evaluator.references.locate(name, context)
            if isinstance(callee, Element):
                return Function(callee.as_class(), {})
            if isinstance(callee, Function):
                return callee
        return None

    def partial(self, call: Call, context: Context) -> Function:
        if (callee := self.callee(call.function, context)) is None:
            raise self.progress.error(f"'{call.function}' is no function.")
        return self._with_named(callee, call, context)

    def _with_named(self, callee: Function, call: Call, context: Context) -> Function:
        named = {key: self.evaluator.evaluate(item, context) for key, item in call.named.items()}
        return Function(callee.instance, callee.given | named)

    def call(self, item: Expression, context: Context) -> list[Value]:
        """All the outputs."""
        if not isinstance(item, Call):
            raise self.progress.error("only a function gives several values.")
        if (callee := self.callee(item.function, context)) is None:
            return [builtin(self.evaluator, item, context)]
        callee = self._with_named(callee, item, context)
        values = [self.evaluator.evaluate(argument, context) for argument in item.arguments]
        return self.apply(callee.instance, values, callee.given) or [None]

    def perform(self, call: Call, context: Context, condition: int) -> None:
        """A call whose value is not used, which is reached under the condition.

        One of a function, such as `print`, cannot change the solution, and is not run.
        """
        if str(call.function) in _ACTIONS:
            self.on_action(call, context, condition)
        elif (callee := self.callee(call.function, context)) is None:
            self.evaluator.evaluate(call, context)
        elif callee.instance.name.endswith("Modelica.Utilities.Streams.error"):
            failing = Call(Name((Step("assert"),)), (Boolean(False), *call.arguments), {})
            self.on_action(failing, context, condition)

    def apply(
        self, function: Instance, values: list[Value], named: dict[str, Value]
    ) -> list[Value]:
        if function.literals:
            return [self._literal(function, values)]
        if function.primitive == "ExternalObject" and "constructor" in function.elements:
            function = function.elements["constructor"].as_class()
        elif "record" in function.traits:
            return [self._construct(function, values, named)]
        elif any(scope.definition.external == _PARTIAL_DERIVATIVE for scope in function.scopes):
            raise self.progress.unsupported(f"the partial derivative {function.kind.name}")
        given = self._arguments(function, with_prefix(function, "input"), values, named)
        spare = [k for k, v in given.items() if len(shape_of(v)) > len(type_of(function, k)[1])]
        if spare:
            return [self._on_each(function, given, spare)]
        self.calls = self.calls + 1 if self._depth else 0
        self._depth += 1
        try:
            if self._depth > limits.MODELICA_CALLS:
                raise self.progress.error(
                    f"calls nest deeper than {limits.MODELICA_CALLS}, the limit.", LimitError
                )
            if self._iterations.takes(function, given):
                return self._iterations.call(function, given)
            return self.run(Frame(self.evaluator, function, given))
        finally:
            self._depth -= 1

    def _literal(self, enumeration: Instance, values: list[Value]) -> Value:
        def literal(node: int) -> int:
            place = self.evaluator.graph.rational.get(node, 1)
            if not 1 <= place <= len(enumeration.literals):
                raise self.progress.error(f"{enumeration.name} has no value number {place}.")
            return Literal.of(node, enumeration.literals)

        if len(values) != 1:
            raise self.progress.error(f"{enumeration.name} takes one number.")
        return on_numbers(literal, values[0])

    def _on_each(self, function: Instance, given: dict[str, Value], spare: list[str]) -> Value:
        """A function of scalars is applied to each element of the arrays `spare` (§12.4.6)."""
        rows = {name: array_of(given[name]).rows() for name in spare}
        if len(counts := {len(own) for own in rows.values()}) > 1:
            raise SizeError(f"the arguments of {function.name} differ in length")
        calls = (given | {name: own[k] for name, own in rows.items()} for k in range(counts.pop()))
        return stacked([(self.apply(function, [], own) or [None])[0] for own in calls])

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

    def run(self, frame: Frame) -> list[Value]:
        function, before = frame.function, self.progress.position
        self.progress.spend("more than {} calls of functions")
        outputs = externals.known_function(self.evaluator, frame)
        if outputs is None:
            self._run_body(frame)
            outputs = [frame[name] for name in with_prefix(function, "output")]
        self.progress.position = before
        if outputs and all(output is None for output in outputs):
            raise self.progress.error(f"the function {function.name} gives no value.")
        return outputs

    def _run_body(self, frame: Frame) -> None:
        """That of the last class, if several that it inherits have one."""
        for scope in reversed(frame.function.scopes):
            context, definition = Context(scope, frame=frame), scope.definition
            if definition.external is not None:
                return externals.run(self.evaluator, definition.external, context)
            if any(definition.always.algorithms):
                # A default must not see what the algorithm assigns.
                frame.record()
                for algorithm in definition.always.algorithms:
                    Runner(self.evaluator, frame.store).run(algorithm, context)
                return None
        return None

    def _construct(self, record: Instance, values: list[Value], named: dict[str, Value]) -> Value:
        for function in self._overloads(record, "constructor"):
            if (
                self._fits(function, values, len(named))
                and named.keys() <= function.elements.keys()
            ):
                return self.apply(function, values, named)[0]
        inputs = [
            name
            for name, element in ((name, record.elements[name]) for name in record.order)
            if element.modifier.value is None
            or self.progress.file.is_base
            or element.component.prefixes.isdisjoint(("constant", "final", "protected"))
        ]
        return Frame(
            self.evaluator, record, self._arguments(record, inputs, values, named)
        ).record()

    def converted(self, value: Value, record: Instance) -> Scalar:
        return scalars(self._construct(record.kind.as_class(), [value], {}))[0]

    def _overloads(self, record: Instance, sign: str) -> list[Instance]:
        element = record.kind.as_class().elements.get(f"'{sign}'")
        if element is None or not element.is_class:
            return []
        operator = element.as_class()
        inner = (item.as_class() for item in operator.elements.values() if item.is_class)
        return [operator] if "function" in operator.traits else list(inner)

    def _fits(
        self, function: Instance, values: list[Value], more: int = 0, exact: bool = True
    ) -> bool:
        inputs = with_prefix(function, "input")
        needed = sum(function.elements[name].modifier.value is None for name in inputs)
        if not needed <= len(values) + more <= len(inputs) or not with_prefix(function, "output"):
            return False
        for name, value in zip(inputs, values, strict=False):
            (record, sizes), own = type_of(function, name), record_type(value)
            if record is None or own is None:
                fits = record is own and _is_of(function, name, value)
                fits |= not exact and record is not None and isinstance(value, int)
            else:
                fits = set(record.order) == set(own.order)
            if len(sizes) != len(shape_of(value)) or not fits:
                return False
        return True

    def overloaded(
        self, sign: str, operands: list[Value], named: dict[str, Value] | None = None
    ) -> Value:
        """None if no function of the records takes these operands."""
        records = filter(None, map(record_type, operands))
        functions = [function for record in records for function in self._overloads(record, sign)]
        for exact in (True, False):
            for function in functions:
                if self._fits(function, operands, len(named or ()), exact):
                    types = (type_of(function, name)[0] for name in with_prefix(function, "input"))
                    values = [
                        self.converted(value, kind) if kind and isinstance(value, int) else value
                        for value, kind in zip(operands, types, strict=False)
                    ]
                    return self.apply(function, values, named or {})[0]
        return None


def _is_of(function: Instance, name: str, value: Value) -> bool:
    """Whether a value of a primitive type is of the input's type. Integers count as Reals."""
    sample = function.elements[name].sample()
    primitive = sample if isinstance(sample, str) else sample.primitive
    first = next(iter(scalars(value)), None)
    if first is None:
        return True
    return (primitive == "String", primitive == "Boolean") == (
        isinstance(first, str | Coded),
        isinstance(first, Truth),
    )
