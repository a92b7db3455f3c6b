"""Primes of the sizes that engines use."""

from collections.abc import Sequence
from functools import lru_cache
from random import Random

# These bases decide primality below 3.3e24 (Sorenson and Webster, 2015).
_BASES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)


@lru_cache(maxsize=64)
def is_prime(n: int) -> bool:
    """The Miller-Rabin test, exact for the sizes that engines use."""
    if n < 2 or any(n % base == 0 for base in _BASES):
        return n in _BASES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    odd = (n - 1) >> twos
    return all(
        pow(base, odd, n) == 1 or any(pow(base, odd << k, n) == n - 1 for k in range(twos))
        for base in _BASES
    )


def random_prime(bits: int, random: Random, avoid: Sequence[int] = ()) -> int:
    """A uniform prime of that many bits, among those that divide none of `avoid`."""
    while True:
        candidate = random.getrandbits(bits - 1) | 1 << (bits - 1) | 1
        if is_prime(candidate) and all(number % candidate for number in avoid):
            return candidate
