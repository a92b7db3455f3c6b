"""The zeros of a finite polynomial system in a prime field."""

from collections.abc import Iterator, Sequence
from random import Random

from prolong.algebra.ideals import Algebra, is_whole
from prolong.algebra.polynomial import Poly
from prolong.algebra.rings import IdealEngine, Ring


class DegenerateError(Exception):
    """The system is not a finite set of simple points over the algebraic closure."""


def simple_roots(engine: IdealEngine, polynomial: Poly, variable: int, prime: int) -> list[int]:
    terms = polynomial.to_engine([variable])
    degree = polynomial.degree(variable)
    if degree == 0:
        raise DegenerateError
    factors = [(terms, 1)] if degree == 1 else engine.factor([terms], Ring((1,), 0, prime))[0]
    if all(power > 1 for _, power in factors):
        raise DegenerateError
    return sorted(
        -factor.get((0,), 0) * pow(factor[1,], -1, prime) % prime
        for factor, power in factors
        if power == 1 and max(factor) == (1,)
    )


def zeros(
    engine: IdealEngine,
    polynomials: Sequence[Poly],
    variables: Sequence[int],
    prime: int,
    random: Random,
) -> Iterator[dict[int, int]]:
    """The zeros in random order, by a lex basis and the roots of its last element."""
    *others, last = variables
    if others or len(polynomials) != 1:
        # The lex basis of a curve may take hours, and a graded one tells a curve at once.
        graded = Algebra(engine, [variables], prime)
        basis = graded.basis(polynomials)
        if is_whole(basis) or graded.independent(basis):
            raise DegenerateError
        polynomials = graded.ordered(*([variable] for variable in variables)).basis(basis)
    roots = simple_roots(engine, polynomials[0], last, prime)
    random.shuffle(roots)
    for root in roots:
        rest = [item for other in polynomials[1:] if (item := other.at({last: root}, prime))]
        for zero in _back_substituted(engine, rest, others, prime, random):
            yield zero | {last: root}


def _back_substituted(
    engine: IdealEngine, rest: list[Poly], variables: list[int], prime: int, random: Random
) -> Iterator[dict[int, int]]:
    if [(item.variables(), item.total_degree()) for item in reversed(rest)] == [
        ([variable], 1) for variable in variables
    ]:
        pairs = zip(reversed(rest), variables, strict=True)
        yield {v: simple_roots(engine, item, v, prime)[0] for item, v in pairs}
    else:
        yield from zeros(engine, rest, variables, prime, random)
