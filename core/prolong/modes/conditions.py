"""A mode is a truth value for each condition that the equations then depend on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf

from prolong.algebra.switches import Switches
from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, LESS, LESS_NOW, TIME, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.writer import Printer

Mode = dict[int, bool]

_LONGEST = 40


class _Dotted(Printer):
    def name(self, name: str) -> str:
        stem = name.rstrip("'")
        return self.model.source.dotted.get(stem, stem) + name[len(stem) :]


def worded(model: Dae, graph: Graph, condition: int, holds: bool) -> str:
    """In the names that the model was written in."""
    printer = _Dotted(model, graph)
    cone = graph.cone([condition])
    if len(cone) <= _LONGEST:
        return printer.condition(condition, holds)
    names = [printer.plain(leaf) for leaf in cone if graph.nodes[leaf][0] <= HELD]
    return f"a condition on {names[0] if names else 't'} is {'true' if holds else 'false'}"


def is_condition(model: Dae, node: int) -> bool:
    op, a, _ = model.graph.nodes[node]
    return op in (LESS, LESS_NOW) or (op == HELD and model.events.discrete[a].kind == "Boolean")


class Fixing(Rewriter):
    """`met` lists the conditions on the way. One that the mode leaves open is false.

    `values` are numbers for all else that a mode holds constant.
    """

    def __init__(self, model: Dae, mode: Mapping[int, bool], values: Mapping[int, int]) -> None:
        self.met: Mode = {}

        def rule(node: int) -> int | None:
            if not is_condition(model, node):
                return values.get(node)
            self.met[node] = mode.get(node, False)
            return model.graph.number(int(self.met[node]))

        super().__init__(model.graph, rule=rule)


def bounds(graph: Graph, mode: Mode, start: float) -> dict[object, list[float]]:
    """For each expression that the mode compares with constants, the range that it leaves."""
    constant = Switches(graph).constant
    found: dict[object, list[float]] = {graph.node(TIME): [start, inf]}
    for condition, holds in mode.items():
        op, a, b = graph.nodes[condition]
        if op == HELD:
            continue
        key: object
        if (limit := constant(b)) is not None:
            key, above = a, not holds
        elif (limit := constant(a)) is not None:
            key, above = b, holds
        else:
            key, limit, above = (min(a, b), max(a, b)), 0.0, holds == (a > b)
        own = found.setdefault(key, [-inf, inf])
        own[not above] = max(own[0], limit) if above else min(own[1], limit)
    return found


def is_possible(graph: Graph, mode: Mode, start: float) -> bool:
    """False if its conditions plainly contradict each other, or leave a single value."""
    return all(
        low < high or (low == high and isinstance(key, int) and graph.nodes[key][0] == HELD)
        for key, (low, high) in bounds(graph, mode, start).items()
    )


def all_modes(
    model: Dae, roots: Sequence[int], values: Mapping[int, int], start: float
) -> Iterator[Mode]:
    """Each once, by the conditions that it meets."""
    pending: list[Mode] = [{}]
    while pending:
        given = pending.pop()
        fixing = Fixing(model, given, values)
        fixing.all(roots)
        for condition in [condition for condition in fixing.met if condition not in given]:
            if is_possible(model.graph, other := given | {condition: True}, start):
                pending.append(other)
            given = given | {condition: False}
        if is_possible(model.graph, given, start):
            yield given


def described(model: Dae, mode: Iterable[tuple[int, bool]], most: int = 6) -> str:
    items = list(mode)
    rest = f", and {len(items) - most} more" if len(items) > most else ""
    return " and ".join(worded(model, model.graph, *item) for item in items[:most]) + rest
