"""The standard library's random numbers and its hash of a string, which it leaves to C.

The generators are Vigna's variants of xorshift. A state is a list of signed words of 32 bits, with
the low half of each long word first.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite, nan

from prolong.expressions.natives import Native

_LONG, _WORD = 2**64, 2**32


def _signed(value: int, size: int) -> int:
    return (value + size // 2) % size - size // 2


def _star_64(state: list[int]) -> int:
    x = state[0] ^ state[0] >> 12
    x ^= (x << 25) % _LONG
    state[0] = (x ^ x >> 27) * 2685821657736338717 % _LONG
    return state[0]


def _plus_128(state: list[int]) -> int:
    old, new = state
    old ^= (old << 23) % _LONG
    state[:] = new, ((old ^ new ^ old >> 17 ^ new >> 26) + new) % _LONG
    return state[1]


def _star_1024(state: list[int]) -> int:
    """The last word is a place among the others."""
    old, state[16] = state[state[16] % 16], (state[16] + 1) % 16
    new = state[state[16]]
    new ^= (new << 31) % _LONG
    state[state[16]] = old ^ old >> 30 ^ new ^ new >> 11
    return state[state[16]] * 1181783497276652981 % _LONG


# The name of the C function -> its step, and the length of its state.
GENERATORS: dict[str, tuple[Callable[[list[int]], int], int]] = {
    "ModelicaRandom_xorshift64star": (_star_64, 2),
    "ModelicaRandom_xorshift128plus": (_plus_128, 4),
    "ModelicaRandom_xorshift1024star": (_star_1024, 33),
}


@dataclass(frozen=True)
class Draw(Native):
    """Output 0 is the number between 0 and 1, and the others are the words of the next state."""

    generator: str
    output: int
    reason = "random numbers are drawn"

    def __call__(self, arguments: Sequence[float]) -> float:
        if not all(map(isfinite, arguments)):
            return nan
        words = [int(word) % _WORD for word in (*arguments, 0)]
        state = [low + _WORD * high for low, high in zip(words[::2], words[1::2], strict=False)]
        drawn = GENERATORS[self.generator][0](state)
        if not self.output:
            return _signed(drawn, _LONG) / _LONG + 0.5
        place, is_high = divmod(self.output - 1, 2)
        return _signed(state[place] // _WORD**is_high, _WORD)


def string_hash(text: str) -> int:
    """Partow's AP hash of its bytes."""
    value = 0xAAAAAAAA
    for place, byte in enumerate(text.encode()):
        mixed = (
            ~((value << 11) + (byte ^ value >> 5))
            if place % 2
            else value << 7 ^ byte * (value >> 3)
        )
        value = (value ^ mixed) % _WORD
    return _signed(value, _WORD)
