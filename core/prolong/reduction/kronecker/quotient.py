"""Power series over the algebra F_p[T]/q, which computes with all points of a fibre at once."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from prolong.algebra import modular
from prolong.algebra.modular import Array
from prolong.algebra.univariate import Univariate
from prolong.interface import Program


def resized(series: Array, length: int) -> Array:
    result = np.zeros((*series.shape[:-2], length, series.shape[-1]), np.int64)
    result[..., : series.shape[-2], :] = series[..., :length, :]
    return result


class Quotient:
    """The last two axes of an element are the powers of s and of T. `modulus` is monic."""

    def __init__(self, modulus: Array, ring: Univariate) -> None:
        self.modulus, self.ring, self.prime, self.degree = (
            modulus,
            ring,
            ring.prime,
            len(modulus) - 1,
        )
        self.matrix_times: Callable[[Array, Array], Array] = ring.arithmetic.multiplier(modulus)

    @staticmethod
    def truncated(degree: int, ring: Univariate) -> "Quotient":
        """Modulo T^degree."""
        return Quotient(np.append(np.zeros(degree, np.int64), 1), ring)

    @cached_property
    def plain(self) -> "Quotient":
        """The series over F_p itself."""
        return Quotient.truncated(1, self.ring)

    def element(self, series: Sequence[int], length: int) -> Array:
        """A series that is the same at every point."""
        result = np.zeros((length, self.degree), np.int64)
        result[: len(series), 0] = series[:length]
        return result

    def times(self, many: Array, one: Array) -> Array:
        """`many` may have further axes in front."""
        left = many.reshape(-1, 1, *one.shape)
        return self.matrix_times(left, left if one is many else one[None, None]).reshape(many.shape)

    def inverse(self, a: Array) -> Array:
        """By Newton's method. Raises `ZeroDivisorError` if it vanishes at some of the points."""
        if len(a) == 1:
            return self.ring.inverse(a[0], self.modulus)[None]
        half = resized(self.inverse(a[: (len(a) + 1) // 2]), len(a))
        return (2 * half - self.times(half, self.times(a, half))) % self.prime

    def matrix_inverse(self, matrix: Array) -> Array:
        """With no search for pivots, which random coordinates make needless."""
        size = len(matrix)
        table = np.concatenate([matrix, np.zeros_like(matrix)], axis=1)
        table[range(size), range(size, 2 * size), 0, 0] = 1
        for k in range(size):
            row = self.times(table[k], self.inverse(table[k, k]))
            table = (table - self.matrix_times(table[:, k, None], row[None])) % self.prime
            table[k] = row
        return table[:, size:]

    @cached_property
    def trace_form(self) -> Array:
        """Entry (i, j) is the sum of T^(i+j) over the points, by Newton's identities."""
        prime, degree, plain = self.prime, self.degree, self.plain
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
