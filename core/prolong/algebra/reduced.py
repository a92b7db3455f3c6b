"""Cheap evidence that an ideal is radical, from its degree and a linear section."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import comb
from random import Random

from prolong.algebra.ideals import Algebra, is_whole
from prolong.algebra.polynomial import ONE, Poly, variables_of
from prolong.algebra.primes import random_prime

# Up to this many, an elimination costs less than importing NumPy.
_FEW_POINTS = 32


def is_certainly_radical(algebra: Algebra, basis: list[Poly], generators: Sequence[Poly]) -> bool:
    """True only with a proof. `basis` is the degrevlex basis of the generators.

    Either the initial ideal is squarefree, or the ideal is unmixed, as a finite one or a complete
    intersection is, and a linear section has as many distinct points as the ideal's degree.
    """
    leaders = algebra.leaders(basis)
    if is_whole(basis) or all(power == 1 for leader in leaders for power in leader.values()):
        return True
    codimension = len(algebra.variables) - len(algebra.independent(basis))
    spare = 1 + max(algebra.layout(basis)[0])
    if codimension == len(algebra.variables) and len(basis) > codimension + _FEW_POINTS // 2:
        section = Section(algebra, basis, codimension, spare)
        faithful = all(section.special) and section.algebra.leaders(section.special) == leaders
        if faithful and section.is_separated(section.special):
            return True
    if len(generators) != codimension:
        generators = minimal_generators(algebra, basis)[0]
    if len(generators) != codimension:
        return False
    # Simple points modulo a prime, at special parameters, lift to as many simple points.
    section = Section(algebra, generators, codimension, spare)
    return section.points == degree(leaders, codimension) and section.is_reduced()


def minimal_generators(
    algebra: Algebra,
    generators: Sequence[Poly],
    first: Sequence[Poly] = (),
    basis: Sequence[Poly] = (),
) -> tuple[list[Poly], list[Poly]]:
    """`first`, whose basis is given, then each generator that the earlier ones do not give.

    Simple generators are tried first. Also returns the basis of them all.
    """
    kept, basis = list(first), list(basis)
    rest = sorted(generators, key=lambda item: (item.total_degree(), len(item.terms)))
    while rest := [
        a for a, inside in zip(rest, algebra.contains(basis, rest), strict=True) if not inside
    ]:
        kept.append(rest.pop(0))
        basis = algebra.basis(kept)
    return kept, basis


def degree(leaders: list[dict[int, int]], codimension: int) -> int:
    """The degree of a monomial ideal, from the numerator of its Hilbert series."""
    numerator = _hilbert_numerator([Counter(leader) for leader in leaders])
    return abs(sum(value * comb(power, codimension) for power, value in numerator.items()))


def _hilbert_numerator(monomials: list[Counter[int]]) -> Counter[int]:
    """By the exact sequence of a pivot variable (Bigatti, 1997)."""
    result: Counter[int] = Counter()
    pending = [(monomials, 0)]
    while pending:
        ideal, shift = pending.pop()
        minimal: list[Counter[int]] = []
        for monomial in sorted(ideal, key=Counter.total):
            if not any(other <= monomial for other in minimal):
                minimal.append(monomial)
        uses = Counter(variable for monomial in minimal for variable in monomial)
        if max(uses.values(), default=1) > 1:
            pivot = Counter([uses.most_common(1)[0][0]])
            pending += [([*minimal, pivot], shift), ([m - pivot for m in minimal], shift + 1)]
            continue
        terms = Counter({shift: 1})
        for monomial in minimal:
            terms.subtract({power + monomial.total(): value for power, value in terms.items()})
        result.update(terms)
    return result


class Section:
    """A random linear section modulo a prime, at random values of the parameters.

    With as many planes as the ideal has dimensions, it meets each largest component in as many
    points as that component's degree.
    """

    def __init__(
        self, algebra: Algebra, polynomials: Sequence[Poly], codimension: int, unused: int
    ) -> None:
        self.random = Random(hash(tuple(polynomials[:20])))
        self.algebra = replace(
            algebra, prime=random_prime(min(28, algebra.engine.prime_bits), self.random), known=()
        )
        self.spare = unused
        self._values: dict[int, int] = {}
        self.special = self._specialised(polynomials)
        self.planes = [self._form() for _ in range(len(algebra.variables) - codimension)]

    def _specialised(self, polynomials: Sequence[Poly]) -> list[Poly]:
        for variable in variables_of(polynomials):
            if variable not in (*self.algebra.variables, *self._values):
                self._values[variable] = self.random.randrange(self.algebra.prime)
        prime, values = self.algebra.prime, self._values
        return [item.at(values, prime) if values else item.modulo(prime) for item in polynomials]

    def _form(self) -> Poly:
        terms = [ONE, *map(Poly.variable, self.algebra.variables)]
        return sum(
            (Poly.constant(self.random.randrange(self.algebra.prime)) * t for t in terms), Poly({})
        )

    @cached_property
    def basis(self) -> list[Poly]:
        return self.algebra.basis(self.special + self.planes)

    @cached_property
    def points(self) -> int:
        """How many there are, with multiplicity. 0 if they are not finitely many."""
        finite = not is_whole(self.basis) and not self.algebra.independent(self.basis)
        return (
            degree(self.algebra.leaders(self.basis), len(self.algebra.variables)) if finite else 0
        )

    def is_reduced(self) -> bool:
        """Whether a random form takes a different value at each point."""
        if self.points > _FEW_POINTS and self.is_separated(self.basis):
            return True
        line = self.algebra.ordered([self.spare])
        found = line.eliminate(
            [*self.basis, Poly.variable(self.spare) - self._form()], self.algebra.variables
        )
        if [item.degree(self.spare) for item in found] != [self.points]:
            return False
        return is_whole(line.basis([found[0], found[0].partial(self.spare)]))

    def is_separated(self, basis: Sequence[Poly]) -> bool:
        """Whether a reduced basis shows at once that the last variable tells its zeros apart."""
        from prolong.algebra.multiplication import last_variable_separates

        layout, ring = self.algebra.layout([])
        elements = [item.to_engine(layout) for item in basis]
        return last_variable_separates(elements, ring, self.random)
