"""Rational functions modulo a prime, from their series along lines through one point.

On a line, a Padé approximant gives the common denominator. With that 1 at the point, the
coefficients of each numerator are homogeneous in the line's direction (Cuyt and Lee, 2011).
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from math import comb, prod
from random import Random

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import Array
from prolong.algebra.univariate import MARGIN
from prolong.errors import LimitError
from prolong.reduction.kronecker.quotient import Quotient

_LONGEST_SERIES = 400
_MOST_LINES = 500

Monomial = tuple[int, ...]
# From a direction and a length, to one row of series for each function.
Sampler = Callable[[list[int], int], Array]


class Interpolation:
    """It remembers the degrees, for the next prime."""

    def __init__(self, random: Random) -> None:
        self.random, self._length = random, 4

    def polynomials(
        self, base: Sequence[int], series: Sampler, plain: Quotient
    ) -> tuple[list[Monomial], Array]:
        """A row for each monomial, with a column for each numerator and then the denominator."""
        count, prime = len(base), plain.prime
        if not count:
            return [()], np.append(series([], 1)[:, 0], 1)[None]
        directions: list[list[int]] = []
        samples: list[Array] = []
        while not samples or len(samples) < comb(samples[0].shape[1] + count - 2, count - 1):
            direction = [1, *(self.random.randrange(prime) for _ in range(count - 1))]
            found = self._on_line(series(direction, self._length), plain)
            if found is None:
                self._length += self._length // 2
            elif samples and found.shape != samples[0].shape:
                raise ZeroDivisionError
            else:
                directions.append(direction)
                samples.append(found)
            lines = 1 if found is None else comb(found.shape[1] + count - 2, count - 1)
            if self._length > _LONGEST_SERIES or lines > _MOST_LINES:
                raise LimitError("the Kronecker form has too high a degree in too many variables")
        degree = samples[0].shape[1] - 1
        slopes, monomials = _monomials(count - 1, degree), _monomials(count, degree)
        matrix = [
            [prod(pow(a, k, prime) for a, k in zip(d[1:], m, strict=True)) % prime for m in slopes]
            for d in directions
        ]
        flat = np.array(samples).reshape(len(samples), -1)
        solution = modular.solved(np.array(matrix), flat, prime).reshape(
            len(slopes), -1, degree + 1
        )
        parts = dict(zip(slopes, solution, strict=True))
        table = np.array([parts[monomial[1:]][:, sum(monomial)] for monomial in monomials])
        return monomials, _shifted(monomials, table, base, prime)

    def _on_line(self, series: Array, plain: Quotient) -> Array | None:
        prime = plain.prime
        weights = np.array([[self.random.randrange(prime) for _ in series]])
        found = plain.ring.pade(modular.matrix_product(weights, series, prime)[0])
        if found is None:
            return None
        top, below = found
        self._length = len(top) + len(below) - 1 + MARGIN
        spread = modular.padded(below, series.shape[1])
        tops = plain.times(series[..., None], spread[:, None])[..., 0]
        return np.vstack([tops, spread])[:, : max(len(top), len(below))]


def _monomials(count: int, degree: int) -> list[Monomial]:
    choices = combinations_with_replacement(range(count + 1), degree)
    return [tuple(map(choice.count, range(count))) for choice in choices]


def _shifted(monomials: list[Monomial], table: Array, base: Sequence[int], prime: int) -> Array:
    """From powers of u - base to powers of u."""
    place = {monomial: k for k, monomial in enumerate(monomials)}
    for variable, value in enumerate(base):
        result = table.copy()
        for drop in range(1, max(m[variable] for m in monomials) + 1):
            own = [m for m in monomials if m[variable] >= drop]
            targets = [place[(*m[:variable], m[variable] - drop, *m[variable + 1 :])] for m in own]
            factors = np.array(
                [comb(m[variable], drop) * pow(-value, drop, prime) % prime for m in own]
            )
            result[targets] = (
                result[targets] + factors[:, None] * table[[place[m] for m in own]]
            ) % prime
        table = result
    return table
