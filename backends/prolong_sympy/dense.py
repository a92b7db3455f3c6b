"""Polynomials in one variable, by SymPy's routines on lists that start with the highest term."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from sympy import QQ, ZZ
from sympy.discrete.convolutions import convolution_int
from sympy.polys.galoistools import gf_div, gf_mul, gf_rem, gf_strip, gf_sub
from sympy.polys.rootisolation import dup_isolate_real_roots_sqf

from prolong.interface import Interval, Residues


def real_roots(coefficients: Sequence[int], bits: int) -> list[Interval]:
    """Neighbours may share an end, or one may end on another's root, until they are refined."""
    polynomial = [ZZ(value) for value in reversed(coefficients)]
    roots = dup_isolate_real_roots_sqf(polynomial, ZZ, eps=QQ(1, 2**bits), blackbox=True)
    for k in range(1, len(roots)):
        while roots[k - 1].b >= roots[k].a:
            roots[k - 1], roots[k] = roots[k - 1].refine(), roots[k].refine()
    return [(_fraction(root.a), _fraction(root.b)) for root in roots]


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _lifted(values: Residues) -> Any:
    return gf_strip(values[::-1].tolist())


def _exported(polynomial: Sequence[Any]) -> Residues:
    return np.array(list(map(int, reversed(polynomial))), np.int64)


class DensePolynomials:
    """`prolong.interface.Polynomials`."""

    def __init__(self, prime: int) -> None:
        self.prime = prime

    def divided(self, a: Residues, b: Residues) -> tuple[Residues, Residues]:
        quotient, rest = gf_div(_lifted(a), _lifted(b), self.prime, ZZ)
        return _exported(quotient), _exported(rest)

    def euclid(self, a: Residues, b: Residues, room: int) -> tuple[Residues, Residues]:
        prime, before, now = self.prime, (_lifted(a), list[Any]()), (_lifted(b), [ZZ.one])
        while now[0] and len(now[0]) + len(now[1]) > room:
            quotient, rest = gf_div(before[0], now[0], prime, ZZ)
            weight = gf_sub(before[1], gf_mul(quotient, now[1], prime, ZZ), prime, ZZ)
            before, now = now, (rest, weight)
        rest, weight = now if len(now[0]) + len(now[1]) <= room else before
        return _exported(rest), _exported(weight)

    def multiplier(self, modulus: Residues) -> Callable[[Residues, Residues], Residues]:
        return partial(self._product, _lifted(modulus))

    def _product(self, modulus: Any, a: Residues, b: Residues) -> Residues:
        """By Kronecker's substitution: s is a power of T that no product of two entries reaches."""
        length, degree = a.shape[2:]
        width = 2 * degree - 1
        left, right = (
            np.pad(own, [(0, 0)] * 3 + [(0, degree - 1)]).reshape(*own.shape[:2], -1).tolist()
            for own in (a, b)
        )
        product = np.zeros((len(a), b.shape[1], length, degree), np.int64)
        for i, k in np.ndindex(product.shape[:2]):
            total = np.zeros(length * width, np.int64)
            for j, row in enumerate(right):
                terms = convolution_int(left[i][j], row[k])[: len(total)]
                total[: len(terms)] += [int(value) % self.prime for value in terms]
            for power, part in enumerate(total.reshape(length, width) % self.prime):
                rest = _exported(gf_rem(_lifted(part), modulus, self.prime, ZZ))
                product[i, k, power, : len(rest)] = rest
        return product
