"""A parametric geometric resolution over Q (Schost, 2003), from its images modulo primes."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import isqrt
from typing import NamedTuple

from prolong.algebra.polynomial import Poly
from prolong.errors import LimitError
from prolong.host import progress
from prolong.reduction.kronecker.interpolation import rational_functions, times
from prolong.reduction.kronecker.lifting import Fibre, Series
from prolong.solutions.system import System

_MOST_PRIMES = 60

Quotient = tuple[Poly, Poly]


class Resolution(NamedTuple):
    """q(v) = 0 and q'(v)·y = p(v) for each wanted y. Coefficients are quotients, lowest first."""

    minimal: list[Quotient]
    numerators: list[list[Quotient]]


def separates(fibre: Fibre, weights: dict[int, int]) -> bool:
    """Whether this combination of the bound leaves takes a different value at each point."""
    values = {
        sum(weight * point[k] for k, weight in weights.items()) % fibre.prime
        for point in fibre.points
    }
    return len(values) == len(fibre.points)


def _coefficients(
    lifted: list[list[Series]], weights: dict[int, int], wanted: Sequence[int], prime: int
) -> list[Series]:
    """q = Π (T - v_k), and p = Σ y_k·q/(T - v_k), which is Kronecker's form."""
    zero = [0] * len(lifted[0][0])
    minimal = [[1, *zero[1:]]]
    numerators: list[list[Series]] = [[] for _ in wanted]

    def combined(a: Series, b: Series, c: Series) -> Series:
        return [(x + y) % prime for x, y in zip(a, times(b, c, prime), strict=True)]

    for point in lifted:
        root = [
            -sum(weight * point[k][i] for k, weight in weights.items()) for i in range(len(zero))
        ]
        minimal_before = minimal
        minimal, *numerators = [
            [combined(a, b, root) for a, b in zip([zero, *old], [*old, zero], strict=True)]
            for old in (minimal, *numerators)
        ]
        numerators = [
            [combined(a, b, point[k]) for a, b in zip(old, minimal_before, strict=True)]
            for old, k in zip(numerators, wanted, strict=True)
        ]
    return [series for polynomial in (minimal, *numerators) for series in polynomial]


def resolve(
    system: System,
    equations: Sequence[int],
    bound: Sequence[int],
    free: Sequence[int],
    weights: dict[int, int],
    wanted: Sequence[int],
) -> Resolution:
    """The answer stands when a further prime, with another fibre, confirms it."""
    residues: dict[tuple[int, int], int] = {}
    modulus, candidate = 1, None
    for count in range(_MOST_PRIMES):
        progress.report(f"lifting modulo prime {count + 1}")
        fibre = Fibre(system, equations, bound, free)
        prime, degree = fibre.prime, len(fibre.points)
        functions = partial(_coefficients, weights=weights, wanted=wanted, prime=prime)
        quotients = rational_functions(fibre, functions, system.space.random)
        image = {
            (2 * index + side, monomial): value
            * pow(below.terms[max(below.terms)], -1, prime)
            % prime
            for index, (top, below) in enumerate(quotients)
            for side, part in enumerate((top, below))
            for monomial, value in part.terms.items()
        }
        if image.keys() != residues.keys():
            # One of the two primes was unlucky, so start again from the later one.
            residues, modulus, candidate = dict.fromkeys(image, 0), 1, None
        if candidate and all(
            (v.numerator - image[key] * v.denominator) % prime == 0 for key, v in candidate.items()
        ):
            parts = [Poly({}) for _ in range(2 * len(quotients))]
            for (index, monomial), value in candidate.items():
                parts[index].terms[monomial] = value
            pairs = list(zip(parts[::2], parts[1::2], strict=True))
            return Resolution(
                pairs[: degree + 1],
                [pairs[k : k + degree] for k in range(degree + 1, len(pairs), degree)],
            )
        inverse = pow(modulus, -1, prime)
        residues = {
            key: old + (image[key] - old) * inverse % prime * modulus
            for key, old in residues.items()
        }
        modulus *= prime
        candidate = {key: _fraction(value, modulus) for key, value in residues.items()}
    raise LimitError("the numbers in the Kronecker form are too large. Use --form dummy.")


def _fraction(residue: int, modulus: int) -> Fraction:
    """The fraction with small terms that has this residue, if there is one."""
    nearest = Fraction(residue, modulus).limit_denominator(isqrt(modulus // 2))
    return Fraction(
        residue * nearest.denominator - nearest.numerator * modulus, nearest.denominator
    )
