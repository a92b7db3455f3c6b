"""Algorithms, run on nodes (§11). Where a condition varies, both ways are run and then merged."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.expressions.graph import bit_size
from prolong.formats.modelica import discrete
from prolong.formats.modelica.arrays import Record, Value, each, is_array, shape_of
from prolong.formats.modelica.components import Variable
from prolong.formats.modelica.context import Context
from prolong.formats.modelica.syntax import Clause, Expression

if TYPE_CHECKING:
    from prolong.formats.modelica.values import Evaluator

# A number that an algorithm makes is rounded past this size, or this many turns of a while loop.
_EXACT_BITS = 3_000
_EXACT_TURNS = 3


def nested(clauses: Sequence[Clause], in_when: bool = False) -> Iterator[tuple[Clause, bool]]:
    """Each clause at any depth, and whether it stands in a `when`."""
    for clause in clauses:
        yield clause, in_when
        if clause.kind in ("if", "when"):
            for _, body in clause.parts:
                yield from nested(body, in_when or clause.kind == "when")
        elif clause.kind in ("for", "while"):
            yield from nested(clause.parts[1], in_when)


class Runner:
    """`store` holds what is assigned: by name in a function, and by variable in a model."""

    def __init__(self, evaluator: "Evaluator", store: dict[Any, Value]) -> None:
        self.evaluator, self.graph, self.store = evaluator, evaluator.graph, store
        # Under which condition the clause at work is reached, and a break or a return was.
        self._reached = evaluator.graph.one
        self._left = {"break": evaluator.graph.zero, "return": evaluator.graph.zero}
        self._turns = 0

    def run(self, clauses: Sequence[Clause], context: Context) -> None:
        progress, switches = self.evaluator.progress, self.evaluator.switches
        for index, clause in enumerate(clauses):
            progress.at(clause.place, progress.origin, progress.owner)
            before = dict(self._left)
            self._clause(clause, context)
            if self._left != before:
                rest = clauses[index + 1 :]
                left = switches.either(*self._left.values())
                return self._either_way(left, [], rest, context)

    def _clause(self, clause: Clause, context: Context) -> None:
        evaluator, (kind, _, parts) = self.evaluator, clause
        if kind == ":=" and parts[0][0] == "tuple":
            values = evaluator.functions.call(parts[1], context)
            for target, value in zip(parts[0][1], values, strict=False):
                if target is not None:
                    self._assign(target, value, context)
        elif kind == ":=":
            self._assign(parts[0], evaluator.evaluate(parts[1], context), context)
        elif kind == "call":
            evaluator.functions.perform(parts[0], context, self._reached)
        elif kind in self._left:
            self._left[kind] = self.graph.one
        elif kind in ("if", "when"):
            condition = evaluator.evaluate(parts[0][0], context)
            rest = [clause._replace(parts=parts[1:])] * (len(parts) > 1)
            inner = context
            if kind == "when":
                condition = discrete.trigger(evaluator, condition)
                inner = replace(context, events=False)
            self._either_way(condition, parts[0][1], rest, inner, context)
        else:
            self._loop(clause, context)

    def _loop(self, clause: Clause, context: Context) -> None:
        graph, evaluator, (head, body) = self.graph, self.evaluator, clause.parts
        turns = evaluator.turns(head, context) if clause.kind == "for" else repeat(context)
        # What was left by the loop at each turn at which it may have ended, under which condition.
        exits: list[tuple[int, dict[Any, Value], int]] = []
        outer, reached = self._turns, self._reached
        for turn in turns:
            going = evaluator.switches.negation(evaluator.switches.either(*self._left.values()))
            if clause.kind == "while" and graph.rational.get(going) != 0:
                going = evaluator.switches.both(going, evaluator.evaluate(head, turn))
                evaluator.progress.spend("loops that run more than {} times")
                self._turns += 1
            if graph.rational.get(going) == 0:
                break
            if going not in graph.rational:
                exits.append((going, dict(self.store), self._left["return"]))
                self._left = dict.fromkeys(self._left, graph.zero)
                self._reached = evaluator.switches.both(self._reached, going)
                if clause.kind == "while" and len(exits) > limits.MODELICA_OPEN_TURNS:
                    raise evaluator.progress.error(
                        "a while loop on values that vary does not end within"
                        f" {limits.MODELICA_OPEN_TURNS} turns, the limit.",
                        LimitError,
                    )
            self.run(body, turn)
        for going, other, returned in reversed(exits):
            self._merge(going, dict(self.store), other)
            self._left["return"] = graph.choice(going, self._left["return"], returned)
        self._left["break"], self._turns, self._reached = graph.zero, outer, reached

    def _either_way(
        self,
        condition: int,
        then: Sequence[Clause],
        otherwise: Sequence[Clause],
        context: Context,
        other: Context | None = None,
    ) -> None:
        evaluator, graph, other = self.evaluator, self.graph, other or context
        if condition in graph.rational:
            return self.run(*((then, context) if graph.rational[condition] else (otherwise, other)))
        before, left, reached, outcomes = dict(self.store), self._left, self._reached, []
        evaluator.guards += 1
        try:
            for clauses, holds, own in (
                (then, condition, context),
                (otherwise, evaluator.switches.negation(condition), other),
            ):
                self.store.clear()
                self.store.update(before)
                # Clauses are run only on a way that has not been left.
                self._left = dict.fromkeys(left, graph.zero) if clauses else left
                self._reached = evaluator.switches.both(reached, holds)
                self.run(clauses, own)
                outcomes.append((dict(self.store), self._left))
        finally:
            evaluator.guards -= 1
        (first, ours), (second, theirs) = outcomes
        self._merge(condition, first, second)
        self._left = {key: graph.choice(condition, ours[key], theirs[key]) for key in left}
        self._reached = reached

    def _merge(self, condition: int, then: dict[Any, Value], otherwise: dict[Any, Value]) -> None:
        for key in then | otherwise:
            self.store[key] = self.evaluator.choice(condition, then.get(key), otherwise.get(key))

    def _assign(self, target: Expression, value: Value, context: Context) -> None:
        evaluator = self.evaluator
        if target[0] != "name":
            raise evaluator.progress.error("only a variable can be assigned.")
        if context.frame is None:
            for variable, node in evaluator.paired(evaluator.locate(target, context), value):
                if not isinstance(variable, Variable):
                    raise evaluator.progress.unsupported("assignment at an index that varies")
                self.store[variable] = node
            return
        name = target[1][0][0]
        if name not in context.frame:
            raise evaluator.progress.error(f"'{name}' is no variable of this function.")
        value = each(self._tamed, value)
        self.store[name] = self._updated(context.frame[name], target[1], value, context)

    def _tamed(self, node: Value) -> Value:
        """Exact numbers would double in length at each turn of an iteration."""
        graph, switches = self.graph, self.evaluator.switches
        if not isinstance(node, int):
            return node
        bits = bit_size(graph.rational[node]) if node in graph.rational else 100
        if bits > _EXACT_BITS or (bits > 64 and self._turns > _EXACT_TURNS):
            value = switches.constant(node)
            if value is not None and np.isfinite(value):
                switches.rounded = True
                return graph.number(Fraction(value))
        return node

    def _updated(self, old: Value, steps: Any, value: Value, context: Context) -> Value:
        """Values are shared, so a changed one is a copy."""
        evaluator, (name, subscripts), rest = self.evaluator, steps[0], steps[1:]

        def inner(part: Value, new: Value = value) -> Value:
            if not rest:
                return new
            if is_array(part):
                return each(inner, part, new)
            record = evaluator.record(part)
            changed = self._updated(record.fields[rest[0][0]], rest, new, context)
            return Record(record.type, record.fields | {rest[0][0]: changed})

        if not subscripts:
            return inner(old)
        indices = evaluator.indices(shape_of(old), name, subscripts, context)
        if any(isinstance(index, tuple) for index in indices):
            raise evaluator.progress.unsupported("assignment at an index that varies")
        found, places = old.copy(), np.arange(old.size).reshape(old.shape)
        for axis, index in reversed(list(enumerate(indices))):
            places = np.take(places, index, axis)
        if np.ndim(places):
            found.flat[places.ravel()] = each(
                lambda _, new: new, places.astype(object), inner(old.flat[places])
            ).ravel()
        else:
            found.flat[int(places)] = inner(old.flat[int(places)])
        return found
