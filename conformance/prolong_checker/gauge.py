"""What counts as zero, whatever the units.

Everything is computed twice: plainly, and with each step shaken by a small random share. The gap
between the two shows how large the terms behind a value were. A true zero is far below its gap,
and any other value far above it.
"""

from random import Random
from typing import Any

from gmpy2 import exp2

# gmpy2's real or complex floats.
Number = Any
Series = list[Number]
# A value, and the same when shaken.
Pair = tuple[Number, Number]


class ImpreciseError(Exception):
    """A value is neither clearly zero nor clearly not."""


class Gauge:
    """For values that are right to so many bits. Unless `strict`, what is in doubt is zero."""

    def __init__(self, bits: int, random: Random, strict: bool = True) -> None:
        self.bits, self.random = bits, random
        self._share, self._clear = exp2(-(bits * (5 if strict else 4) // 8)), exp2(-8)
        self._zero = exp2(bits // 4) if strict else self._clear

    def shaken(self, series: Series) -> Series:
        share, draw = self._share, self.random.random
        return [value + value * (share * (draw() - 0.5)) for value in series]

    def is_zero(self, value: Number, shaken: Number) -> bool:
        size, gap = abs(value), abs(value - shaken)
        if size * self._clear > gap:
            return False
        if size * self._zero > gap:
            raise ImpreciseError
        return True
