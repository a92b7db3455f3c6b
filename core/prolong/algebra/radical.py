"""The radical and the primes of an ideal in characteristic zero, from bases and factors.

The method is that of Gianni, Trager and Zacharias (1988): make free variables parameters, solve
the finite problem, and treat the locus where a leading coefficient vanishes apart.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from random import Random

from prolong.algebra.ideals import Algebra, factorise, is_whole
from prolong.algebra.polynomial import ONE, Poly, variables_of
from prolong.algebra.reduced import is_certainly_radical
from prolong.algebra.rings import IdealEngine, Polynomial, Ring


def radical(engine: IdealEngine, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]:
    layout = list(range(ring.variables + ring.parameters))
    remaining = iter(layout)
    blocks = [[next(remaining) for _ in range(size)] for size in ring.blocks]
    algebra = Algebra(engine, blocks, known=list(remaining))
    graded = algebra.ordered(algebra.variables)
    given = [Poly.from_engine(item, layout) for item in polynomials]
    basis = graded.basis(given)
    if not is_certainly_radical(graded, basis, given):
        basis = intersection(graded, primes(graded, basis))
    return [item.to_engine(layout) for item in algebra.basis(basis)]


def _spare(algebra: Algebra, polynomials: Sequence[Poly]) -> int:
    return 1 + max([*algebra.variables, *algebra.known, *variables_of(polynomials)])


def intersection(algebra: Algebra, ideals: Sequence[Sequence[Poly]]) -> list[Poly]:
    result = list(ideals[0]) if ideals else [ONE]
    for other in ideals[1:]:
        spare = _spare(algebra, [*result, *other])
        z = Poly.variable(spare)
        mixed = [z * item for item in result] + [(ONE - z) * item for item in other]
        result = algebra.eliminate(mixed, [spare])
    return result


def primes(algebra: Algebra, polynomials: Sequence[Poly]) -> list[list[Poly]]:
    """The bases of the minimal primes."""
    found: list[list[Poly]] = []
    pending = [list(polynomials)]
    variables = set(algebra.variables)

    def covered(basis: Sequence[Poly], known: Sequence[list[Poly]]) -> bool:
        return any(all(algebra.contains(basis, prime)) for prime in known)

    while pending:
        basis = algebra.basis(pending.pop())
        if is_whole(basis) or covered(basis, found):
            continue
        for factors in factorise(algebra.engine, basis):
            own = [
                (factor, power) for factor, power in factors if variables & set(factor.variables())
            ]
            if sum(power for _, power in own) > 1:
                pending += [[*basis, factor] for factor, _ in own]
                break
        else:
            generic, leading = _generic_primes(algebra, basis)
            found += generic
            pending += [[*basis, factor] for factor in leading]
    distinct = list({tuple(prime): prime for prime in found}.values())
    return [
        prime for prime in distinct if not covered(prime, [o for o in distinct if o is not prime])
    ]


def _generic_primes(algebra: Algebra, basis: list[Poly]) -> tuple[list[list[Poly]], list[Poly]]:
    """The primes on which some free variables stay free, and factors that hold the other zeros."""
    free = algebra.independent(basis)
    bound = [variable for variable in algebra.variables if variable not in free]
    if not bound:
        return [[]], []
    finite, mixed = algebra.ordered(bound), algebra.ordered(bound, free)
    extended = mixed.basis(basis)
    contracted = []
    for ideal in maximal_ideals(finite, finite.basis(extended)):
        for factor in _leading_factors(finite, ideal, free):
            ideal = algebra.saturate(ideal, factor)
        contracted.append(algebra.basis(ideal))
    if contracted == [basis]:
        return contracted, []
    return contracted, _leading_factors(finite, extended, free)


def _leading_factors(finite: Algebra, basis: Sequence[Poly], free: Sequence[int]) -> list[Poly]:
    coefficients = finite.leading_coefficients(basis)
    factors = {f: None for found in factorise(finite.engine, coefficients) for f, _ in found}
    return [factor for factor in factors if set(factor.variables()) & set(free)]


def quotient_dimension(algebra: Algebra, basis: Sequence[Poly]) -> int:
    """The number of zeros, with multiplicity, of a basis that has finitely many."""
    variables = algebra.variables
    leaders = [[leader.get(v, 0) for v in variables] for leader in algebra.leaders(basis)]
    total, layer = 0, {(0,) * len(variables)}
    while layer := {m for m in layer if not any(all(map(int.__le__, a, m)) for a in leaders)}:
        total += len(layer)
        layer = {(*m[:k], m[k] + 1, *m[k + 1 :]) for m in layer for k in range(len(m))}
    return total


def _separating_forms(variables: Sequence[int]) -> Iterator[Poly]:
    yield from map(Poly.variable, reversed(variables))
    random = Random(0)
    for size in count(3):
        terms = (Poly.constant(random.randrange(1, size**2)) * Poly.variable(v) for v in variables)
        yield sum(terms, Poly({}))


def maximal_ideals(algebra: Algebra, basis: list[Poly]) -> list[list[Poly]]:
    """The maximal ideals over a basis with finitely many zeros.

    A form's minimal polynomial either factors, which splits the ideal, or proves it maximal by
    having the degree of the quotient. After the variables' own, the ideal is radical (Seidenberg).
    """
    if is_whole(basis):
        return []
    size, spare = quotient_dimension(algebra, basis), _spare(algebra, basis)
    forms = _separating_forms(algebra.variables)
    while size > 1:
        form = next(forms)
        extended = algebra.ordered(algebra.variables, [spare])
        (minimal,) = extended.eliminate([*basis, Poly.variable(spare) - form], algebra.variables)
        factors = [
            pair for pair in factorise(algebra.engine, [minimal])[0] if pair[0].degree(spare)
        ]
        if sum(power for _, power in factors) > 1:
            parts = (algebra.basis([*basis, f.composed(spare, form)]) for f, _ in factors)
            return [ideal for part in parts for ideal in maximal_ideals(algebra, part)]
        if minimal.degree(spare) == size:
            break
    return [basis]
