"""Expressions as values."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from prolong.algebra.switches import Switches
from prolong.expressions.graph import TIME, Graph, Rational
from prolong.formats.dae.expressions import ExpressionParser
from prolong.formats.modelica.arrays import (
    Record,
    Value,
    array,
    each,
    is_array,
    promoted,
    scalars,
    shape_of,
    stacked,
)
from prolong.formats.modelica.components import Components, Variable
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.functions import Functions
from prolong.formats.modelica.instances import Element, Instance, Scope
from prolong.formats.modelica.modifiers import Binding
from prolong.formats.modelica.operators import Operators
from prolong.formats.modelica.progress import Progress
from prolong.formats.modelica.syntax import Expression, dotted
from prolong.formats.modelica.tokens import Iterators
from prolong.formats.modelica.variables import Variables


class Evaluator:
    def __init__(self, progress: Progress, settings: dict[str, str]) -> None:
        self.graph, self.progress = Graph(), progress
        self.parser = ExpressionParser(self.graph, {})
        self.switches: Switches = self.parser.switches
        self.components = Components(self)
        self.variables = Variables(self, settings)
        self.operators = Operators(self)
        self.functions = Functions(self)
        # How many branches that may never be taken are open.
        self.guards = 0
        # Each value of semiLinear, with its arguments and its condition.
        self.semi_linear: dict[int, tuple[int, int, int, int]] = {}

    def rational(self, value: Value, role: str) -> Rational:
        if not isinstance(value, int) or value not in self.graph.rational:
            raise self.progress.unsupported(f"{role} that is not fixed by the parameters' values")
        return self.graph.rational[value]

    def integer(self, value: Value) -> int:
        number = self.rational(value, "a size or an index")
        if number.denominator != 1:
            raise self.progress.error(f"{number} is no size or index.")
        return int(number)

    def size(self, item: Expression, where: Scope | Context) -> int:
        context = Context(where) if isinstance(where, Scope) else where
        found = self.evaluate(item, context)
        if isinstance(found, Element):
            return len(found.as_class().literals)
        if (size := self.integer(found)) < 0:
            raise self.progress.error(f"{size} is no size.")
        return size

    def holds(self, condition: Expression, scope: Scope) -> bool:
        return bool(self.rational(self.evaluate(condition, Context(scope)), "a condition"))

    def bound(self, binding: Binding, events: bool = False) -> Value:
        if not binding.memory:
            guards, self.guards = self.guards, 0
            try:
                context = Context(binding.scope, events=events)
                binding.memory.append(self.evaluate(binding.expression, context))
            finally:
                self.guards = guards
        return self.part(binding.memory[0], binding)

    def part(self, value: Value, binding: Binding) -> Value:
        for step in binding.steps:
            if isinstance(step, str):
                value = self.field(value, step)
            elif is_array(value):
                if len(value) != step[1]:
                    raise self.progress.error(
                        f"a value of size {len(value)} does not fit an array of size {step[1]}."
                    )
                value = value[step[0]]
        return value

    def evaluate(self, item: Expression, context: Context) -> Value:
        graph = self.graph
        match item[0]:
            case "name":
                return self.read(self.locate(item, context), context)
            case "number":
                return graph.number(item[1])
            case "chain":
                value = self.evaluate(item[1], context)
                for sign, operand in item[2]:
                    decided = {"and": 0, "or": 1}.get(sign, -1)
                    if not (type(value) is int and graph.rational.get(value) == decided >= 0):
                        right = self.evaluate(operand, context)
                        value = self.operators.binary(sign, value, right, context)
                return value
            case "call":
                return self.functions.call(item, context)[0]
            case "negative":
                return self.operators.negative(self.evaluate(item[1], context), context)
            case "not":
                return each(self.switches.negation, self.evaluate(item[1], context))
            case "if":
                return self._conditional(item, context)
            case "string":
                return item[1]
            case "array":
                return stacked([self.evaluate(part, context) for part in item[1]], (len(item[1]),))
            case "matrix":
                rows = [[self.evaluate(part, context) for part in row] for row in item[1]]
                rank = max(2, *(len(shape_of(part)) for row in rows for part in row))
                blocks = [[promoted(part, rank) for part in row] for row in rows]
                return np.concatenate([np.concatenate(row, axis=1) for row in blocks])
            case "range":
                return self._range(item, context)
            case "loop" | "for":
                turns = self.turns(item[2][-1:], context)
                inner = ("loop", item[1], item[2][:-1]) if item[2][:-1] else item[1]
                parts = [self.evaluate(inner, turn) for turn in turns]
                return stacked(parts, (len(parts),))
            case "end" if "end" in context.indices:
                return context.indices["end"]
            case "function":
                return self.functions.partial(item, context)
        raise self.progress.unsupported(f"an expression of the kind '{item[0]}' in this place")

    def _conditional(self, item: Expression, context: Context) -> Value:
        condition = self.evaluate(item[1], context)
        if condition in self.graph.rational:
            return self.evaluate(item[2 if self.graph.rational[condition] else 3], context)
        self.guards += 1
        try:
            return self.choice(condition, *(self.evaluate(part, context) for part in item[2:]))
        finally:
            self.guards -= 1

    def choice(self, condition: int, then: Value, otherwise: Value) -> Value:
        """None is a value that was never assigned, and so is never used."""
        if then is otherwise or then is None or otherwise is None:
            return otherwise if then is None else then
        if is_array(then) or is_array(otherwise):
            return each(lambda a, b: self.choice(condition, a, b), then, otherwise)
        if isinstance(then, int):
            return self.graph.choice(condition, then, otherwise)
        if isinstance(then, str):
            return then
        first, second = self.record(then), self.record(otherwise).fields
        fields = {k: self.choice(condition, v, second[k]) for k, v in first.fields.items()}
        return Record(first.type, fields)

    def _range(self, item: Expression, context: Context) -> Value:
        start, step, stop = (self.evaluate(end or ("number", 1), context) for end in item[1:])
        graph = self.graph
        steps = self.switches.floor(graph.div(graph.sub(stop, start), step))
        count = max(0, int(self.rational(steps, "a range")) + 1)
        self.progress.check_size(count, "a range of more than {} elements")
        return array([graph.add(start, graph.scale(k, step)) for k in range(count)], (count,))

    def turns(self, iterators: Iterators, context: Context) -> Iterator[Context]:
        if not iterators:
            self.progress.spend("loops that run more than {} times")
            yield context
            return
        name, over = iterators[0]
        if over is None:
            raise self.progress.error("this loop has no range. Write it out, as in: for i in 1:n.")
        values = self.evaluate(over, context)
        if isinstance(values, Element):
            values = [self.graph.number(k + 1) for k in range(len(values.as_class().literals))]
        elif not is_array(values):
            raise self.progress.error("a loop runs over a range or a vector.")
        product = context.turns * len(values)
        self.progress.check_size(product, "loops that run more than {} times")
        for value in values:
            inner = replace(context, indices={**context.indices, name: value}, turns=product)
            yield from self.turns(iterators[1:], inner)

    def locate(self, name: Expression, context: Context, optional: bool = False) -> Value:
        """What a name stands for: variables and instances, a class, or a local value.

        If `optional`, None for a component whose condition is false.
        """
        steps = name[1]
        first, found = steps[0][0], None
        if first in context.indices:
            found = context.indices[first]
        elif context.frame is not None and first in context.frame:
            found = context.frame[first]
        else:
            scope, steps = (context.scope, steps) if first else (context.scope.root, steps[1:])
            if (element := scope.lookup(steps[0][0])) is not None:
                found = self._element(element)
            elif first == "time" and len(steps) == 1:
                return self.graph.node(TIME)
            else:
                raise self._undeclared(name, context)
        for count, (step, subscripts) in enumerate(steps):
            if count and found is not None:
                try:
                    found = self._step(found, step)
                except KeyError:
                    raise self._undeclared(name, context) from None
            if found is None:
                if optional:
                    return None
                raise self.progress.error(f"'{dotted(name)}' is switched off, or has no value yet.")
            if subscripts:
                found = self.subscripted(found, step, subscripts, context)
        return found

    def _undeclared(self, name: Expression, context: Context) -> Exception:
        path = dotted(name).split(".")
        return self.progress.error(context.scope.missing(path, "'{}' is not declared."))

    def _element(self, element: Element) -> Value:
        return element if element.is_class else self.components.member(element.owner, element.name)

    def _step(self, owner: Value, name: str) -> Value:
        if is_array(owner):
            parts = [self._step(item, name) for item in owner.flat]
            return None if any(part is None for part in parts) else stacked(parts, owner.shape)
        if isinstance(owner, Record):
            return owner.fields[name]
        if isinstance(owner, Element):
            owner = owner.as_class()
            if name in owner.literals:
                return self.graph.number(owner.literals.index(name) + 1)
        if not isinstance(owner, Instance):
            raise KeyError(name)
        return self._element(owner.elements[name])

    def read(self, found: Value, context: Context | None = None) -> Value:
        if isinstance(found, Variable):
            if context is not None and context.assigned and found in context.assigned:
                return context.assigned[found]
            return self.variables.value(found)
        if is_array(found) and found.size and isinstance(found.flat[0], Variable):
            return array([self.read(item, context) for item in found.flat], found.shape)
        return found

    def field(self, value: Value, name: str) -> Value:
        try:
            return self.read(self._step(value, name))
        except KeyError:
            raise self.progress.error(f"this value has no field {name}.") from None

    def record(self, value: Value) -> Record:
        if isinstance(value, Record):
            return value
        if not isinstance(value, Instance):
            raise self.progress.error("a record is needed here.")
        return Record(value, {name: self.field(value, name) for name in value.order})

    def paired(self, left: Value, right: Value) -> Iterator[tuple[Value, Value]]:
        """The scalars of two arrays or records, side by side. Variables on the left stay so."""
        if shape_of(left) != shape_of(right):
            if all(is_array(side) and not side.size for side in (left, right)):
                return
            raise self.progress.error(
                f"the sides have sizes {list(shape_of(left))} and {list(shape_of(right))}."
            )
        for a, b in zip(scalars(left), scalars(right), strict=True):
            if not isinstance(a, Record | Instance) and not isinstance(b, Record | Instance):
                yield a, b
                continue
            if isinstance(b, int):
                b = self.functions.converted(b, a.type if isinstance(a, Record) else a)
            elif isinstance(a, int):
                a = self.functions.converted(a, b.type if isinstance(b, Record) else b)
            for name in a.fields if isinstance(a, Record) else a.order:
                yield from self.paired(self._step(a, name), self.field(b, name))

    def indices(
        self, shape: tuple[int, ...], name: str, subscripts: Any, context: Context
    ) -> list[Value]:
        """For each axis: a place from 0, a list of them, or a tuple of one node that varies."""
        if len(subscripts) > len(shape):
            raise self.progress.error(f"{name} has {len(shape)} dimensions, not {len(subscripts)}.")
        found: list[Value] = []
        for size, subscript in zip(shape, subscripts, strict=False):
            if subscript[0] == "colon":
                found.append(list(range(size)))
                continue
            inner = context
            if subscript[0] != "number":
                inner = replace(
                    context, indices={**context.indices, "end": self.graph.number(size)}
                )
            value = self.evaluate(subscript, inner)
            if isinstance(value, int) and value not in self.graph.rational:
                found.append((value,))
                continue
            places = [self.integer(node) - 1 for node in scalars(value)]
            if not all(0 <= place < size for place in places):
                raise self.progress.error(f"an index of {name} is outside 1 to {size}.")
            found.append(places if is_array(value) else places[0])
        return found

    def subscripted(self, value: Value, name: str, subscripts: Any, context: Context) -> Value:
        indices = self.indices(shape_of(value), name, subscripts, context)
        for axis, index in reversed(list(enumerate(indices))):
            if not isinstance(index, tuple):
                value = value[(slice(None),) * axis + (index,)]
                continue
            *rest, value = np.moveaxis(self.read(value, context), axis, 0)
            for place, part in reversed(list(enumerate(rest, 1))):
                here = self.switches.relation("<=", index[0], self.graph.number(place), False)
                value = self.choice(here, part, value)
        return value
