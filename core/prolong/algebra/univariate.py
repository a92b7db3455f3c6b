"""Dense polynomials modulo a small prime, on an engine's arithmetic or else on the core's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import HALF, Array, difference, monic, padded, slope, trimmed

# A Padé approximant is trusted if it predicts this many further terms.
MARGIN = 2


class ZeroDivisorError(ZeroDivisionError):
    """An element vanishes at the roots of `factor`."""

    def __init__(self, factor: Array) -> None:
        self.factor = factor


class CorePolynomials:
    """`prolong.interface.Polynomials`, for an engine that has none."""

    def __init__(self, prime: int) -> None:
        self.prime = prime

    def _times(self, a: Array, b: Array) -> Array:
        if not len(a) or not len(b):
            return a[:0]
        low, high = np.convolve(a & (1 << HALF) - 1, b), np.convolve(a >> HALF, b)
        result: Array = ((high % self.prime << HALF) + low) % self.prime
        return result

    def divided(self, a: Array, b: Array) -> tuple[Array, Array]:
        prime = self.prime
        rest, unit = a.copy(), pow(int(b[-1]), -1, prime)
        quotient = np.zeros(max(0, len(a) - len(b) + 1), np.int64)
        for k in reversed(range(len(quotient))):
            quotient[k] = factor = int(rest[k + len(b) - 1]) * unit % prime
            rest[k : k + len(b)] = (rest[k : k + len(b)] - factor * b) % prime
        return trimmed(quotient), trimmed(rest)

    def euclid(self, a: Array, b: Array, room: int) -> tuple[Array, Array]:
        before, now = (a, b[:0]), (trimmed(b), np.ones(1, np.int64))
        while len(now[0]) + len(now[1]) > room:
            if not len(now[0]):
                return before
            quotient, rest = self.divided(before[0], now[0])
            weight = difference(before[1], self._times(quotient, now[1]), self.prime)
            before, now = now, (rest, weight)
        return now

    def multiplier(self, modulus: Array) -> Callable[[Array, Array], Array]:
        degree = len(modulus) - 1
        # Row k is T^(degree + k), reduced.
        folds = np.zeros((degree - 1, degree), np.int64)
        row = -modulus[:-1] % self.prime
        for k in range(degree - 1):
            folds[k] = row
            row = (np.append(0, row[:-1]) - row[-1] * modulus[:-1]) % self.prime
        return partial(self._product, folds)

    def _product(self, folds: Array, a: Array, b: Array) -> Array:
        """By Fourier transforms of the halves of the residues."""
        (length, degree), rule = a.shape[2:], "ijld,jkld->ikld"
        shape = [1 << (2 * size - 2).bit_length() for size in (degree, length)]
        p, q, r, s = (
            np.fft.rfft2(half, shape, (-1, -2)) for own in (a, b) for half in modular.halves(own)
        )
        low, high = np.einsum(rule, p, r), np.einsum(rule, q, s)
        parts = low, np.einsum(rule, p + q, r + s) - low - high, high
        x, y, z = (
            np.fft.irfft2(part, shape, (-1, -2))[..., :length, : 2 * degree - 1] for part in parts
        )
        full = modular.joined(x, y, z, self.prime)
        folded = modular.matrix_product(full[..., degree:], folds, self.prime)
        return (full[..., :degree] + folded) % self.prime


class Univariate:
    """What follows from that arithmetic. `own` is an engine's `Polynomials`, if it has any."""

    def __init__(self, prime: int, own: Any = None) -> None:
        self.prime, self.arithmetic = prime, own or CorePolynomials(prime)

    def divided(self, a: Array, b: Array) -> tuple[Array, Array]:
        quotient, rest = self.arithmetic.divided(a, b)
        return quotient, rest

    def common_factor(self, a: Array, b: Array) -> Array:
        return monic(self.arithmetic.euclid(a, b, 0)[0], self.prime)

    def is_squarefree(self, values: Array) -> bool:
        return len(self.common_factor(values, slope(values, self.prime))) == 1

    def inverse(self, value: Array, modulus: Array) -> Array:
        rest, weight = self.arithmetic.euclid(modulus, value, 0)
        if len(rest) > 1:
            raise ZeroDivisorError(monic(rest, self.prime))
        return padded(weight * pow(int(rest[0]), -1, self.prime) % self.prime, len(modulus) - 1)

    def pade(self, series: Array) -> tuple[Array, Array] | None:
        """A quotient with this series and a denominator that starts with 1, if a short one fits."""
        room = len(series) + 1 - MARGIN
        top, below = self.arithmetic.euclid(np.append(np.zeros_like(series), 1), series, room)
        if len(top) + len(below) > room or not len(below) or not below[0]:
            return None
        unit = pow(int(below[0]), -1, self.prime)
        return top * unit % self.prime, below * unit % self.prime
