"""The checks of a basis, before anything is concluded from it.

The reduced basis of an ideal is unique. Modulo a prime that nobody has seen, and at random values
of the parameters, its image is the basis of the ideal's image, except for finitely many choices.
"""

from collections.abc import Callable, Sequence
from random import Random

from prolong.algebra.buchberger import Buchberger, Image
from prolong.algebra.ideals import with_inverse
from prolong.algebra.polynomial import Budget
from prolong.algebra.primes import random_prime
from prolong.algebra.rings import Polynomial, Ring
from prolong.engines.calls import Call

Basis = Sequence[Polynomial]


def is_unit(basis: Basis, ring: Ring) -> bool:
    return any(item and not any(any(key[: ring.variables]) for key in item) for item in basis)


def fresh_image(ring: Ring, bits: int, random: Random) -> Image:
    return Image(ring, random_prime(bits, random), random)


def own_check(call: Call, basis: Basis, random: Random, budget: Budget) -> str | None:
    """What is wrong with it, by the core's Buchberger. Raises `OverBudgetError` if that is dear."""
    image = fresh_image(call.over, 61, random)
    if call.operation == "radical":
        return _radical_fault(image.of(call.arguments[0]), image.of(basis), image, budget)

    def compute(operation: str, polynomials: Basis, ring: Ring) -> Basis:
        whole = Buchberger(ring, budget).add(polynomials).complete().reduced()
        first = 0 if operation == "groebner" else ring.blocks[0]
        return [item for item in whole if not any(any(key[:first]) for key in item)]

    return compared(call, basis, image, compute)


def compared(
    call: Call, basis: Basis, image: Image, compute: Callable[[str, Basis, Ring], Basis]
) -> str | None:
    """What is wrong with it, beside the basis that `compute` gives for the image."""
    given, ring = image.of(call.arguments[0]), image.ring
    if call.operation == "saturate":
        wider = with_inverse(given, image.of([call.arguments[1]])[0], ring)
        right = [{key[1:]: v for key, v in item.items()} for item in compute("eliminate", *wider)]
    else:
        right = list(compute(call.operation, list(filter(None, given)), ring))
    if image.same(image.of(basis), right):
        return None
    if is_unit(basis, call.over):
        return "it gave the unit ideal, but the ideal has zeros"
    return "its basis is not the reduced one of this ideal"


def holds_inputs(call: Call, basis: Basis, random: Random, budget: Budget) -> bool:
    """Whether the inputs reduce to zero. Raises `OverBudgetError` if that is dear."""
    image = fresh_image(call.over, 61, random)
    divisors = Buchberger(image.ring, budget).add(image.of(basis))
    return call.operation == "eliminate" or all(map(divisors.reduces, image.of(call.arguments[0])))


def _radical_fault(given: Basis, basis: Basis, image: Image, budget: Budget) -> str | None:
    """This shows that both have the same zeros, but not that the basis is of a radical ideal."""
    own = Buchberger(image.ring, budget).add(basis).complete()
    if not image.same(own.reduced(), basis):
        return "its basis is not a reduced one"
    if not all(map(own.reduces, given)):
        return "its radical does not hold the ideal"
    for item in basis:
        lifted, ring = with_inverse(given, item, image.ring)
        if not is_unit(Buchberger(ring, budget).add(lifted).complete().reduced(), ring):
            return "its radical has an element that does not vanish on the zeros"
    return None
