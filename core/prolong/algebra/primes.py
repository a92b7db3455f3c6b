"""Primes of the sizes that engines use."""

from collections.abc import Sequence
from functools import lru_cache
from random import Random

from prolong.host import kernel
from prolong.host.kernel import twinned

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


@twinned("power")
def power(base: int, exponent: int, prime: int) -> int:
    return pow(base, exponent, prime)


@lru_cache(maxsize=16)
def _two_part(prime: int) -> tuple[int, int, int]:
    """prime - 1 as odd·2^twos, and an element of order 2^twos."""
    twos = ((prime - 1) & (1 - prime)).bit_length() - 1
    other = next(k for k in range(2, prime) if pow(k, prime // 2, prime) != 1)
    return prime >> twos, twos, pow(other, prime >> twos, prime)


def square_root(value: int, prime: int) -> int | None:
    """Of a nonzero residue of an odd prime, by the method of Tonelli and Shanks."""
    odd, twos, unit = _two_part(prime)
    if kernel.compiled and not prime >> 64:
        found: int | None = kernel.compiled.square_root(value % prime, prime, odd, twos, unit)
        return found
    half = power(value, odd // 2, prime)
    root, error = half * value % prime, half * half * value % prime
    while error != 1:
        order, square = 0, error
        while square != 1:
            order, square = order + 1, square * square % prime
        if order == twos:
            return None
        step = power(unit, 1 << twos - order - 1, prime)
        twos, unit = order, step * step % prime
        root, error = root * step % prime, error * unit % prime
    return root
