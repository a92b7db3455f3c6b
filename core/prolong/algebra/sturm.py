"""Real roots of a polynomial over Z, counted and isolated by Sturm's theorem."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import gcd

Interval = tuple[Fraction, Fraction]


def sign_at(coefficients: Sequence[int], x: Fraction) -> int:
    """The coefficients stand lowest first."""
    total, scale = 0, 1
    for value in reversed(coefficients):
        total, scale = total * x.numerator + value * scale, scale * x.denominator
    return (total > 0) - (total < 0)


def narrowed(coefficients: Sequence[int], interval: Interval, bits: int) -> Interval:
    """Around the one simple root inside the interval, or at its upper end, by bisection."""
    low, high = interval
    side = sign_at(coefficients, high)
    while side and ((high - low) * 2**bits > 1 or low == interval[0] < high):
        middle = (low + high) / 2
        if (sign := sign_at(coefficients, middle)) == -side:
            low = middle
        else:
            high, side = middle, sign
    return (low, high) if side else (high, high)


class Sturm:
    """For a polynomial without multiple roots."""

    def __init__(self, coefficients: Sequence[int]) -> None:
        self.chain = [list(coefficients), [k * value for k, value in enumerate(coefficients)][1:]]
        while len(self.chain[-1]) > 1:
            self.chain.append(_negated_remainder(*self.chain[-2:]))
        # Cauchy's bound, as a power of two.
        largest = max(map(abs, coefficients)) // abs(coefficients[-1])
        self.bound = Fraction(2 ** (largest + 1).bit_length())

    def count(self, low: Fraction, high: Fraction) -> int:
        """The roots above `low`, and up to `high`."""
        return self._changes(low) - self._changes(high)

    def _changes(self, x: Fraction) -> int:
        signs = filter(None, (sign_at(item, x) for item in self.chain))
        return sum(a != b for a, b in pairwise(signs))

    def isolated(self, bits: int) -> list[Interval]:
        """
        >>> [float(low) for low, _ in Sturm([-2, 0, 1]).isolated(3)]
        [-1.5, 1.375]
        """
        intervals, pending = [], [(-self.bound, self.bound)]
        while pending:
            low, high = pending.pop()
            if (count := self.count(low, high)) == 1:
                intervals.append(narrowed(self.chain[0], (low, high), bits))
            elif count:
                pending += [((low + high) / 2, high), (low, (low + high) / 2)]
        return intervals


def _negated_remainder(a: list[int], b: list[int]) -> list[int]:
    """Up to a positive factor."""
    b = b if b[-1] > 0 else [-value for value in b]
    while len(a) >= len(b):
        shifted = [0] * (len(a) - len(b)) + b
        a = [x * b[-1] - y * a[-1] for x, y in zip(a, shifted, strict=True)]
        while a and not a[-1]:
            a.pop()
    content = gcd(*a)
    return [-value // content for value in a]
