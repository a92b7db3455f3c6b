"""Modelica has no names for the shared parts of an expression, but a function has variables. So an
expression that would be far longer than its graph is written as a call."""

from collections.abc import Iterator, Sequence

from prolong.expressions.graph import APPLY, ARGUMENT, INPUT, LESS, NUMBER, PAIR, PI, Graph
from prolong.expressions.routines import Routine

# In nodes, written out: an expression that is short in any case, and how many times as long as its
# graph a longer one may be.
_SHORT, _REPEATS = 500, 6


def as_functions(graph: Graph, roots: Sequence[int]) -> Iterator[tuple[int, Routine, list[int]]]:
    """Each such expression, inner ones first, with its function and its arguments."""
    wholes = {
        *roots,
        *(
            part
            for node in graph.cone(roots)
            if _stays_outside(graph, node)
            for part in _sides(graph, node)
        ),
    }
    lengths: dict[int, int] = {}
    for node in graph.cone(roots):
        lengths[node] = 1 + sum(lengths.get(part, 1) for part in graph.operands(node))
        if node not in wholes or lengths[node] <= _SHORT or _stays_outside(graph, node):
            continue
        inside, arguments = _split(graph, node)
        written = len(inside) + sum(lengths.get(argument, 1) for argument in arguments)
        if lengths[node] > _REPEATS * written:
            own, lengths[node] = Graph(), written - len(inside)
            own.routines = graph.routines
            inputs = {argument: own.node(INPUT, k) for k, argument in enumerate(arguments)}
            (value,) = graph.exported([node], own, inputs)
            yield node, Routine("part", node, own, len(arguments), value), arguments


def _stays_outside(graph: Graph, node: int) -> bool:
    """A variable, a parameter, a relation with events and a delay have no meaning in a function."""
    op = graph.nodes[node][0]
    if op == APPLY:
        return graph.called(node)[0].is_delay
    return op < PI or op == LESS or (op != NUMBER and node in graph.rational)


def _sides(graph: Graph, node: int) -> Sequence[int]:
    return graph.operands(node) if graph.nodes[node][0] == LESS else ()


def _split(graph: Graph, root: int) -> tuple[list[int], list[int]]:
    """The nodes of its function, and its arguments."""
    inside, arguments, seen = [root], list[int](), {root}
    for node in inside:
        for part in graph.operands(node):
            if part not in seen:
                seen.add(part)
                is_value = graph.nodes[part][0] not in (PAIR, ARGUMENT)
                (arguments if is_value and _stays_outside(graph, part) else inside).append(part)
    return inside, sorted(arguments)
