"""A loop whose count of turns is not known on reading, as routines (§11.2.2 and §11.2.3)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from prolong.expressions.graph import PI
from prolong.expressions.routines import Loop
from prolong.formats.modelica.flatten.closures import changed, loop_leaf, numbers_in
from prolong.formats.modelica.flatten.values import Value

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

# Each variable that the loop can see, with the name of its type.
State = list[tuple[Value, str]]
# From the state before a turn: the condition that there is such a turn, and the state after it.
Turn = Callable[[State], tuple[int, State]]


def _carried(
    evaluator: "Evaluator", first: State, later: State, turn: Turn
) -> tuple[dict[int, int], int, list[int | None]]:
    """The leaf of each number that a turn changes, by its place, and the turn in those leaves.

    Carrying a number may show that others change too.
    """
    starts, carried, going = [node for node, _ in _numbers(first)], dict[int, int](), None
    while True:
        updates = [node for node, _ in _numbers(later)]
        if len(updates) != len(starts):
            raise evaluator.progress.unsupported(
                "an array that grows in a loop on values that vary"
            )
        fresh = [k for k, node in enumerate(starts) if updates[k] != node and k not in carried]
        if going is not None and not fresh:
            return carried, going, updates
        carried |= {k: loop_leaf(evaluator.graph, evaluator.open_loops, k) for k in fresh}
        going, later = turn(_with(first, carried))


def after_loop(evaluator: "Evaluator", name: str, first: State, later: State, turn: Turn) -> State:
    """`later` is any state that the loop reaches."""
    graph, starts = evaluator.graph, _numbers(first)
    evaluator.open_loops += 1
    try:
        with evaluator.guarded():
            carried, going, updates = _carried(evaluator, first, later, turn)
    finally:
        evaluator.open_loops -= 1
    place_of = {leaf: place for place, leaf in carried.items()}

    def node_or_undefined(node: int | None) -> int:
        return graph.undefined if node is None else int(node)

    def result(place: int) -> int:
        """Its routine carries only what that number needs."""
        leaves = [carried[place]]
        for leaf in leaves:
            read = graph.cone([going, node_or_undefined(updates[place_of[leaf]])], range(PI))
            leaves += [other for other in read if other in place_of and other not in leaves]
        loop = Loop(
            tuple(node_or_undefined(starts[place_of[leaf]][0]) for leaf in leaves),
            int(going),
            tuple(node_or_undefined(updates[place_of[leaf]]) for leaf in leaves),
        )
        closure = evaluator.closures.of(name, leaves[0], loop=loop, carried=leaves)
        return evaluator.closures.call(closure, starts[place][1])

    return _with(first, {place: result(place) for place in carried})


def _numbers(state: State) -> list[tuple[int | None, str]]:
    return [pair for value, primitive in state for pair in numbers_in(value, primitive)]


def _with(state: State, nodes: dict[int, int]) -> State:
    """With these nodes at their places among its numbers."""
    places = iter(range(len(_numbers(state))))

    def change(node: int | None, _: str) -> int | None:
        return nodes.get(next(places), node)

    return [(changed(value, primitive, change), primitive) for value, primitive in state]
