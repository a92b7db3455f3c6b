"""Real roots of a polynomial over Z, from Arb's isolation of all its complex ones."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from flint import fmpz_poly

from prolong.interface import Interval
from prolong_flint.numbers import precision


def real_roots(coefficients: Sequence[int], bits: int) -> list[Interval]:
    """Arb's precision is relative, so it grows until the largest root is known well enough."""
    polynomial, working = fmpz_poly(list(coefficients)), bits + 8
    while True:
        with precision(working):
            # Arb gives a real root an imaginary part that is exactly 0.
            balls = [root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero()]
        ends = sorted(_ends(ball) for ball in balls)
        if all((high - low) * 2**bits <= 1 for low, high in ends) and all(
            before[1] < after[0] for before, after in pairwise(ends)
        ):
            return ends
        working *= 2


def _ends(ball: Any) -> Interval:
    pairs = (part.man_exp() for part in (ball.mid(), ball.rad()))
    middle, radius = (int(mantissa) * Fraction(2) ** int(power) for mantissa, power in pairs)
    return middle - radius, middle + radius
