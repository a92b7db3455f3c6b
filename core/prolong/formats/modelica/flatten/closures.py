"""Expressions of the model's graph, made into routines of the leaves that they hold."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from prolong.expressions.graph import FLOOR, INPUT, PARAMETER, PI, Graph
from prolong.expressions.natives import Native
from prolong.expressions.routines import Loop, Routine, Routines
from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.flatten.values import Function, Record, Scalar, Value, like
from prolong.formats.modelica.instances.scopes import Instance

# Leaves from this number on stand for the arguments of a function, or the variables of a loop.
_FIRST_PLACEHOLDER = 2**28
_OF_ONE_LOOP = 2**20

# From a number, or None for one without a value, and the name of its type, to a new one.
Change = Callable[[int | None, str], int | None]


def argument_leaf(graph: Graph, place: int) -> int:
    """It has derivatives, as an input has."""
    return graph.node(INPUT, _FIRST_PLACEHOLDER + place)


def loop_leaf(graph: Graph, depth: int, place: int) -> int:
    return graph.node(PARAMETER, _FIRST_PLACEHOLDER + depth * _OF_ONE_LOOP + place)


def primitive_of(owner: Instance, name: str) -> str:
    sample = owner.elements[name].sample()
    return sample if isinstance(sample, str) else sample.primitive or ""


def changed(value: Value, primitive: str, change: Change) -> Value:
    """With each number in it changed, always in the same order. Records must be `Record`s."""
    match value:
        case Array():
            return value.mapped(lambda item: _changed_scalar(item, primitive, change))
        case _:
            return _changed_scalar(value, primitive, change)


def _changed_scalar(value: Scalar, primitive: str, change: Change) -> Scalar:
    match value:
        case None:
            return change(None, primitive)
        case int():
            new = change(value, primitive)
            return None if new is None else like(value, new)
        case Record():
            return Record(value.type, _changed_all(value.type, value.fields, change))
        case Function():
            return Function(value.instance, _changed_all(value.instance, value.given, change))
    return value


def _changed_all(owner: Instance, values: dict[str, Value], change: Change) -> dict[str, Value]:
    return {name: changed(own, primitive_of(owner, name), change) for name, own in values.items()}


def numbers_in(value: Value, primitive: str) -> list[tuple[int | None, str]]:
    """Each with the name of its type, in the order of `changed`."""
    listed: list[tuple[int | None, str]] = []

    def note(node: int | None, own: str) -> int | None:
        listed.append((node, own))
        return node

    changed(value, primitive, note)
    return listed


class Closure(NamedTuple):
    routine: Routine
    # The leaf of the model's graph that each input stands for.
    leaves: Sequence[int]


class Closures:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._made: dict[object, Closure] = {}
        self._codes: dict[Native, int] = {}

    def call(self, closure: Closure, primitive: str) -> int:
        """What is no Real changes only in steps, which the graph must show."""
        graph = self.graph
        node = graph.apply(closure.routine.code, closure.leaves)
        if primitive == "Real":
            return node
        return graph.combine(FLOOR, node, graph.one)

    def of(
        self,
        name: str,
        value: int,
        also: Sequence[int] = (),
        loop: Loop | None = None,
        carried: Sequence[int] = (),
    ) -> Closure:
        """Its inputs are the leaves `also`, and all others but the `carried` ones of its loop."""
        graph, key = self.graph, (value, tuple(also), loop)
        if key not in self._made:
            graph.routines = graph.routines or Routines()
            roots = [value, loop.going, *loop.starts, *loop.updates] if loop else [value]
            held = (leaf for leaf in graph.cone(roots, range(PI)) if leaf not in carried)
            leaves, own = list(dict.fromkeys([*also, *held])), Graph()
            images = {leaf: own.node(INPUT, k) for k, leaf in enumerate(leaves)}
            images |= {leaf: own.node(PARAMETER, k) for k, leaf in enumerate(carried)}
            value, *rest = graph.exported(roots, own, images)
            if loop is not None:
                count = len(carried)
                loop = Loop(tuple(rest[1 : count + 1]), rest[0], tuple(rest[count + 1 :]))
            routine = graph.routines.add(name, own, len(leaves), value, loop)
            self._made[key] = Closure(routine, leaves)
        return self._made[key]

    def native(self, native: Native, arguments: Sequence[int]) -> int:
        graph = self.graph
        return graph.apply(self.code_of(native, len(arguments)), arguments)

    def code_of(self, native: Native, inputs: int) -> int:
        if native not in self._codes:
            routines = self.graph.routines = self.graph.routines or Routines()
            self._codes[native] = routines.add_native(
                type(native).__name__.lower(), native, inputs
            ).code
        return self._codes[native]

    def give_rate(self, closure: Closure, rate: int) -> None:
        """Unless it needs more than the inputs and their first derivatives."""
        graph, (routine, leaves) = self.graph, closure
        images = {
            graph.node(*graph.nodes[leaf][:2], order): routine.graph.node(INPUT, k, order)
            for k, leaf in enumerate(leaves)
            for order in ((0, 1) if graph.nodes[leaf][::2] == (INPUT, 0) else ())
        }
        images |= {leaf: routine.graph.node(INPUT, k) for k, leaf in enumerate(leaves)}
        if images.keys() >= set(graph.cone([rate], range(PI))):
            (routine.rate,) = graph.exported([rate], routine.graph, images)
