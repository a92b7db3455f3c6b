"""Power series over the algebra F_p[T]/q, which computes with all points of a fibre at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import Array
from prolong.interface import Program


def resized(series: Array, length: int) -> Array:
    result = np.zeros((*series.shape[:-2], length, series.shape[-1]), np.int64)
    result[..., : series.shape[-2], :] = series[..., :length, :]
    return result


class Quotient:
    """The last two axes of an element are the powers of s and of T. `modulus` is monic."""

    def __init__(self, modulus: Array, prime: int) -> None:
        self.modulus, self.prime, self.degree = modulus, prime, len(modulus) - 1
        # Row k is T^(degree + k), reduced.
        self._folds = np.zeros((max(0, self.degree - 1), self.degree), np.int64)
        row = -modulus[:-1] % prime
        for k in range(self.degree - 1):
            self._folds[k] = row
            row = (np.append(0, row[:-1]) - row[-1] * modulus[:-1]) % prime

    @staticmethod
    def truncated(degree: int, prime: int) -> "Quotient":
        """Modulo T^degree. With degree 1 these are plain series."""
        return Quotient(np.append(np.zeros(degree, np.int64), 1), prime)

    def element(self, series: Sequence[int], length: int) -> Array:
        """A series that is the same at every point."""
        result = np.zeros((length, self.degree), np.int64)
        result[: len(series), 0] = series[:length]
        return result

    def times(self, a: Array, b: Array) -> Array:
        return self._product(a, b, "...ld,...ld->...ld")

    def matrix_times(self, a: Array, b: Array) -> Array:
        return self._product(a, b, "ijld,jkld->ikld")

    def _product(self, a: Array, b: Array, rule: str) -> Array:
        length, degree = a.shape[-2], self.degree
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
        folded = modular.matrix_product(full[..., degree:], self._folds, self.prime)
        return (full[..., :degree] + folded) % self.prime

    def inverse(self, a: Array) -> Array:
        """By Newton's method. Raises `ZeroDivisorError` if it vanishes at some of the points."""
        if len(a) == 1:
            return modular.inverse(a[0], self.modulus, self.prime)[None]
        half = resized(self.inverse(a[: (len(a) + 1) // 2]), len(a))
        return (2 * half - self.times(half, self.times(a, half))) % self.prime

    def matrix_inverse(self, matrix: Array) -> Array:
        """With no search for pivots, which random coordinates make needless."""
        size = len(matrix)
        table = np.concatenate([matrix, np.zeros_like(matrix)], axis=1)
        table[range(size), range(size, 2 * size), 0, 0] = 1
        for k in range(size):
            row = self.times(table[k], self.inverse(table[k, k]))
            table = (table - self.times(table[:, k, None], row[None])) % self.prime
            table[k] = row
        return table[:, size:]

    @cached_property
    def trace_form(self) -> Array:
        """Entry (i, j) is the sum of T^(i+j) over the points, by Newton's identities."""
        prime, degree, plain = self.prime, self.degree, Quotient.truncated(1, self.prime)
        top, below = (
            modular.padded(own[::-1], 2 * degree)[:, None]
            for own in (modular.slope(self.modulus, prime), self.modulus)
        )
        sums = plain.times(top, plain.inverse(below))[:, 0]
        form: Array = sums[np.add.outer(np.arange(degree), np.arange(degree))]
        return form

    def trace(self, a: Array) -> Array:
        """The sum over the points."""
        return modular.matrix_product(a, self.trace_form[:, :1], self.prime)[..., 0]

    def run(self, program: Program, inputs: Sequence[Array]) -> Array:
        """Values that are the same at every point and constant in s stay integers."""
        prime, length = self.prime, len(inputs[0])
        values: list[Any] = [a if a.ravel()[1:].any() else int(a[0, 0]) for a in inputs]
        values += [c.numerator * pow(c.denominator, -1, prime) % prime for c in program.constants]

        def whole(a: Any) -> Any:
            return self.element([a], length) if isinstance(a, int) else a

        def times(a: Any, b: Any) -> Any:
            return a * b % prime if isinstance(a, int) or isinstance(b, int) else self.times(a, b)

        for op, first, second in program.steps:
            a = values[first]
            if op == "^":
                result = a if second else 1
                for bit in bin(second)[3:]:
                    result = times(times(result, result), a if bit == "1" else 1)
            elif op == "/":
                b = values[second]
                plain = isinstance(b, int) and b
                result = times(a, pow(b, -1, prime) if plain else self.inverse(whole(b)))
            elif op == "*":
                result = times(a, values[second])
            else:
                b = values[second]
                a, b = (a, b) if type(a) is type(b) else (whole(a), whole(b))
                result = (a + b if op == "+" else a - b) % prime
            values.append(result)
        return np.array([whole(values[output]) for output in program.outputs])
