"""Expressions to values (§3 and §10)."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from prolong.expressions.graph import Graph, Rational
from prolong.formats.dae.expressions import ExpressionParser
from prolong.formats.modelica.arrays import Array, concatenated
from prolong.formats.modelica.flat import SemiLinear
from prolong.formats.modelica.flatten.clocks.operators import ClockOperators
from prolong.formats.modelica.flatten.closures import Closures
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.delays import Delays
from prolong.formats.modelica.flatten.functions import Functions
from prolong.formats.modelica.flatten.operators import Operators
from prolong.formats.modelica.flatten.references import References
from prolong.formats.modelica.flatten.strings import Strings
from prolong.formats.modelica.flatten.symbols import Symbols
from prolong.formats.modelica.flatten.values import (
    Coded,
    KindError,
    Literal,
    Record,
    Truth,
    Value,
    each,
    like,
    number,
    promoted,
    shape_of,
    stacked,
)
from prolong.formats.modelica.flatten.variables import Variables
from prolong.formats.modelica.instances.components import Components, Variable
from prolong.formats.modelica.instances.modifiers import Binding, Source
from prolong.formats.modelica.instances.scopes import Element, Scope
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax import tree
from prolong.formats.modelica.syntax.tree import Clause, Expression, Index

_BOOLEAN = tree.Name((tree.Step("Boolean"),))


class Evaluator:
    """It also gives the stage before it the values that shape the model."""

    def __init__(
        self, progress: Progress, settings: dict[str, str], keeps_symbols: bool = False
    ) -> None:
        self.graph, self.progress = Graph(), progress
        self.parser = ExpressionParser(self.graph, {})
        self.parser.switches = self.switches = Symbols(self.graph)
        self.keeps_symbols = keeps_symbols
        self.components = Components(self, progress)
        self.variables = Variables(self, settings)
        self.references = References(self)
        self.operators = Operators(self)
        self.closures = Closures(self.graph)
        self.functions = Functions(self)
        self.strings = Strings(self)
        self.clocks = ClockOperators(self)
        self.delays = Delays(self)
        # Whether the expression at work stands in a branch that may never be taken.
        self.is_guarded = False
        # How many loops that stay loops are being read, one inside the other.
        self.open_loops = 0
        self.semi_linear: dict[int, SemiLinear] = {}
        self._bound: dict[tuple[Source, bool], Value] = {}

    @contextmanager
    def guarded(self, is_guarded: bool = True) -> Iterator[None]:
        before, self.is_guarded = self.is_guarded, is_guarded
        try:
            yield
        finally:
            self.is_guarded = before

    # The values that must be known on reading.

    def rational(self, value: Value, role: str) -> Rational:
        if (node := self.switches.settled(number(value))) not in self.graph.rational:
            raise self.progress.unsupported(f"{role} that is not fixed by the parameters' values")
        return self.graph.rational[node]

    def integer(self, value: Value) -> int:
        exact = self.rational(value, "a size or an index")
        if exact.denominator != 1:
            raise self.progress.error(f"{exact} is no size or index.")
        return int(exact)

    def size(self, item: Expression, where: Scope | Context) -> int:
        context = Context(where) if isinstance(where, Scope) else where
        value = None if item == _BOOLEAN else self.evaluate(item, context)
        if item == _BOOLEAN or isinstance(value, Element):
            return len(self._values_of(value))
        if (size := self.integer(value)) < 0:
            raise self.progress.error(f"{size} is no size.")
        return size

    def holds(self, condition: Expression, scope: Scope) -> bool:
        return bool(self.rational(self.evaluate(condition, Context(scope)), "a condition"))

    def shape(self, binding: Binding) -> tuple[int, ...]:
        return shape_of(self.bound(binding))

    def declare(self, variable: Variable) -> None:
        self.variables.declare(variable)

    def bound(self, binding: Binding, events: bool = False) -> Value:
        source = binding.source
        if (source, events) not in self._bound:
            with self.guarded(False):
                context = Context(source.scope, events)
                self._bound[source, events] = self.evaluate(source.expression, context)
        return self.part(self._bound[source, events], binding)

    def part(self, value: Value, binding: Binding) -> Value:
        for step in binding.steps:
            if isinstance(step, str):
                value = self.references.field(value, step)
            elif isinstance(value, Array):
                if value.shape[0] != step[1]:
                    raise self.progress.error(
                        f"a value of size {value.shape[0]} does not fit an array of size {step[1]}."
                    )
                value = value.row(step[0])
        return value

    # Any value.

    def evaluate(self, item: Expression, context: Context) -> Value:
        match item:
            case tree.Name():
                return self.references.read(self.references.locate(item, context), context)
            case tree.Number():
                return self.graph.number(item.value)
            case tree.Chain():
                return self._chain(item, context)
            case tree.Call():
                return self.functions.call(item, context)[0]
            case tree.Negative():
                return self.operators.negative(self.evaluate(item.operand, context), context)
            case tree.Not():
                return self.operators.negation(self.evaluate(item.operand, context))
            case tree.Conditional():
                return self._conditional(item, context)
            case tree.Boolean():
                return Truth(self.graph.one if item.value else self.graph.zero)
            case tree.String():
                return item.text
            case tree.Braces():
                return stacked([self.evaluate(part, context) for part in item.items])
            case tree.Brackets():
                rows = [[self.evaluate(part, context) for part in row] for row in item.rows]
                rank = max(2, *(len(shape_of(part)) for row in rows for part in row))
                blocks = [concatenated([promoted(part, rank) for part in row], 1) for row in rows]
                return concatenated(blocks, 0)
            case tree.Range():
                return self._range(item, context)
            case tree.Comprehension():
                return self._comprehension(item.item, item.indices, context)
            case tree.Subscripted():
                value = self.evaluate(item.operand, context)
                return self.references.subscripted(value, "this value", item.subscripts, context)
            case tree.Field():
                return self.references.field(self.evaluate(item.operand, context), item.name)
            case tree.End() if "end" in context.indices:
                return context.indices["end"]
            case tree.PartialCall():
                return self.functions.partial(item.call, context)
        raise self.progress.error("':', 'end' or a list in brackets cannot stand in this place.")

    def _chain(self, item: tree.Chain, context: Context) -> Value:
        value = self.evaluate(item.first, context)
        for sign, operand in item.rest:
            if sign in ("and", "or") and isinstance(value, int):
                known = self.graph.rational.get(value)
                if known is not None and bool(known) == (sign == "or"):
                    continue
            value = self.operators.binary(sign, value, self.evaluate(operand, context), context)
        return value

    def _conditional(self, item: tree.Conditional, context: Context) -> Value:
        condition = number(self.evaluate(item.condition, context))
        if (known := self.graph.rational.get(condition)) is not None:
            return self.evaluate(item.then if known else item.otherwise, context)
        with self.guarded():
            then = self.evaluate(item.then, context)
            return self.choice(condition, then, self.evaluate(item.otherwise, context))

    def choice(self, condition: int, then: Value, otherwise: Value) -> Value:
        """None is a value that was never assigned, and so is never used."""
        if then is otherwise or then is None or otherwise is None:
            return otherwise if then is None else then
        if isinstance(then, Array) or isinstance(otherwise, Array):
            return each(lambda a, b: self.choice(condition, a, b), then, otherwise)
        if isinstance(then, str | Coded):
            return self.strings.choice(condition, then, otherwise)
        if isinstance(then, int):
            return like(then, self.graph.choice(condition, then, number(otherwise)))
        first, second = self.references.record(then), self.references.record(otherwise)
        if first.fields.keys() != second.fields.keys():
            raise KindError("these two records have different fields")
        fields = {k: self.choice(condition, v, second.fields[k]) for k, v in first.fields.items()}
        return Record(first.type, fields)

    def extent(self, item: tree.Range, context: Context) -> tuple[int, int, int]:
        """Its first element, its step, and its length unless that is negative."""
        graph, ends = self.graph, (item.start, item.step or tree.Number(1), item.stop)
        start, step, stop = (number(self.evaluate(end, context)) for end in ends)
        steps = self.switches.floor(graph.div(graph.sub(stop, start), step))
        return start, step, graph.add(steps, graph.one)

    def _range(self, item: tree.Range, context: Context) -> Value:
        graph, (start, step, length) = self.graph, self.extent(item, context)
        count = max(0, int(self.rational(length, "a range")))
        self.progress.check_size(count, "a range of more than {} elements")
        return Array([like(start, graph.add(start, graph.scale(k, step))) for k in range(count)])

    def _comprehension(self, item: Expression, indices: Sequence[Index], context: Context) -> Value:
        """The last index is the first axis (§10.4.1)."""
        if not indices:
            return self.evaluate(item, context)
        turns = self.turns(indices[-1:], item, context)
        return stacked([self._comprehension(item, indices[:-1], turn) for turn in turns])

    def turns(
        self, indices: Sequence[Index], body: Expression | Sequence[Clause], context: Context
    ) -> Iterator[Context]:
        if not indices:
            self.progress.spend("loops that run more than {} times")
            yield context
            return
        name, values = indices[0].name, self._run_of(indices[0], body, context)
        product = context.turns * len(values)
        self.progress.check_size(product, "loops that run more than {} times")
        for value in values:
            inner = context._replace(indices={**context.indices, name: value}, turns=product)
            yield from self.turns(indices[1:], body, inner)

    def _run_of(
        self, index: Index, body: Expression | Sequence[Clause], context: Context
    ) -> Sequence[Value]:
        if index.range is None:
            return self._implicit_run(index.name, body, context)
        value = None if index.range == _BOOLEAN else self.evaluate(index.range, context)
        if index.range == _BOOLEAN or isinstance(value, Element):
            return self._values_of(value)
        if not isinstance(value, Array):
            raise self.progress.error("a loop runs over a range or a vector.")
        return value.rows()

    def _implicit_run(
        self, name: str, body: Expression | Sequence[Clause], context: Context
    ) -> Sequence[Value]:
        """Over the axes that the index is a subscript of (§11.2.2.1)."""
        uses = tree.uses_as_subscript(name, body)
        sizes = {self.references.size(array, axis, context) for array, axis in uses}
        if len(sizes) != 1:
            raise self.progress.error(
                "this loop has no range, and its subscripts give none. Write it out, as in: for i"
                " in 1:n."
            )
        declared = self.references.declared_size(*uses[0], context)
        if declared is not None and isinstance(size := declared[0], tree.Name):
            kind = None if size == _BOOLEAN else self.references.locate(size, Context(declared[1]))
            if size == _BOOLEAN or isinstance(kind, Element):
                return self._values_of(kind)
        return [self.graph.number(k + 1) for k in range(sizes.pop())]

    def _values_of(self, kind: Value) -> Sequence[Value]:
        """Of an enumeration, and else of Boolean."""
        if not isinstance(kind, Element) or kind.as_class().primitive == "Boolean":
            return Truth(self.graph.zero), Truth(self.graph.one)
        names = kind.as_class().literals
        return [Literal.of(self.graph.number(k + 1), names) for k in range(len(names))]
