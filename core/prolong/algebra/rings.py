"""Polynomial rings, and what the algebra asks of an engine. `prolong.interface` publishes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from prolong.algebra.primes import is_prime
from prolong.errors import InputError

# Exponents of the ring's variables, then of its parameters -> nonzero integer coefficient.
Polynomial = dict[tuple[int, ...], int]


def require_prime(modulus: int) -> None:
    # With another modulus FLINT aborts the process, and Singular takes some prime instead.
    if not is_prime(modulus):
        raise InputError(f"the modulus {modulus} is not a prime.")


@dataclass(frozen=True)
class Ring:
    """Polynomials over Q(parameters), or modulo `prime` with no parameters.

    The variables come in `blocks`, largest first, with degrevlex inside each block. So one
    block is degrevlex, and blocks of size one are lex.
    """

    blocks: tuple[int, ...]
    parameters: int = 0
    prime: int = 0

    def __post_init__(self) -> None:
        if self.prime:
            require_prime(self.prime)
        if self.prime and self.parameters:
            raise InputError("a ring modulo a prime takes no parameters.")

    @property
    def variables(self) -> int:
        return sum(self.blocks)

    def key(self, exponents: tuple[int, ...]) -> tuple[int, ...]:
        """Sorts monomials in increasing order, with the parameters as a last block."""
        key: list[int] = []
        start = 0
        for size in (*self.blocks, self.parameters):
            block = exponents[start : start + size]
            key += [sum(block), *(-power for power in reversed(block))]
            start += size
        return tuple(key)


class IdealEngine(Protocol):
    """The operations of `prolong.interface.Engine` on polynomials."""

    prime_bits: int

    def groebner(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]: ...

    def eliminate(self, polynomials: Sequence[Polynomial], ring: Ring) -> list[Polynomial]: ...

    def factor(
        self, polynomials: Sequence[Polynomial], ring: Ring
    ) -> list[list[tuple[Polynomial, int]]]: ...

    def contains(
        self, basis: Sequence[Polynomial], candidates: Sequence[Polynomial], ring: Ring
    ) -> list[bool]: ...

    def proves(self, ring: Ring) -> bool: ...
