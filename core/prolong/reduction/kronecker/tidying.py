"""Expressions of a Kronecker form: in lowest terms where that is short, and else as programs."""

from collections.abc import Sequence

from prolong.algebra.expansion import Symbols, ordered_node
from prolong.algebra.fractions import lowest_terms
from prolong.algebra.ideals import Algebra, factorise
from prolong.algebra.polynomial import ONE, Budget, OverBudgetError, Poly, product
from prolong.algebra.rings import IdealEngine
from prolong.expressions.graph import Graph

_OPERATIONS = 50_000
# No longer program has been seen to multiply out within those.
_MOST_NODES = 3_000
# Longer sums are hard to read, and lose digits in floating point.
_SHORT = 40


class Tidier:
    """The last of the `leaves` is v. `is_plain` stays true while nothing is left as a program."""

    def __init__(self, engine: IdealEngine, graph: Graph, leaves: Sequence[int]) -> None:
        self.engine, self.graph, self.symbols = engine, graph, Symbols(graph)
        *states, self.v = map(self.symbols.index, leaves)
        self.algebra, self.is_plain = Algebra(engine, [[self.v], states]), True
        self._budget = Budget(20 * _OPERATIONS)

    def _expanded(self, node: int) -> tuple[Poly, Poly] | None:
        if len(self.graph.cone([node])) > _MOST_NODES:
            return None
        allowed = min(_OPERATIONS, self._budget.left)
        expander = self.symbols.expander(Budget(allowed))
        try:
            ((top, below),) = expander.quotients([node])
            return lowest_terms(self.engine, top, expander.multiplied(ONE, below))
        except OverBudgetError:
            return None
        finally:
            self._budget.left -= allowed - expander.budget.left

    def _is_short(self, *parts: Poly) -> bool:
        return sum(len(part.terms) for part in parts) <= _SHORT

    def _node(self, polynomial: Poly) -> int:
        return ordered_node(polynomial, self.algebra, self.symbols)

    def _kept(self, node: int) -> int:
        self.is_plain = False
        return node

    def quotient(self, node: int) -> int:
        found = self._expanded(node)
        if found is None or not self._is_short(*found):
            return self._kept(node)
        return self.graph.div(*map(self._node, found))

    def surface(self, node: int) -> tuple[int, list[int]]:
        """The hypersurface, and its simple factors that hold v, if it can be multiplied out."""
        found = self._expanded(node)
        if found is None:
            return self._kept(node), []
        every = factorise(self.engine, [found[0]])[0]
        factors = self.algebra.signed([f for f, power in every if power == 1 and f.degree(self.v)])
        whole = product(factors)
        if self._is_short(whole):
            return self._node(whole), list(map(self._node, factors))
        return self._kept(node), list(map(self._node, factors)) if len(factors) > 1 else [node]

    def factors(self, nodes: Sequence[int]) -> list[int]:
        """Distinct expressions that are all defined and nonzero only where the nodes are."""
        short, long = list[Poly](), list[int]()
        for node in nodes:
            found = self._expanded(node)
            if found is not None and self._is_short(*found):
                short += found
            else:
                long.append(self._kept(node))
        distinct = {factor: None for own in factorise(self.engine, short) for factor, _ in own}
        return [*map(self._node, self.algebra.signed(list(distinct))), *dict.fromkeys(long)]
