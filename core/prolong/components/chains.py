"""Every solution of a small system, as differential triangular sets.

This is Ritt's decomposition with factorisation, in the form of Boulier, Lazard, Ollivier and
Petitot (Rosenfeld-Gröbner, 1995). Each solution satisfies the equations of some chain, and
none of its inequations.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import prod
from random import Random

from prolong.algebra.expansion import Symbols
from prolong.algebra.ideals import Algebra, factorise, is_whole
from prolong.algebra.polynomial import Budget, Poly, variables_of
from prolong.algebra.radical import maximal_ideals, quotient_dimension
from prolong.interface import Engine

# (unknown, order) -> its rank. A derivative must outrank what it is derived from.
Ranking = Callable[[int, int], tuple[int, ...]]

_COST_OF_A_STEP = 150
# Of the nonlinear links of a chain that is tested for factors, and of one that is split.
_HIGHEST_DEGREE = 8
_MOST_TERMS = 40


@dataclass
class Chain:
    """Unknown -> (the leading variable, the equation), and factors that do not vanish."""

    links: dict[int, tuple[int, Poly]] = field(default_factory=dict)
    nonzero: tuple[Poly, ...] = ()

    @property
    def equations(self) -> list[Poly]:
        return [polynomial for _, polynomial in self.links.values()]


class Decomposer:
    def __init__(self, engine: Engine, symbols: Symbols, ranking: Ranking, budget: Budget) -> None:
        self.engine = engine
        self.symbols = symbols
        self.ranking = ranking
        self.budget = budget
        # Set this to a dictionary to collect the factors of all that was divided by.
        self.assumed: dict[Poly, None] | None = None
        self._factors: dict[Poly, list[Poly]] = {}
        self.derivatives: dict[Poly, Poly] = {}

    def rank(self, variable: int) -> tuple[int, ...]:
        return self.ranking(*self.symbols[variable][1:])

    def leaders(self, chain: Chain) -> list[int]:
        return sorted((leader for leader, _ in chain.links.values()), key=self.rank, reverse=True)

    def factors(self, polynomial: Poly) -> list[Poly]:
        """The distinct irreducible factors that hold an unknown."""
        polynomial = polynomial.primitive()
        if polynomial not in self._factors:
            found = [polynomial]
            if polynomial.total_degree() > 1 and (
                self.symbols.jets(polynomial) or self.assumed is not None
            ):
                self.budget.spend(len(polynomial.terms) * polynomial.total_degree() ** 2)
                found = [factor for factor, _ in factorise(self.engine, [polynomial])[0]]
            if self.assumed is not None:
                self.assumed |= {factor: None for factor in found if factor.variables()}
            self._factors[polynomial] = [factor for factor in found if self.symbols.jets(factor)]
        return self._factors[polynomial]

    def remainder(self, polynomial: Poly, chain: Chain) -> Poly:
        """Ritt's reduction: zero for exactly what vanishes on all of the chain's solutions."""
        symbols = self.symbols
        while True:
            reducible = []
            for variable in symbols.jets(polynomial):
                _, unknown, order = symbols[variable]
                if unknown in chain.links:
                    leader, link = chain.links[unknown]
                    times = order - symbols[leader][2]
                    if times > 0 or (
                        not times and polynomial.degree(leader) >= link.degree(leader)
                    ):
                        reducible.append((self.rank(variable), variable, times, link))
            if not reducible:
                return polynomial
            _, variable, times, link = max(reducible, key=lambda item: item[0])
            for _ in range(times):
                if link not in self.derivatives:
                    self.derivatives[link] = symbols.derivative(link)
                link = self.derivatives[link]
            polynomial = polynomial.remainder(link, variable, self.budget)

    def chains(
        self,
        equations: Sequence[Poly],
        nonzero: Sequence[Poly],
        vanishes: Callable[[Poly], bool] | None = None,
    ) -> Iterator[Chain]:
        """Some chains may have no solution. With `vanishes`, only the cases of one solution
        are taken.
        """
        known = tuple(factor for item in nonzero for factor in self.factors(item))
        pending = [(list(equations), Chain({}, known))]
        while pending:
            todo, chain = pending.pop()
            self.budget.spend(_COST_OF_A_STEP + 5 * len(todo))
            if vanishes is not None and any(map(vanishes, chain.nonzero)):
                continue
            if not todo:
                reduced = [self.remainder(item, chain) for item in chain.nonzero]
                if all(reduced):
                    kept = {factor: None for item in reduced for factor in self.factors(item)}
                    yield Chain(chain.links, tuple(kept))
                continue
            todo = sorted(todo, key=self._size)
            rest = self.remainder(todo[0], chain)
            if not rest:
                pending.append((todo[1:], chain))
                continue
            factors = [factor for factor in self.factors(rest) if factor not in chain.nonzero]
            for index, factor in reversed(list(enumerate(factors))):
                apart = Chain(chain.links, (*chain.nonzero, *factors[:index]))
                if vanishes is None or vanishes(factor):
                    pending += self._cases(todo[1:], apart, factor)

    def _size(self, polynomial: Poly) -> tuple[object, ...]:
        return max(map(self.rank, self.symbols.jets(polynomial)), default=()), len(polynomial.terms)

    def _cases(
        self, todo: list[Poly], chain: Chain, equation: Poly
    ) -> list[tuple[list[Poly], Chain]]:
        """The initial vanishes, or else the separant does, or else the equation joins the chain."""
        leader = max(self.symbols.jets(equation), key=self.rank)
        _, unknown, order = self.symbols[leader]
        degree = equation.degree(leader)
        initial, tail = equation.split(leader, degree)
        separant = equation.partial(leader)
        lowered = Poly.constant(degree) * equation - Poly.variable(leader) * separant
        cases = []
        nonzero = chain.nonzero
        for condition, remains in ((initial, tail), (separant, lowered)):
            if new := [factor for factor in self.factors(condition) if factor not in nonzero]:
                cases.append(([*todo, condition, remains], Chain(chain.links, nonzero)))
                nonzero = (*nonzero, *new)
        links, again = {}, []
        for other, (variable, link) in chain.links.items():
            held = (self.symbols[jet] for jet in self.symbols.jets(link))
            if link.degree(leader) >= degree or any(j == unknown and q > order for _, j, q in held):
                again.append(link)
            else:
                links[other] = variable, link
        links[unknown] = leader, equation
        return [*cases, ([*todo, *again], Chain(links, nonzero))]

    def algebra(self, chain: Chain) -> Algebra:
        """The leaders in lex order. The other jets are free on the chain: parameters."""
        # A parameter that nothing holds asks for a certain basis, where an engine has two kinds.
        spare = [self.symbols.index(self.symbols.graph.one)]
        return Algebra(self.engine, [[leader] for leader in self.leaders(chain)], known=spare)

    def ideal(self, chain: Chain) -> list[Poly]:
        """The basis of the chain's equations with its inequations inverted: finite and radical."""
        algebra = self.algebra(chain)
        basis = algebra.basis(chain.equations)
        for factor in chain.nonzero:
            held = set(factor.variables()) & set(algebra.variables)
            if held and not is_whole(basis) and not is_whole(algebra.basis([*basis, factor])):
                basis = algebra.saturate(basis, factor)
        return basis

    def is_empty(self, chain: Chain) -> bool:
        """By Rosenfeld's lemma, a chain has a solution as soon as it has an algebraic one."""
        if all(link.degree(leader) == 1 for leader, link in chain.links.values()):
            return False
        return is_whole(self.ideal(chain))

    def irreducible_parts(self, chain: Chain) -> list[Chain] | None:
        """None if the degrees are too high to tell.

        Each equation is irreducible, but two together may not be, as x² = t and y² = 4t show.
        """
        curved = {j: pair for j, pair in chain.links.items() if pair[1].degree(pair[0]) > 1}
        if len(curved) < 2 or self._is_prime(Chain(curved)):
            return [chain]
        for pair in combinations(curved, 2):
            tower = Chain({j: curved[j] for j in pair})
            others = {leader for j, (leader, _) in curved.items() if j not in pair}
            small = sum(len(link.terms) for link in tower.equations) <= _MOST_TERMS
            if small and others.isdisjoint(variables_of(tower.equations)) and _degree(tower) <= 4:
                ideals = [] if self._is_prime(tower) else self._maximal_ideals(tower)
                if len(ideals) > 1:
                    rest = [link for j, (_, link) in chain.links.items() if j not in pair]
                    parts = [c for own in ideals for c in self.chains(own + rest, chain.nonzero)]
                    found = list(map(self.irreducible_parts, parts))
                    return None if None in found else [c for own in found for c in own or ()]
        return None

    def _maximal_ideals(self, tower: Chain) -> list[list[Poly]]:
        return maximal_ideals(self.algebra(tower), self.ideal(tower))

    def _is_prime(self, tower: Chain) -> bool:
        """False if that is not shown. What splits also splits over each point of the free jets."""
        fibre, degree = Algebra(self.engine, [self.leaders(tower)]), _degree(tower)
        free = sorted(set(variables_of(tower.equations)) - set(fibre.variables))
        for draw in map(Random, range(2 * (degree <= _HIGHEST_DEGREE))):
            values = {variable: draw.randint(-99, 99) for variable in free}
            basis = fibre.basis([link.at(values) for link in tower.equations])
            if not is_whole(basis) and not fibre.independent(basis):
                found = maximal_ideals(fibre, basis)
                if [quotient_dimension(fibre, ideal) for ideal in found] == [degree]:
                    return True
        return False


def _degree(chain: Chain) -> int:
    return prod(link.degree(leader) for leader, link in chain.links.values())
