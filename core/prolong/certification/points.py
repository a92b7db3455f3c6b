"""A point of a component that the checker can use. With functions, none modulo a prime will do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from itertools import chain

from prolong.components.sampling import Component, Sampler
from prolong.engines.arithmetic import Floating, Modular
from prolong.engines.point import Point
from prolong.engines.real_point import PrecisionError, RealPoint
from prolong.index.tangent import WitnessTangent
from prolong.interface import Scalar
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError

_MORE_BITS = 1280
_CHUNK = 48


def witnesses(system: System, main: Component, is_rational: bool) -> Iterator[WitnessTangent]:
    """The one that the analysis used, if it will do, and then others with the same figures."""
    tangent, own = main.tangent, system.with_equations(main.tangent.equations)
    if isinstance(tangent, WitnessTangent) and (is_rational or not prime_of(tangent.witness.point)):
        yield tangent
    modular = [Sampler(own, main.equations).modular] * (is_rational and main.start is None)
    for search in chain(modular, _searches(own, main)):
        with suppress(NoWitnessError, PrecisionError, ZeroDivisionError):
            same = [found.tangent for found in search() if found.figures == main.figures]
            yield from (found for found in same[:2] if isinstance(found, WitnessTangent))


def _searches(system: System, main: Component) -> Iterator[Callable[[], Sequence[Component]]]:
    branch, start = main.equations, main.start
    in_complex = [] if system.has_sheets else [Sampler(system, branch).numerical]
    yield from in_complex if start is None else ()
    from prolong.components.following import Follower, explore

    if start is None:
        yield partial(explore, system, branch, 1)
        yield partial(explore, system, branch, 8, stop=False)
        system = system.unguided()
    if isinstance(main.tangent, WitnessTangent) and not main.tangent.has_own_form:
        from prolong.modes.large import on_torn_form

        yield lambda: [on_torn_form(system, _MORE_BITS)]
        return
    anchor = None if start is None else start.problem.values(start.y)
    follower = Follower(system, branch, draw=1, anchor=anchor, least_bits=_MORE_BITS)
    yield lambda: [follower.component()]
    # The start picked nothing where the figures are those of a witness modulo a prime.
    yield from in_complex if start is not None and main.algebraic else ()


def prime_of(point: Point) -> int:
    return point.arithmetic.prime if isinstance(point.arithmetic, Modular) else 0


def bits_of(point: Point) -> int:
    if isinstance(point.arithmetic, Floating):
        return point.arithmetic.field.bits
    return point.bits if isinstance(point, RealPoint) else 0


def as_text(point: Point, value: Scalar) -> str:
    """A decimal, or the two parts of a complex number. What may be zero is written as 0."""
    arithmetic, digits = point.arithmetic, bits_of(point) * 3 // 10
    if arithmetic.is_zero(value):
        return "0"
    if isinstance(arithmetic, Modular):
        return str(value)
    if isinstance(arithmetic, Floating):
        return " ".join(arithmetic.context.nstr(part, digits) for part in (value.real, value.imag))
    assert isinstance(point, RealPoint)
    reals, whole = point.reals, 0
    # An engine's ball shows its digits only through floats.
    with point.working():
        rest = reals.middle(arithmetic.reduce(value))
        size = int(reals.size(rest))
        rest *= reals.number(Fraction(2) ** -size)
        for _ in range(point.bits // _CHUNK + 1):
            rest = reals.middle(rest * 2**_CHUNK)
            chunk = round(float(rest))
            whole, rest, size = (whole << _CHUNK) + chunk, rest - chunk, size - _CHUNK
    context = Context(prec=digits)
    return f"{context.multiply(Decimal(whole), context.power(2, size)).normalize(context):e}"
