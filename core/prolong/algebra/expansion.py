"""Between the graph and polynomials: the only place where an expression is multiplied out."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction

from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import ONE, Budget, Poly
from prolong.expressions.graph import ADD, DIV, INPUT, JET, MUL, NAMED, POWER, SUB, TIME, Graph

# A numerator, and the factors of the denominator with their powers.
Quotient = tuple[Poly, Counter[Poly]]

_WHOLE: Counter[Poly] = Counter()


class Expander:
    """Multiplies nodes out, over Q or modulo a prime.

    `leaf` gives the polynomial for a leaf or a function. `denominators` collects all that was
    divided by.
    """

    def __init__(
        self, graph: Graph, leaf: Callable[[int], Poly], budget: Budget, prime: int = 0
    ) -> None:
        self.graph = graph
        self.leaf = leaf
        self.budget = budget
        self.prime = prime
        self.denominators: dict[Poly, None] = {}

    def numerators(self, roots: Sequence[int]) -> list[Poly]:
        return [top for top, _ in self.quotients(roots)]

    def quotients(self, roots: Sequence[int]) -> list[Quotient]:
        nodes, rational, prime = self.graph.nodes, self.graph.rational, self.prime
        done: dict[int, Quotient] = {}
        for node in self.graph.cone(roots):
            op, a, b = nodes[node]
            if node in rational:
                value = rational[node]
                if prime:
                    value = value.numerator * pow(value.denominator, -1, prime) % prime
                done[node] = Poly.constant(value), _WHOLE
            elif op in (ADD, SUB):
                done[node] = self._sum(done[a], done[b], op)
            elif op == MUL:
                done[node] = self._product(done[a], done[b])
            elif op == DIV:
                done[node] = self._product(done[a], self._inverse(done[b]))
            elif op == POWER:
                top, below = done[a] if b >= 0 else self._inverse(done[a])
                below = below and Counter({factor: k * abs(b) for factor, k in below.items() if b})
                done[node] = self._power(top, abs(b)), below
            else:
                done[node] = done[a] if op == NAMED else (self.leaf(node), _WHOLE)
        return [done[root] for root in roots]

    def _times(self, a: Poly, b: Poly) -> Poly:
        result = self.budget.product(a, b)
        return result.modulo(self.prime) if self.prime else result

    def _power(self, base: Poly, exponent: int) -> Poly:
        result = base if exponent else ONE
        for bit in bin(exponent)[3:]:
            result = self._times(result, result)
            if bit == "1":
                result = self._times(result, base)
            if not self.prime:
                self.budget.spend(
                    sum(v.numerator.bit_length() for v in result.terms.values()) // 64
                )
        return result

    def multiplied(self, top: Poly, factors: Counter[Poly]) -> Poly:
        for factor, power in factors.items():
            top = self._times(top, self._power(factor, power))
        return top

    def _sum(self, a: Quotient, b: Quotient, op: int) -> Quotient:
        (left, below), (right, other) = a, b
        if below or other:
            common = below | other
            left = self.multiplied(left, common - below)
            right = self.multiplied(right, common - other)
            below = common
        self.budget.spend(len(left.terms) // 8 + len(right.terms))
        result = left + right if op == ADD else left - right
        return result.modulo(self.prime) if self.prime else result, below

    def _product(self, a: Quotient, b: Quotient) -> Quotient:
        return self._times(a[0], b[0]), a[1] + b[1] if a[1] and b[1] else a[1] or b[1]

    def _inverse(self, quotient: Quotient) -> Quotient:
        top, below = quotient
        if not top:
            raise ZeroDivisionError
        if top.terms.keys() == {0}:
            value = top.terms[0]
            inverse = pow(value, -1, self.prime) if self.prime else 1 / Fraction(value)
            return self.multiplied(Poly.constant(inverse), below), _WHOLE
        self.denominators[top] = None
        return self.multiplied(ONE, below), Counter({top: 1})


class Symbols:
    """Numbers the leaves of a graph as polynomial variables, in the order they are met."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.leaves: list[int] = []
        self._index: dict[int, int] = {}

    def index(self, leaf: int) -> int:
        if leaf not in self._index:
            self._index[leaf] = len(self.leaves)
            self.leaves.append(leaf)
        return self._index[leaf]

    def fresh(self) -> int:
        """A variable that stands for no leaf."""
        self.leaves.append(self.graph.zero)
        return len(self.leaves) - 1

    def polynomial(self, leaf: int) -> Poly:
        return Poly.variable(self.index(leaf))

    def jet(self, unknown: int, order: int) -> int:
        return self.index(self.graph.node(JET, unknown, order))

    def __getitem__(self, variable: int) -> tuple[int, int, int]:
        return self.graph.nodes[self.leaves[variable]]

    def jets(self, polynomial: Poly) -> list[int]:
        """The variables of the polynomial that are derivatives of unknowns."""
        return [variable for variable in polynomial.variables() if self[variable][0] == JET]

    def expander(self, budget: Budget) -> Expander:
        return Expander(self.graph, self.polynomial, budget)

    def derivative(self, polynomial: Poly) -> Poly:
        """The total derivative with respect to time."""
        result = Poly({})
        for variable in polynomial.variables():
            op, a, b = self[variable]
            if op <= INPUT:
                rate = self.polynomial(self.graph.node(op, a, b + 1))
                result += polynomial.partial(variable) * rate
            elif op == TIME:
                result += polynomial.partial(variable)
        return result

    def node(self, polynomial: Poly) -> int:
        """The polynomial as a sum of monomials in the graph."""
        graph, variables = self.graph, polynomial.variables()
        result = graph.zero
        for powers, value in polynomial.to_engine(variables).items():
            term = graph.number(abs(value))
            for variable, power in zip(variables, powers, strict=True):
                term = graph.mul(term, graph.power(self.leaves[variable], power))
            result = graph.add(result, term) if value > 0 else graph.sub(result, term)
        return result


def ordered_node(polynomial: Poly, algebra: Algebra, symbols: Symbols) -> int:
    """Leading term first. In a term: the number, the parameters, then the variables by name."""
    graph = symbols.graph
    layout, ring = algebra.layout([polynomial])
    places = sorted(range(len(layout)), key=lambda k: (k < ring.variables, symbols[layout[k]]))
    terms = polynomial.to_engine(layout)
    result = graph.zero
    for powers in sorted(terms, key=ring.key, reverse=True):
        term = graph.number(abs(terms[powers]))
        for place in places:
            term = graph.mul(term, graph.power(symbols.leaves[layout[place]], powers[place]))
        result = graph.add(result, term) if terms[powers] > 0 else graph.sub(result, term)
    return result
