"""The completion of Pritchard and Sit [PS]: prolong the constraints until nothing new follows."""

from collections.abc import Sequence
from math import prod

from prolong.algebra.functions import Atom
from prolong.algebra.ideals import Algebra, is_whole
from prolong.algebra.polynomial import ONE, Budget, Poly, variables_of
from prolong.algebra.reduced import Section, is_certainly_radical, minimal_generators
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.search import no_solution
from prolong.expressions.graph import JET
from prolong.host import progress
from prolong.solutions.system import System

_EXPANSION = 50_000_000
_HIGHEST_DEGREE = 128


class Completion:
    """The ideal J of a system, in states X and in the variables P that are eliminated.

    X holds the derivatives below order e, and the functions of those. P holds the derivatives of
    order e, the functions of those, the rates of the functions in X, and an inverse of each
    denominator.
    """

    def __init__(self, system: System, e: int) -> None:
        self.system = system
        self.form = form = PolynomialForm(system, Budget(_EXPANSION))
        self.symbols = symbols = form.symbols
        graph, n = system.graph, system.unknowns
        self.atoms: list[Atom] = [
            atom for atom in form.functions.atoms
            if all(graph.nodes[jet][2] < e for jet in graph.jets(atom.argument))
        ]  # fmt: skip
        jets = [symbols.jet(j, order) for order in reversed(range(e)) for j in range(n)]
        self.states = jets + [symbols.index(leaf) for atom in self.atoms for leaf in atom.unknowns]
        self.rates = [symbols.jet(j, e) for j in range(n)]
        expanded = dict(zip(form.nodes, form.equations, strict=True))
        self.written = form.equations[: len(system.equations)]
        self.identities = [
            expanded[a.identity] for a in form.functions.atoms if a.identity is not None
        ]
        self.inverses = [symbols.fresh() for _ in form.nonzero]
        self.given = [
            *self.written,
            *self.identities,
            *(expanded[rate] for atom in self.atoms for rate in atom.rates),
            *(
                Poly.variable(z) * item - ONE
                for z, item in zip(self.inverses, form.nonzero, strict=True)
            ),
        ]
        self.algebra = Algebra(system.space.engine, [self.states])
        # A few generators of the constraints so far, and their reduced basis.
        self.generators: list[Poly] = []
        self.basis: list[Poly] = []
        self._radical = True

    @property
    def ideal(self) -> list[Poly]:
        """J, with the constraints so far and their prolongations."""
        return [*self.given, *self.generators, *map(self.symbols.derivative, self.generators)]

    def eliminated(self, ideal: Sequence[Poly]) -> list[int]:
        held = (
            v for v in variables_of(ideal) if self.symbols[v][0] == JET and v not in self.states
        )
        return list(dict.fromkeys([*self.inverses, *self.rates, *held]))

    def prolong(self) -> bool:
        """One step of [PS]: the radical of J ∩ K[X] is the constraints. False if none is new."""
        progress.report(f"eliminating, with {len(self.generators)} constraints so far")
        ideal = self._explicit(self.ideal)
        found = self.algebra.eliminate(ideal, self.eliminated(ideal))
        if not self._extend(found):
            return False
        self._take_radical()
        return True

    def run(self) -> None:
        """Reach the fixed point by the cheapest steps, which need not be those of [PS]."""
        while True:
            grown = True
            while grown:
                progress.report(f"prolonging, with {len(self.generators)} constraints so far")
                low, rest = self._split(self.ideal)
                grown = self._extend(low)
            if not self._take_radical() and (self._holds_at_rest(rest) or not self.prolong()):
                return

    def _holds_at_rest(self, rest: list[Poly]) -> bool:
        """Whether the constraints imply `rest` once P is zero. Then elimination can add nothing."""
        for variable in self.eliminated(rest):
            rest = [item.composed(variable, Poly({})) for item in rest]
        return not rest or all(self.algebra.contains(self.basis, rest))

    def _explicit(self, ideal: list[Poly]) -> list[Poly]:
        """Without the variables of P that one of the polynomials gives explicitly."""
        for variable in self.eliminated(ideal):
            unknown = {*self.states, *self.eliminated(ideal)}
            explicit = [
                item
                for item in ideal
                if item.degree(variable) == 1
                and not unknown.intersection(item.split(variable, 1)[0].variables())
            ]
            if explicit:
                pivot = min(explicit, key=lambda item: len(item.terms))
                ideal = [
                    rest for item in ideal if (rest := item.remainder(pivot, variable, Budget()))
                ]
        return ideal

    def _extend(self, constraints: list[Poly]) -> bool:
        inside = self.algebra.contains(self.basis, constraints)
        new = [item for item, known in zip(constraints, inside, strict=True) if not known]
        if not new:
            return False
        self.generators, self.basis = minimal_generators(
            self.algebra, new, self.generators, self.basis
        )
        self._radical = False
        if is_whole(self.basis):
            raise no_solution(self.system)
        return True

    def _take_radical(self) -> bool:
        """Whether the radical was larger."""
        if self._radical:
            return False
        progress.report("taking the radical")
        self._radical = True
        if is_certainly_radical(self.algebra, self.basis, self.generators):
            return False
        basis = self.algebra.radical(self.basis)
        if all(self.algebra.contains(self.basis, basis)):
            return False
        self.generators, self.basis = minimal_generators(self.algebra, basis)
        return True

    def large_intersection(self) -> list[Poly] | None:
        """Generators of the constraints, if they are a complete intersection of very high degree.

        Such an ideal has no Gröbner basis small enough to compute, or to read. The constraints
        that explicit substitution finds are all there are, and radical, if on a random section
        they have simple zeros at which the rest of J can be solved.
        """
        generators: list[Poly] = []
        while len(generators) <= len(self.states):
            low, rest = self._split(
                [*self.given, *generators, *map(self.symbols.derivative, generators)]
            )
            if not (new := [item for item in dict.fromkeys(low) if item not in generators]):
                if prod(item.total_degree() for item in generators) <= _HIGHEST_DEGREE:
                    return None
                progress.report("checking the constraints on a random section")
                section = Section(self.algebra, generators, len(generators), self.symbols.fresh())
                others = [v for v in self.eliminated(rest) if v in variables_of(rest)]
                large = section.points > _HIGHEST_DEGREE
                return (
                    generators
                    if large and section.lifts(rest, others) and section.is_reduced()
                    else None
                )
            generators += new
        return None

    def _split(self, ideal: list[Poly]) -> tuple[list[Poly], list[Poly]]:
        """After explicit substitution: the polynomials in X alone, and the others."""
        ideal = self._explicit(ideal)
        unwanted = set(self.eliminated(ideal))
        rest = [item for item in ideal if unwanted.intersection(item.variables())]
        return [item.primitive() for item in ideal if item and item not in rest], rest

    def node(self, polynomial: Poly, algebra: Algebra | None = None) -> int:
        """The polynomial as an expression in the model's own functions."""
        return self.form.ordered(polynomial, self.canonical(algebra or self.algebra, [polynomial]))

    def canonical(self, algebra: Algebra, polynomials: Sequence[Poly]) -> Algebra:
        """The algebra with its parameters in an order that does not depend on the route."""
        others = sorted(
            set(variables_of(polynomials)) - set(algebra.variables), key=self.symbols.__getitem__
        )
        return Algebra(algebra.engine, algebra.blocks, known=others)

    @property
    def certain(self) -> bool:
        """Whether the engine proves its bases in the plainest ring that may have been used."""
        return self.algebra.engine.proves(self.algebra.layout([])[1])
