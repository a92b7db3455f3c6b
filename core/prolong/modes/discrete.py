"""The values that a discrete variable can take, and what holds of it between events."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from math import floor

from prolong.algebra.real_arithmetic import Facts
from prolong.expressions.dae import Dae
from prolong.expressions.graph import (
    ADD,
    APPLY,
    ARGUMENT,
    CHOICE,
    FLOOR,
    HELD,
    INPUT,
    JET,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    NUMBER,
    PAIR,
    RELATIONS,
    SUB,
    TIME,
)
from prolong.expressions.rewriting import Rewriter

# A variable with more values counts as generic.
_MOST_VALUES = 24


@dataclass(frozen=True)
class Values:
    """Nodes. Without `finite` there may be any number of them, from `low` to `high` if given."""

    finite: tuple[int, ...] | None
    is_integer: bool = False
    low: int | None = None
    high: int | None = None


class Discretes:
    """`at_start` has the value of each variable, by number. No more is claimed than that the
    model's updates lead to no other values."""

    def __init__(self, model: Dae, at_start: Mapping[int, int]) -> None:
        self.model, self.graph, self.at_start = model, model.graph, at_start
        self.variables = model.events.discrete
        self._values: dict[int, Values] = {}
        leaves = (self.graph.node(HELD, k) for k in range(len(self.variables)))
        # Between events, a variable's previous value is its value.
        self.at_rest = Rewriter(
            self.graph, {self.graph.node(HELD, k, 1): v for k, v in enumerate(leaves)}
        )

    def values(self, k: int) -> Values:
        if k not in self._values:
            # One that depends on this variable in turn must assume nothing of it.
            self._values[k] = Values(None)
            self._values[k] = self._reached(k)
        return self._values[k]

    def _reached(self, k: int) -> Values:
        graph, variable = self.graph, self.variables[k]
        if variable.kind in ("Boolean", "end"):
            return Values((graph.zero, graph.one))
        if k not in self.at_start or variable.kind == "left limit":
            return Values(None)
        own, reached = (graph.node(HELD, k), graph.node(HELD, k, 1)), [self.at_start[k]]
        for value in reached:
            following = self._outcomes(Rewriter(graph, dict.fromkeys(own, value))(variable.update))
            if following is None or len(reached) > _MOST_VALUES:
                numbers = sorted(
                    (v for v in reached if v in graph.rational), key=graph.rational.__getitem__
                )
                return self._unbounded(k, numbers)
            reached += sorted(following.difference(reached))
        return Values(tuple(reached))

    def _outcomes(self, root: int) -> set[int] | None:
        """The constants that an update can give, whatever its conditions are."""
        graph, known = self.graph, dict[int, set[int] | None]()
        numbers = self._numbers(root)
        for node in graph.cone([root]):
            op, a, b = graph.nodes[node]
            outcomes: set[int] | None
            if node in graph.rational:
                outcomes = {graph.number(graph.rational[node])}
            elif op in RELATIONS:
                outcomes = {graph.zero, graph.one}
            elif op == HELD:
                # Its values are asked for only if they are used as more than a condition.
                outcomes = self._finite(a) if node in numbers else None
            elif op < NUMBER:
                outcomes = None if op in (JET, INPUT, TIME) else {node}
            elif op in (ARGUMENT, APPLY):
                outcomes = None
            elif op == CHOICE:
                outcomes = known[b]
            elif known[a] is None or (op >= ADD and known[b] is None):
                outcomes = None
            else:
                outcomes = self._combined(
                    op, known[a] or (), (known[b] or ()) if op >= ADD else [b]
                )
            known[node] = outcomes if outcomes is None or len(outcomes) <= _MOST_VALUES else None
        return known[root]

    def _finite(self, k: int) -> set[int] | None:
        finite = self.values(k).finite
        return None if finite is None else set(finite)

    def _combined(self, op: int, left: Iterable[int], right: Iterable[int]) -> set[int] | None:
        graph = self.graph
        if op == PAIR:
            return {*left, *right}
        try:
            nodes = [graph.node(op, a, b) for a, b in product(left, right)]
        except ZeroDivisionError:
            return None
        return {graph.number(graph.rational[k]) if k in graph.rational else k for k in nodes}

    def _numbers(self, root: int) -> set[int]:
        """The nodes whose values may reach the root's, which those in a condition do not."""
        nodes, reached = self.graph.nodes, [root]
        seen = {root}
        for node in reached:
            op, a, b = nodes[node]
            if op > NUMBER and op not in RELATIONS and node not in self.graph.rational:
                fresh = ({b} if op == CHOICE else {a, b} if op >= ADD else {a}) - seen
                reached += fresh
                seen |= fresh
        return seen

    def _unbounded(self, k: int, numbers: list[int]) -> Values:
        """A counter never passes its first value on one side, as induction shows."""
        graph, update = self.graph, self.variables[k].update
        before, ends = graph.node(HELD, k, 1), []
        for end, sign in ((numbers[:1], 1), (numbers[-1:], -1)):
            inside = [graph.scale(sign, graph.sub(before, value)) for value in end]
            beyond = [graph.scale(sign, graph.sub(value, update)) for value in end]
            holds = end and Facts(graph).require(">=", inside).require(">", beyond).is_refuted()
            ends.append(end[0] if holds else None)
        return Values(None, self._is_integer(k, set()), *ends)

    def _is_integer(self, k: int, assumed: set[int]) -> bool:
        graph, assumed = self.graph, assumed | {k}
        if k not in self.at_start:
            return False
        update = self.variables[k].update
        floors = [node for node in graph.cone([update]) if graph.nodes[node][0] == FLOOR]
        for node in {
            self.at_start[k],
            *self._numbers(Rewriter(graph, dict.fromkeys(floors, graph.one))(update)),
        }:
            op, a, _ = graph.nodes[node]
            if node in graph.rational:
                if graph.rational[node].denominator != 1:
                    return False
            elif op == HELD:
                if a not in assumed and not self._is_integer(a, assumed):
                    return False
            elif op not in (ADD, SUB, MUL, NAMED, PAIR, CHOICE, *RELATIONS):
                return False
        return True

    def definitions(self, roots: Iterable[int]) -> dict[int, int]:
        """For each variable behind the roots, the expression that it equals between events."""
        graph, definitions = self.graph, dict[int, int]()
        pending = graph.cone(self.at_rest.all(roots), range(HELD, HELD + 1))
        for leaf in pending:
            if leaf not in definitions:
                variable = self.variables[graph.nodes[leaf][1]]
                is_free = variable.kind in ("left limit", "end")
                definitions[leaf] = leaf if is_free else self.at_rest(variable.update)
                pending += graph.cone([definitions[leaf]], range(HELD, HELD + 1))
        return definitions

    def state(self, facts: Facts, roots: list[int]) -> None:
        """Add what is known of the variables behind the roots."""
        graph, definitions = self.graph, self.definitions(roots)
        facts.where_defined(graph.sub(leaf, value) for leaf, value in definitions.items())
        relations = graph.cone(
            [*self.at_rest.all(roots), *definitions.values()], range(LESS, LESS_NOW + 1)
        )
        for leaf in definitions:
            values = self.values(graph.nodes[leaf][1])
            if values.finite is not None:
                facts.one_of(leaf, values.finite)
                continue
            facts.require(">=", [graph.sub(leaf, low) for low in [values.low] if low is not None])
            facts.require(
                ">=", [graph.sub(high, leaf) for high in [values.high] if high is not None]
            )
            compared = (graph.nodes[k][1:] for k in relations if leaf in graph.nodes[k][1:])
            for side in {side for sides in compared for side in sides if side in graph.rational}:
                for below in (-1, 0) if values.is_integer else ():
                    step = floor(graph.rational[side]) + below
                    facts.not_between(leaf, step, step + 1)
