"""The laws of the operations on polynomials. Another engine's answer can be evidence."""

from collections.abc import Sequence
from contextlib import suppress
from math import gcd, prod
from random import Random
from typing import Any

from prolong.algebra.buchberger import Buchberger
from prolong.algebra.polynomial import Budget
from prolong.algebra.primes import random_prime
from prolong.engines import trust
from prolong.engines.calls import Call
from prolong.errors import LimitError
from prolong.interface import Polynomial, Ring
from prolong.judging.numbers import UndecidedError

# Operations on terms: about a second.
_BUDGET = 2_000_000

Basis = Sequence[Polynomial]
Factors = Sequence[tuple[Polynomial, int]]


def basis_fault(call: Call, answer: Basis, random: Random, rival: Basis | None) -> str | None:
    ring: Ring = call.over
    if not all(item and all(item.values()) for item in answer):
        return "its basis has a zero element or a zero term"
    if ring.prime and any(item[max(item, key=ring.key)] != 1 for item in answer):
        return "an element of its basis is not monic"
    if not ring.prime and any(gcd(*item.values()) != 1 for item in answer):
        return "an element of its basis is not primitive"
    with suppress(LimitError):
        if why := trust.own_check(call, answer, random, Budget(_BUDGET)):
            return why
        if call.operation != "radical" or rival is None:
            return None
        is_valid = not trust.own_check(call, rival, random, Budget(_BUDGET))
        is_smaller = not all(_members(answer, rival, ring, random))
        return "its ideal is not radical" if is_valid and is_smaller else None
    with suppress(LimitError):
        if not trust.holds_inputs(call, answer, random, Budget(_BUDGET)):
            return "its basis does not reduce the polynomials that it was given"
        # Any Gröbner basis that reduces the inputs spans at least their ideal.
        if rival is not None and call.operation == "groebner":
            is_valid = trust.holds_inputs(call, rival, random, Budget(_BUDGET))
            if is_valid and not all(_members(rival, answer, ring, random)):
                return "its ideal is larger than one that holds the inputs"
    raise UndecidedError


def _members(basis: Basis, candidates: Basis, ring: Ring, random: Random) -> list[bool]:
    image = trust.fresh_image(ring, 61, random)
    divisors = Buchberger(image.ring, Budget(_BUDGET)).add(image.of(basis)).complete()
    return list(map(divisors.reduces, image.of(candidates)))


def membership_fault(call: Call, answer: Sequence[bool], random: Random) -> str | None:
    try:
        right = _members(*call.arguments, random)  # type: ignore[call-arg]
    except LimitError:
        raise UndecidedError from None
    return None if list(map(bool, answer)) == right else f"the right answer is {right}"


def factor_fault(call: Call, answer: Sequence[Factors], random: Random, rival: Any) -> str | None:
    """That a factor is irreducible is taken on trust, unless the rival splits it."""
    given, ring = call.arguments
    if len(answer) != len(given):
        return "it does not give a list of factors for each polynomial"
    for place, (item, factors) in enumerate(zip(given, answer, strict=True)):
        if why := _product_fault(item, factors, ring, random):
            return f"the factors of polynomial {place} {why}"
        other = rival[place] if rival and len(rival) == len(given) else ()
        is_finer = sum(k for _, k in other) > sum(k for _, k in factors)
        if is_finer and not _product_fault(item, other, ring, random):
            return f"a factor of polynomial {place} splits further"
    return None


def _product_fault(item: Polynomial, factors: Factors, ring: Ring, random: Random) -> str | None:
    image = trust.fresh_image(ring, 61, random)
    parts = image.of(factor for factor, _ in factors)
    if any(not any(map(any, part)) for part in parts) or any(k < 1 for _, k in factors):
        return "include a constant"
    if any(image.same([a], [b]) for k, a in enumerate(parts) for b in parts[:k]):
        return "list one twice"
    if ring.prime:
        total: Polynomial = {(0,): 1}
        for part in (part for part, (_, k) in zip(parts, factors, strict=True) for _ in range(k)):
            total = _times(total, part, ring.prime)
        return None if image.same([total], image.of([item])) else "have another product"
    prime = random_prime(61, random)

    def values() -> tuple[int, int]:
        point = [random.randrange(prime) for _ in range(ring.variables)]
        return _at(item, point, prime), prod(
            pow(_at(f, point, prime), k, prime) for f, k in factors
        )

    (a, b), (c, d) = values(), values()
    return "have another product" if (a * d - b * c) % prime else None


def _at(item: Polynomial, point: list[int], prime: int) -> int:
    moduli = [prime] * len(point)
    return sum(value * prod(map(pow, point, key, moduli)) for key, value in item.items()) % prime


def _times(a: Polynomial, b: Polynomial, prime: int) -> Any:
    total: Polynomial = {}
    for (i,), x in a.items():
        for (j,), y in b.items():
            total[i + j,] = (total.get((i + j,), 0) + x * y) % prime
    return {key: value for key, value in total.items() if value}
