"""A system multiplied out: polynomial equations and inequations in jets and atoms."""

from collections.abc import Callable, Iterator
from functools import cache

from prolong.algebra.expansion import Symbols, ordered_node
from prolong.algebra.functions import AlgebraicForm
from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import Budget, Poly
from prolong.components.chains import Chain, Decomposer, Ranking
from prolong.components.sampling import Component
from prolong.errors import NoSolutionError, UnableError
from prolong.index.tangent import WitnessTangent
from prolong.solutions.system import System
from prolong.structure.offsets import highest_orders


class PolynomialForm:
    """`also` holds more expressions, whose functions must be known to the form."""

    def __init__(self, system: System, budget: Budget, also: list[int] | None = None) -> None:
        self.system = system
        self.budget = budget
        everything = system.equations + system.nonzero + system.questions + (also or [])
        self.functions = AlgebraicForm(system.graph, everything, system.unknowns)
        self.symbols = Symbols(system.graph)
        definitions = (e for atom in self.functions.atoms for e in (atom.identity, *atom.rates))
        self.nodes = self.functions.rewrite(system.equations) + [
            e for e in definitions if e is not None
        ]
        expander = self.symbols.expander(budget)
        try:
            self.equations = [item.primitive() for item in expander.numerators(self.nodes)]
            hidden = expander.numerators(self.functions.rewrite(system.nonzero))
            if not all(hidden):
                raise ZeroDivisionError
        except ZeroDivisionError:
            raise NoSolutionError(
                f"{system.model.name}: the model has no solution: a denominator is always zero."
            ) from None
        exponentials = map(self.symbols.polynomial, self.functions.nonzero)
        self.nonzero = [*expander.denominators, *hidden, *exponentials]

    def expand(self, nodes: list[int]) -> list[Poly]:
        """The numerators of more expressions."""
        return self.symbols.expander(self.budget).numerators(self.functions.rewrite(nodes))

    def restore(self, polynomials: list[Poly]) -> list[int]:
        return self.functions.restore([self.symbols.node(item) for item in polynomials])

    def ordered(self, polynomial: Poly, algebra: Algebra) -> int:
        """As `restore`, with the terms in the algebra's order."""
        return self.functions.restore([ordered_node(polynomial, algebra, self.symbols)])[0]

    def algebraic(self, polynomials: list[Poly]) -> tuple[AlgebraicForm, list[int]]:
        return self.functions, [self.symbols.node(item) for item in polynomials]

    def decomposer(self, ranking: Ranking | None = None) -> Decomposer:
        """By default each unknown is measured from its own order, which keeps the chains small.

        Functions of time alone rank below every unknown.
        """
        orders = highest_orders(self.system.graph, self.system.graph.jets(*self.nodes))
        graph = self.system.graph
        known = [atom for atom in self.functions.atoms if not graph.jets(atom.argument)]
        lowest = {graph.nodes[leaf][1] for atom in known for leaf in atom.unknowns}
        ranking = ranking or (
            lambda j, order: (j not in lowest, order - orders.get(j, 0), -order, j)
        )
        decomposer = Decomposer(self.system.space.engine, self.symbols, ranking, self.budget)
        # c' = -s·u' stands in for the derivative of s² + c² = 1, and spares multiplying by c.
        expanded = dict(zip(self.nodes, self.equations, strict=True))
        for atom in known:
            if atom.kind == "angle" and atom.identity is not None:
                sine, cosine = map(self.symbols.index, atom.unknowns)
                if decomposer.rank(cosine) > decomposer.rank(sine):
                    decomposer.derivatives[expanded[atom.identity]] = expanded[atom.rates[1]]
        return decomposer

    def chains(self, decomposer: Decomposer) -> Iterator[Chain]:
        return decomposer.chains(self.equations, self.nonzero)

    def vanishing_on(self, component: Component) -> Callable[[Poly], bool]:
        tangent = component.tangent
        assert isinstance(tangent, WitnessTangent)

        @cache
        def vanishes(polynomial: Poly) -> bool:
            (jet,) = tangent.jets(self.restore([polynomial]), 1)
            return tangent.witness.point.arithmetic.is_zero(jet[0])

        return vanishes

    def chain_through(self, decomposer: Decomposer, component: Component) -> Chain:
        """The one chain that holds a component. Its witness says which way each case goes."""
        for chain in decomposer.chains(self.equations, self.nonzero, self.vanishing_on(component)):
            return chain
        raise UnableError(f"{self.system.model.name}: the functions of the model hide an identity.")

    def is_inconsistent(self) -> bool:
        decomposer = self.decomposer()
        return all(map(decomposer.is_empty, self.chains(decomposer)))
