"""Rational functions modulo a prime, from their series along lines through one point.

On a line, a Padé approximant gives numerator and denominator. With the denominator 1 at the point,
their coefficients are homogeneous in the line's direction (Cuyt and Lee, 2011).
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from math import comb, prod
from random import Random

from prolong.algebra.polynomial import Poly, product
from prolong.errors import LimitError
from prolong.reduction.kronecker.lifting import Fibre, Series

_LONGEST_SERIES = 64
_MOST_LINES = 500
# A Padé approximant is trusted if it predicts this many further terms.
_MARGIN = 2


def times(a: Series, b: Series, prime: int) -> Series:
    return [sum(a[i] * b[k - i] for i in range(k + 1)) % prime for k in range(len(a))]


def _trimmed(values: Series) -> Series:
    return values[: max((k + 1 for k, value in enumerate(values) if value), default=0)]


def pade(series: Series, prime: int) -> tuple[Series, Series] | None:
    """The quotient of least total degree with this series, by Euclid's algorithm."""
    length = len(series)
    before: tuple[Series, Series] = [0] * length + [1], []
    now = _trimmed(series), [1]
    while len(now[0]) + len(now[1]) - 1 + _MARGIN > length or not now[1][0]:
        if not now[0]:
            return None
        rest, weight = before[0], [*before[1], *[0] * (length + 1 - len(before[1]))]
        while len(rest) >= len(now[0]):
            shift, factor = len(rest) - len(now[0]), rest[-1] * pow(now[0][-1], -1, prime)
            rest = _trimmed(
                rest[:shift]
                + [(a - factor * b) % prime for a, b in zip(rest[shift:], now[0], strict=True)]
            )
            for k, value in enumerate(now[1], shift):
                weight[k] = (weight[k] - factor * value) % prime
        before, now = now, (rest, _trimmed(weight))
    scale = pow(now[1][0], -1, prime)
    return [value * scale % prime for value in now[0]], [value * scale % prime for value in now[1]]


def rational_functions(
    fibre: Fibre, functions: Callable[[list[list[Series]]], list[Series]], random: Random
) -> list[tuple[Poly, Poly]]:
    """Each function of the lifted fibre as numerator and denominator in the free leaves."""
    prime, count = fibre.prime, len(fibre.base)
    directions: list[list[int]] = []
    samples: list[list[tuple[Series, Series]]] = []
    length, lines = 6, 1
    while len(samples) < lines:
        direction = [random.randrange(1, prime) for _ in range(count)]
        found = [pade(series, prime) for series in functions(fibre.lifted(direction, length))]
        quotients = [quotient for quotient in found if quotient is not None]
        if len(quotients) < len(found):
            length += length // 2
        else:
            directions.append(direction)
            samples.append(quotients)
            length = max(len(top) + len(below) for top, below in quotients) - 1 + _MARGIN
            lines = (
                comb(max(len(part) for pair in quotients for part in pair) + count - 2, count - 1)
                if count
                else 1
            )
        if length > _LONGEST_SERIES or lines > _MOST_LINES:
            raise LimitError(
                "the Kronecker form has too high a degree in too many variables. Use --form dummy."
            )
    parts = [
        [sample[k][side] for sample in samples] for k in range(len(samples[0])) for side in (0, 1)
    ]
    polynomials = _interpolated(fibre, directions, parts)
    return list(zip(polynomials[::2], polynomials[1::2], strict=True))


def _interpolated(
    fibre: Fibre, directions: Sequence[list[int]], parts: list[list[Series]]
) -> list[Poly]:
    prime, count = fibre.prime, len(fibre.base)
    result = [Poly({}) for _ in parts]
    for degree in range(max(len(values) for part in parts for values in part)):
        monomials = list(combinations_with_replacement(range(count), degree))
        rows = [
            {
                k: prod(direction[v] for v in monomial) % prime
                for k, monomial in enumerate(monomials)
            }
            for direction in directions[: len(monomials)]
        ]
        solve = fibre.engine.solver(rows, fibre.field)
        if solve is None:
            raise ZeroDivisionError
        for index, part in enumerate(parts):
            right = [values[degree] if degree < len(values) else 0 for values in part[: len(rows)]]
            for k, value in solve(right).items() if any(right) else ():
                result[index] += product([Poly.constant(value), *map(Poly.variable, monomials[k])])
    for variable, value in enumerate(fibre.base):
        shifted = Poly.variable(variable) - Poly.constant(value)
        result = [item.composed(variable, shifted).modulo(prime) for item in result]
    return result
