"""The completion of Pritchard and Sit [PS]: prolong the constraints until nothing new follows."""

from collections.abc import Sequence
from copy import copy

from prolong.algebra.admission import Metered
from prolong.algebra.functions import Atom
from prolong.algebra.ideals import Algebra, is_whole
from prolong.algebra.polynomial import ONE, Budget, Poly, variables_of
from prolong.algebra.reduced import is_certainly_radical, minimal_generators
from prolong.completion.explicit import Traced, without_explicit
from prolong.components.polynomial_form import PolynomialForm
from prolong.components.search import no_solution
from prolong.expressions.graph import JET
from prolong.host import progress
from prolong.solutions.system import System

_EXPANSION = 50_000_000
# The operations that each pair of variables counts for, before any work.
_PAIR = 5


class Completion:
    """The ideal J of a system, in states X and in the variables P that are eliminated.

    X holds the derivatives below order e, and the functions of those. P holds the derivatives of
    order e, the functions of those, the rates of the functions in X, and an inverse of each
    denominator. `unknowns` are those of the system, if it is an independent part of a model.
    """

    def __init__(
        self,
        system: System,
        e: int,
        unknowns: Sequence[int] | None = None,
        budget: float | None = None,
    ) -> None:
        self.system, graph = system, system.graph
        unknowns = range(system.unknowns) if unknowns is None else unknowns
        # An operation on terms takes longer the more variables there are.
        amount = None if budget is None else budget / (1 + len(unknowns) * e // 40)
        self.budget = Budget() if amount is None else Budget(amount)
        self.budget.spend((len(unknowns) * e) ** 2 * _PAIR)
        self.form = form = PolynomialForm(system, Budget(_EXPANSION if amount is None else amount))
        self.symbols = symbols = form.symbols
        self.atoms: list[Atom] = [
            atom for atom in form.functions.atoms
            if all(graph.nodes[jet][2] < e for jet in graph.jets(atom.argument))
        ]  # fmt: skip
        jets = [symbols.jet(j, order) for order in reversed(range(e)) for j in unknowns]
        self.states = jets + [symbols.index(leaf) for atom in self.atoms for leaf in atom.unknowns]
        self.rates = [symbols.jet(j, e) for j in unknowns]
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
        engine = system.space.engine
        self.algebra = Algebra(
            engine if budget is None else Metered(engine, Budget(budget)), [self.states]
        )
        # A few generators of the constraints so far, and their reduced basis.
        self.generators: list[Poly] = []
        self.basis: list[Poly] = []
        self._radical = True

    @property
    def ideal(self) -> list[Poly]:
        """J, with the constraints so far and their prolongations."""
        return [*self.given, *self.generators, *map(self.symbols.derivative, self.generators)]

    def eliminated(self, ideal: Sequence[Poly]) -> list[int]:
        states = set(self.states)
        held = (v for v in variables_of(ideal) if self.symbols[v][0] == JET and v not in states)
        return list(dict.fromkeys([*self.inverses, *self.rates, *held]))

    def constrained(self, constraints: list[Poly]) -> list[Poly]:
        """The basis of the constraints on those solutions that satisfy some more."""
        other = copy(self)
        other.given = [*self.given, *constraints]
        other.run()
        return other.basis

    def foresee(self, constraints: list[Poly], budget: float) -> None:
        """Raise `OverBudgetError` now if a basis of these, which will be reached, is too dear."""
        layout, ring = self.algebra.layout(constraints)
        given = [item.to_engine(layout) for item in constraints]
        Metered(self.system.space.engine, Budget(budget)).admit(given, ring)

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

    def traced(self, ideal: Sequence[Traced]) -> list[Traced]:
        """Without the variables of P that one of the polynomials gives explicitly."""
        unwanted = self.eliminated([item for item, _ in ideal])
        return without_explicit(ideal, unwanted, self.states, self.budget)

    def _explicit(self, ideal: list[Poly]) -> list[Poly]:
        return [item for item, _ in self.traced([(item, frozenset()) for item in ideal])]

    def _extend(self, constraints: list[Poly]) -> bool:
        old, algebra = set(self.generators), self.algebra
        constraints = [item for item in dict.fromkeys(constraints) if item not in old]
        inside = algebra.contains(self.basis, constraints)
        new = [item for item, known in zip(constraints, inside, strict=True) if not known]
        if not new:
            return False
        every = self.generators + new
        basis = algebra.basis(every) if len(every) <= len(self.states) else None
        # No fewer generators than its codimension give an ideal.
        if basis and (is_whole(basis) or self._codimension(basis) == len(every)):
            self.generators, self.basis = every, basis
        else:
            self.generators, self.basis = minimal_generators(
                algebra, new, self.generators, self.basis
            )
        self._radical = False
        if is_whole(self.basis):
            raise no_solution(self.system)
        return True

    def _codimension(self, basis: list[Poly]) -> int:
        return len(self.states) - len(self.algebra.independent(basis))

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

    def _split(self, ideal: list[Poly]) -> tuple[list[Poly], list[Poly]]:
        """After explicit substitution: the polynomials in X alone, and the others."""
        ideal = self._explicit(ideal)
        unwanted = set(self.eliminated(ideal))
        low = [item.primitive() for item in ideal if item and unwanted.isdisjoint(item.variables())]
        return low, [item for item in ideal if unwanted.intersection(item.variables())]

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
