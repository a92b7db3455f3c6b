"""Algorithms, run on nodes (§11). Where a condition varies, both ways are run and then merged."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

from prolong.expressions import limits
from prolong.expressions.graph import CHOICE, bit_size
from prolong.formats.modelica.arrays import Array, SizeError, spelled
from prolong.formats.modelica.flatten import discrete
from prolong.formats.modelica.flatten.closures import primitive_of
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.loops import State, after_loop
from prolong.formats.modelica.flatten.values import (
    Record,
    Scalar,
    Value,
    array_of,
    each,
    like,
    number,
    scalars,
    shape_of,
    shaped,
    stacked,
)
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.syntax import tree
from prolong.formats.modelica.syntax.tree import Clause, Expression, Name, Step

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# A number that an algorithm makes is rounded past this size, or this many turns of a while loop.
_EXACT_BITS = 3_000
_EXACT_TURNS = 3
# The same once a call has led to this many others.
_EXACT_CALLS = 200
# A loop on values that vary is not written out if each turn adds more nodes than this.
_TURN_NODES = 100

# What is assigned: by name in a function, and by variable in a model.
Store = dict[str | Variable, Value]
# A part of a loop, from the count of its turns: its condition, or its body and the next count.
_Part = Callable[[int, Context], int]


class _Left(NamedTuple):
    """Under which condition a `break` was reached, and a `return`."""

    broken: int
    returned: int


def _type_of(key: str | Variable, context: Context) -> str:
    if isinstance(key, Variable):
        return key.type
    return primitive_of(context.frame.function, key) if context.frame else ""


class Runner:
    def __init__(self, evaluator: "Evaluator", store: Store) -> None:
        self.evaluator, self.graph, self.store = evaluator, evaluator.graph, store
        self._stayed = self._left = _Left(self.graph.zero, self.graph.zero)
        # Under which condition the clause at work is reached.
        self._reached = self.graph.one
        self._turns = 0
        # Where a clause was reached -> the conditions there that lead on, and to no exit.
        self._leading_on: dict[int, dict[int, bool]] = {}

    def run(self, clauses: Sequence[Clause], context: Context) -> None:
        for index, clause in enumerate(clauses):
            self.evaluator.progress.move(clause.place)
            before = self._left
            self._clause(clause, context)
            if self._left != before:
                has_left = self.evaluator.switches.either(*self._left)
                return self._either_way(has_left, (), clauses[index + 1 :], context)
        return None

    def _clause(self, clause: Clause, context: Context) -> None:
        evaluator = self.evaluator
        match clause:
            case tree.Assignment(left=tree.Outputs(items=targets)):
                values = evaluator.functions.call(clause.right, context)
                for target, value in zip(targets, values, strict=False):
                    if target is not None:
                        self._assign(target, value, context)
            case tree.Assignment():
                self._assign(clause.left, evaluator.evaluate(clause.right, context), context)
            case tree.Action():
                evaluator.functions.perform(clause.call, context, self._reached)
            case tree.Exit(word="break"):
                self._left = self._left._replace(broken=self.graph.one)
            case tree.Exit():
                self._left = self._left._replace(returned=self.graph.one)
            case tree.If():
                condition = number(evaluator.evaluate(clause.condition, context))
                self._either_way(condition, clause.then, clause.otherwise, context)
            case tree.When(branches=(first, *later)):
                active = discrete.trigger(
                    evaluator, first.condition, evaluator.evaluate(first.condition, context)
                )
                rest = [tree.When(clause.place, tuple(later))] if later else []
                self._either_way(active, first.body, rest, context.without_events, context)
            case tree.For() if self._has_open_range(clause, context):
                self._open_for(clause, context)
            case tree.For() | tree.While():
                self._loop(clause, context)

    def _loop(self, loop: tree.For | tree.While, context: Context) -> None:
        graph, evaluator, switches = self.graph, self.evaluator, self.evaluator.switches
        turns = (
            evaluator.turns(loop.indices, loop.body, context)
            if isinstance(loop, tree.For)
            else repeat(context)
        )
        # At each turn at which the loop may have ended: the condition that it has not, and what
        # it would have left.
        exits: list[tuple[int, Store, int]] = []
        outer, reached = self._turns, self._reached
        first = dict(self.store), self._left
        for turn in turns:
            going = switches.negation(switches.either(*self._left))
            at_exit = dict(self.store)
            if isinstance(loop, tree.While) and graph.rational.get(going) != 0:
                self._recover_counters()
                going = switches.both(going, number(evaluator.evaluate(loop.condition, turn)))
                evaluator.progress.spend("loops that run more than {} times")
                self._turns += 1
            if graph.rational.get(going) == 0:
                self.store.update(at_exit)
                break
            if going not in graph.rational:
                exits.append((going, at_exit, self._left.returned))
                self._left, self._reached = self._stayed, switches.both(self._reached, going)
                if isinstance(loop, tree.While) and self._is_too_long(exits, going):
                    seen = dict(self.store)
                    self.store.update(first[0])
                    self._left, self._reached, self._turns, exits = first[1], reached, outer, []
                    self._open_while(loop, context, seen)
                    break
            self.run(loop.body, turn)
        returned = self._left.returned
        for going, store, had_returned in reversed(exits):
            self._merge(going, dict(self.store), store)
            returned = graph.choice(going, returned, had_returned)
        self._left, self._turns, self._reached = _Left(graph.zero, returned), outer, reached

    def _is_too_long(self, exits: Sequence[tuple[int, Store, int]], going: int) -> bool:
        """Whether the turns so far have added too much to write the loop out."""
        if len(exits) & (len(exits) - 1):
            return False
        numbers = self.evaluator.references.numbers
        before, now = (
            len(
                self.graph.cone(
                    [own, *(node for value in store.values() for node in numbers(value))]
                )
            )
            for own, store in (exits[0][:2], (going, self.store))
        )
        return max(now - before, len(exits)) > min(
            limits.MODELICA_OPEN_NODES, _TURN_NODES * len(exits)
        )

    def _has_open_range(self, loop: tree.For, context: Context) -> bool:
        over, evaluator = loop.indices[0].range, self.evaluator
        ends = tree.operands(over) if isinstance(over, tree.Range) else []
        values = (evaluator.evaluate(end, context) for end in ends)
        return any(evaluator.switches.constant(number(value)) is None for value in values)

    def _open_for(self, loop: tree.For, context: Context) -> None:
        """As a `while` that counts its turns."""
        graph, ((name, over), *inner) = self.graph, loop.indices
        assert isinstance(over, tree.Range)
        start, step, count = self.evaluator.extent(over, context)
        body = (replace(loop, indices=tuple(inner)),) if inner else loop.body

        def turn(done: int, inside: Context) -> int:
            index = like(start, graph.add(start, graph.mul(done, step)))
            self.run(body, inside._replace(indices={**inside.indices, name: index}))
            return graph.add(done, graph.one)

        self._open_loop(
            lambda done, _: self.evaluator.switches.less(done, count, False), turn, context
        )

    def _open_while(self, loop: tree.While, context: Context, seen: Store) -> None:
        def turn(done: int, inside: Context) -> int:
            self.run(loop.body, inside)
            return done

        evaluate = self.evaluator.evaluate
        self._open_loop(
            lambda _, inside: number(evaluate(loop.condition, inside)), turn, context, seen
        )

    def _open_loop(
        self, holds: _Part, body: _Part, context: Context, seen: Store | None = None
    ) -> None:
        """Beside the store it carries a count, and whether it was left by `break` and by `return`.

        `seen` is the store after some turns, which shows much of what they change.
        """
        evaluator, switches, keys = self.evaluator, self.evaluator.switches, list(self.store)
        types, reached = [_type_of(key, context) for key in keys], self._reached

        def state(store: Store, count: int) -> State:
            values = [evaluator.references.plain(store[key]) for key in keys]
            return [
                *zip(values, types, strict=True),
                *((own, "Integer") for own in (count, *self._left)),
            ]

        def take(new: State) -> int:
            self.store.update(zip(keys, (value for value, _ in new), strict=False))
            count, *flags = (number(value) for value, _ in new[len(keys) :])
            self._left = _Left(*flags)
            return count

        def turn(old: State) -> tuple[int, State]:
            count, inside = take(old), context.without_events
            going = switches.both(
                switches.negation(switches.either(*self._left)), holds(count, inside)
            )
            # Nothing in the loop can act on the model, as its conditions have no meaning outside.
            self._left, self._reached = self._stayed, self.graph.zero
            count = body(count, inside)
            return going, state(self.store, count)

        name = context.frame.function.class_name if context.frame else "loop"
        first, later = (state(store, self.graph.zero) for store in (self.store, seen or self.store))
        take(after_loop(evaluator, name, first, later, turn))
        self._left, self._reached = self._left._replace(broken=self.graph.zero), reached

    def _recover_counters(self) -> None:
        """A count that only an exit has made uncertain is known again where the loop goes on."""
        nodes, truths = self.graph.nodes, self._leading_on.pop(self._reached, {})
        for key, value in self.store.items() if truths else ():
            if isinstance(value, int) and nodes[value][0] == CHOICE and nodes[value][1] in truths:
                _, then, otherwise = nodes[nodes[value][2]]
                if (known := then if truths[nodes[value][1]] else otherwise) in self.graph.rational:
                    self.store[key] = like(value, known)

    def _either_way(
        self,
        condition: int,
        then: Sequence[Clause],
        otherwise: Sequence[Clause],
        context: Context,
        other: Context | None = None,
    ) -> None:
        """`other` is the context of the second way, if that differs."""
        evaluator, graph, other = self.evaluator, self.graph, other or context
        if (known := graph.rational.get(condition)) is not None:
            return self.run(then, context) if known else self.run(otherwise, other)
        before, left, reached, outcomes = dict(self.store), self._left, self._reached, []
        ways = (
            (then, condition, context),
            (otherwise, evaluator.switches.negation(condition), other),
        )
        with evaluator.guarded():
            for clauses, holds, own in ways:
                self.store.clear()
                self.store.update(before)
                # Clauses are run only on a way that has not been left.
                self._left = self._stayed if clauses else left
                self._reached = evaluator.switches.both(reached, holds)
                self.run(clauses, own)
                outcomes.append((dict(self.store), self._left))
        (first, ours), (second, theirs) = outcomes
        self._merge(condition, first, second)
        if (graph.one in ours) != (graph.one in theirs):
            self._leading_on.setdefault(reached, {})[condition] = graph.one in theirs
        self._left = _Left(
            *(graph.choice(condition, a, b) for a, b in zip(ours, theirs, strict=True))
        )
        self._reached = reached
        return None

    def _merge(self, condition: int, then: Store, otherwise: Store) -> None:
        for key in then | otherwise:
            self.store[key] = self.evaluator.choice(condition, then.get(key), otherwise.get(key))

    def _assign(self, target: Expression, value: Value, context: Context) -> None:
        evaluator, references = self.evaluator, self.evaluator.references
        if not isinstance(target, Name):
            raise evaluator.progress.error("only a variable can be assigned.")
        name = target.steps[0].name
        if context.frame is not None:
            if name not in context.frame:
                raise evaluator.progress.error(f"'{name}' is no variable of this function.")
            value = each(self._tamed, value)
            self.store[name] = self._updated(context.frame[name], target.steps, value, context)
            return
        *way, last = target.steps
        whole = references.locate(Name((*way, Step(last.name)), target.is_global), context)
        cases = [(self.graph.one, whole)]
        if (
            any(step.subscripts for step in way)
            and isinstance(whole, Array)
            and len(whole.shape) > len(last.subscripts)
        ):
            cases = [(self.graph.one, references.locate(target, context))]
        elif last.subscripts:
            selections = references.selections(shape_of(whole), last.name, last.subscripts, context)
            places = references.cases(shape_of(whole), selections)
            cases = [(is_meant, array_of(whole).selected(own)) for is_meant, own in places]
        for is_meant, part in cases:
            for variable, new in references.paired(part, value):
                if not isinstance(variable, Variable):
                    raise evaluator.progress.unsupported(
                        "assignment to a component at an index that varies"
                    )
                is_certain = is_meant == self.graph.one
                self.store[variable] = (
                    new if is_certain else evaluator.choice(is_meant, new, self.store[variable])
                )

    def _tamed(self, value: Scalar) -> Scalar:
        """Exact numbers would double in length at each turn of an iteration."""
        graph, switches = self.graph, self.evaluator.switches
        if not isinstance(value, int):
            return value
        bits = bit_size(graph.rational[value]) if value in graph.rational else 100
        is_iterated = self._turns > _EXACT_TURNS or self.evaluator.functions.calls > _EXACT_CALLS
        is_long = bits > _EXACT_BITS or (bits > 64 and is_iterated)
        if is_long and (rough := switches.constant(value)) is not None:
            switches.rounded = True
            return like(value, graph.number(Fraction(rough)))
        return value

    def _updated(self, old: Value, steps: Sequence[Step], new: Value, context: Context) -> Value:
        """`old` is the value of the first step. Values are shared, so a changed one is a copy."""
        references, (name, subscripts) = self.evaluator.references, steps[0]
        if not subscripts:
            return self._with_field(old, steps[1:], new, context)
        array = array_of(old)
        selections, items = (
            references.selections(array.shape, name, subscripts, context),
            list(array.items),
        )
        for is_meant, own in references.cases(array.shape, selections):
            places, shape = array.places(own)
            part = self._with_field(
                shaped([items[k] for k in places], shape), steps[1:], new, context
            )
            if shape_of(part) != shape and (places or scalars(part)):
                raise SizeError(f"{spelled(shape_of(part))} is assigned to {spelled(shape)}")
            for place, item in zip(places, scalars(part), strict=False):
                if is_meant != self.graph.one:
                    (item,) = scalars(self.evaluator.choice(is_meant, item, items[place]))
                items[place] = item
        return Array(items, array.shape)

    def _with_field(self, old: Value, steps: Sequence[Step], new: Value, context: Context) -> Value:
        if not steps:
            return new
        if isinstance(old, Array):
            rows = new.rows() if isinstance(new, Array) else [new] * old.shape[0]
            if len(rows) != old.shape[0]:
                raise SizeError(f"{len(rows)} values are assigned to {old.shape[0]} records")
            pairs = zip(old.rows(), rows, strict=True)
            return stacked([self._with_field(part, steps, own, context) for part, own in pairs])
        references, name = self.evaluator.references, steps[0].name
        record = references.record(old)
        changed = self._updated(references.field(record, name), steps, new, context)
        return Record(record.type, record.fields | {name: changed})
