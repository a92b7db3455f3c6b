"""A mode is a truth value for each condition that the equations then depend on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from prolong.algebra.switches import Switches
from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, LESS, LESS_NOW, TIME, Graph
from prolong.expressions.rewriting import Rewriter
from prolong.solutions.start.findings import DottedPrinter

Mode = dict[int, bool]

# A condition of more nodes is not spelled out.
_LONGEST = 40


def worded(model: Dae, graph: Graph, condition: int, holds: bool) -> str:
    """In the names that the model was written in."""
    printer = DottedPrinter(model, graph)
    cone = graph.cone([condition])
    read = {graph.nodes[leaf][:2] for leaf in cone} if model.events.delays else set()
    for delay in model.events.delays:
        if graph.nodes[delay.segment][:2] in read and not graph.jets(condition):
            subject = f"the delay of {printer.plain(delay.signal)}"
            if graph.nodes[condition][0] == LESS:
                return f"{subject} reaches the start, or an earlier event"
            if condition == graph.node(LESS_NOW, graph.zero, delay.segment):
                return f"{subject} has {'' if holds else 'not '}passed"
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


def gap_of(fixing: Fixing, relation: int, holds: bool) -> int:
    """What is positive where the relation is true, or at least 0 where it is false."""
    low, high = fixing.all(fixing.graph.nodes[relation][1:])
    return fixing.graph.sub(high, low) if holds else fixing.graph.sub(low, high)


class End(NamedTuple):
    """The lower end of a range, or with the sign changed its upper end."""

    value: float
    is_open: bool


def ranges(graph: Graph, mode: Mode, start: float) -> dict[object, list[End]]:
    """For each expression that the mode compares with constants, the two ends that it leaves."""
    constant, nothing = Switches(graph).constant, End(-inf, True)
    ends: dict[object, list[End]] = {graph.node(TIME): [End(start, True), nothing]}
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
        pair = ends.setdefault(key, [nothing, nothing])
        if above:
            pair[0] = max(pair[0], End(limit, holds))
        else:
            pair[1] = max(pair[1], End(-limit, holds))
    return ends


def is_possible(graph: Graph, mode: Mode, start: float) -> bool:
    """False if its conditions plainly contradict each other, or leave the time a single value."""
    for key, (low, high) in ranges(graph, mode, start).items():
        is_empty = low.is_open or high.is_open or key == graph.node(TIME)
        if low.value > -high.value or (low.value == -high.value and is_empty):
            return False
    return True


def all_modes(
    model: Dae,
    roots: Sequence[int],
    values: Mapping[int, int],
    start: float,
    fixed: Mode | None = None,
) -> Iterator[Mode]:
    """Each once, by the conditions that it meets, and with those that are `fixed`."""
    pending: list[Mode] = [fixed or {}]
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
    """Two relations that leave one value are one equality."""
    graph, truths, texts, merged = model.graph, dict(mode), [], set()
    false = {
        graph.nodes[k][1:]: k for k, v in truths.items() if not v and graph.nodes[k][0] != HELD
    }
    for condition, holds in list(truths.items())[: 2 * most]:
        if condition in merged:
            continue
        texts.append(worded(model, graph, condition, holds))
        op, a, b = graph.nodes[condition]
        if (
            op != HELD
            and not holds
            and (b, a) in false
            and len(graph.cone([condition])) <= _LONGEST
        ):
            printer = DottedPrinter(model, graph)
            left, right = (b, a) if a in graph.rational else (a, b)
            texts[-1] = f"{printer.plain(left)} == {printer.plain(right)}"
            merged.add(false[b, a])
    rest = len(truths) - len(merged) - most
    return " and ".join(texts[:most]) + (f", and {rest} more" if rest > 0 else "")
