"""Quotients of polynomials in lowest terms."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

from prolong.algebra.ideals import factorise
from prolong.algebra.polynomial import Poly, product
from prolong.algebra.rings import IdealEngine

# A number, and irreducible factors with their powers, which may be negative.
Factored = tuple[Fraction, Counter[Poly]]


def factored(engine: IdealEngine, products: Sequence[Iterable[tuple[Poly, int]]]) -> list[Factored]:
    """Each product of powers of nonzero polynomials, with equal factors cancelled."""
    listed = [list(powers) for powers in products]
    parts = list({part: None for powers in listed for part, _ in powers})
    factors = dict(zip(parts, factorise(engine, parts), strict=True))
    result = []
    for given in listed:
        number, powers = Fraction(1), Counter[Poly]()
        for part, times in given:
            unit = Fraction(part.terms[max(part.terms)])
            for factor, power in factors[part]:
                unit /= factor.terms[max(factor.terms)] ** power
                powers[factor] += power * times
            number *= unit**times
        result.append((number, powers))
    return result


def lowest_terms(engine: IdealEngine, top: Poly, below: Poly) -> tuple[Poly, Poly]:
    if not top:
        return top, Poly.constant(1)
    ((number, powers),) = factored(engine, [[(top, 1), (below, -1)]])
    return (
        product([Poly.constant(number.numerator), *(+powers).elements()]),
        product([Poly.constant(number.denominator), *(-powers).elements()]),
    )
