"""Dense polynomials modulo a small prime: Euclid's algorithm in FLINT, and products of matrices.

A product is taken by evaluation and interpolation, as products of matrices of doubles. FLINT does
so too where it is built with BLAS, which its wheels are not. A residue has 22 bits, so a sum of a
thousand products is exact.
"""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np
from flint import nmod_poly
from numpy.typing import NDArray

from prolong.host.memo import Memo
from prolong.interface import Residues

Doubles = NDArray[np.float64]

_EXACT_TERMS = 1_000


class DensePolynomials:
    """`prolong.interface.Polynomials`."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self._tables = Memo(self._lagrange)

    def _lifted(self, values: Residues) -> nmod_poly:
        return nmod_poly(values.tolist(), self.prime)

    def divided(self, a: Residues, b: Residues) -> tuple[Residues, Residues]:
        quotient, rest = divmod(self._lifted(a), self._lifted(b))
        return _exported(quotient), _exported(rest)

    def euclid(self, a: Residues, b: Residues, room: int) -> tuple[Residues, Residues]:
        before = self._lifted(a), nmod_poly([], self.prime)
        now = self._lifted(b), nmod_poly([1], self.prime)
        while len(now[0]) + len(now[1]) > room:
            if not now[0]:
                now = before
                break
            quotient, rest = divmod(before[0], now[0])
            before, now = now, (rest, before[1] - quotient * now[1])
        return _exported(now[0]), _exported(now[1])

    def multiplier(self, modulus: Residues) -> Callable[[Residues, Residues], Residues]:
        degree = len(modulus) - 1
        powers, basis = self._tables[degree, 2 * degree - 1]
        # Row k is T^k modulo the modulus.
        folds = np.eye(2 * degree - 1, degree, dtype=np.int64)
        for k in range(degree, len(folds)):
            folds[k, 1:] = folds[k - 1, :-1]
            folds[k] = (folds[k] - folds[k - 1, -1] * modulus[:-1]) % self.prime
        return partial(self._product, powers.T, self._dot(basis.T, folds.astype(float)))

    def _product(self, there: Doubles, back: Doubles, a: Residues, b: Residues) -> Residues:
        length = a.shape[2]
        powers, basis = self._tables[length, length]

        def values(matrix: Residues) -> Doubles:
            """The axes are the point in s, the row, the column and the point in T."""
            table = np.ascontiguousarray(matrix.transpose(2, 0, 1, 3), float)
            table = self._dot(table.reshape(-1, len(there)), there).reshape(length, -1)
            return self._dot(powers, table).reshape(len(powers), *matrix.shape[:2], -1)

        left = values(a)
        right = left if b is a else values(b)
        if len(there) == 1:
            table = self._dot(left[..., 0], right[..., 0])
        else:
            table = self._centred(np.einsum("sijt,sjkt->sikt", left, right))
        table = self._dot(basis, table.reshape(len(powers), -1))
        table = self._dot(table.reshape(-1, len(back)), back)
        table += self.prime * (table < 0)
        return table.reshape(length, len(a), b.shape[1], -1).transpose(1, 2, 0, 3).astype(np.int64)

    def _dot(self, a: Doubles, b: Doubles) -> Doubles:
        """One of the two must be centred."""
        total = a[..., :_EXACT_TERMS] @ b[..., :_EXACT_TERMS, :]
        if a.shape[-1] > _EXACT_TERMS:
            total += self._dot(a[..., _EXACT_TERMS:], b[..., _EXACT_TERMS:, :])
        return self._centred(total)

    def _centred(self, table: Doubles) -> Doubles:
        """The residues that are nearest to 0, in place."""
        multiple = table * (1 / self.prime)
        np.rint(multiple, out=multiple)
        multiple *= self.prime
        table -= multiple
        return table

    def _lagrange(self, sizes: tuple[int, int]) -> tuple[Doubles, Doubles]:
        """For factors of `length` terms, and the lowest `kept` terms of their product: the powers
        of each point, and those terms of each point's Lagrange polynomial, as a column."""
        (length, kept), prime = sizes, self.prime
        points = np.arange(1, 2 * length)
        whole = prod(nmod_poly([-point, 1], prime) for point in points.tolist())
        assert isinstance(whole, nmod_poly)
        slope = whole.derivative()
        inverses = np.array([pow(point, -1, prime) for point in points.tolist()])
        weights = np.array([int(1 / slope(point)) for point in points.tolist()])
        powers, basis = [np.ones_like(points)], [np.zeros_like(points)]
        for _ in range(1, length):
            powers.append(powers[-1] * points % prime)
        for value in whole.coeffs()[:kept]:
            basis.append((basis[-1] - int(value)) * inverses % prime)
        tables = np.array(powers).T, np.array(basis[1:]) * weights % prime
        return self._centred(tables[0].astype(float)), self._centred(tables[1].astype(float))


def _exported(polynomial: nmod_poly) -> Residues:
    return np.array(list(map(int, polynomial.coeffs())), np.int64)
