"""Irreducible factors, by SymPy's routines, at points that are chosen here.

SymPy's own multivariate factoring draws points in -1..1 from a global generator. At such points an
irreducible factor often splits, and the lifting of those false factors can take minutes.
"""

from collections import Counter
from collections.abc import Iterator
from math import prod
from random import Random
from typing import Any

from sympy import ZZ
from sympy.polys.factortools import dmp_zz_wang
from sympy.polys.galoistools import gf_factor
from sympy.polys.rings import PolyRing

from prolong.interface import Polynomial, Ring

# By Hilbert's irreducibility theorem, false factors get rare as the points get large.
_REACH = 1000
_DRAWS = 5000


def factor(polynomial: Polynomial, ring: Ring) -> list[tuple[Polynomial, int]]:
    if ring.prime:
        dense = [ZZ(polynomial.get((k,), 0)) for k in range(max(polynomial)[0], -1, -1)]
        return [
            ({(k,): int(value) for k, value in enumerate(reversed(part)) if value}, power)
            for part, power in gf_factor(dense, ring.prime, ZZ)[1]
        ]
    native = PolyRing(f"x:{ring.variables}", ZZ)
    shared = tuple(map(min, zip(*polynomial, strict=True)))
    parts = Counter(dict(zip(native.gens, shared, strict=True)))
    rest = native.from_dict(polynomial).quo_term((shared, 1)).primitive()[1]
    parts.update(-part if part.LC < 0 else part for part in _irreducible(rest))
    return [
        ({key: int(value) for key, value in part.items()}, power)
        for part, power in parts.items()
        if power
    ]


def _irreducible(element: Any) -> Iterator[Any]:
    """The factors of a primitive polynomial, each as often as it divides."""
    ring, degrees = element.ring, element.degrees()
    present = [k for k, degree in enumerate(degrees) if degree > 0]
    if not present:
        return
    if _is_irreducible_on_a_line(element):
        yield element
        return
    # Wang's method factors the leading coefficient with SymPy's points, so that is kept short.
    main = min(present, key=lambda k: (degrees[k] > 1, len(element.coeff_wrt(k, degrees[k]))))
    own = ring.clone(symbols=[ring.symbols[k] for k in (main, *sorted({*present} - {main}))])
    moved = element.set_ring(own)
    if len(present) == 1:
        for part, power in moved.factor_list()[1]:
            yield from [part.set_ring(ring)] * power
        return
    content, primitive = own.dmp_primitive(moved)
    yield from _irreducible(content.set_ring(ring))
    random, depth = Random(0), len(present) - 1
    for part, power in own.dmp_sqf_list(primitive)[1] if degrees[main] > 1 else [(primitive, 1)]:
        found = [part]
        if part.degree() > 1:
            draws = [random.randint(-_REACH, _REACH) for _ in range(_DRAWS)]
            found = list(
                map(own.from_dense, dmp_zz_wang(part.to_dense(), depth, ZZ, _REACH, draws))
            )
        yield from [item.set_ring(ring) for item in found] * power


def _is_irreducible_on_a_line(element: Any) -> bool:
    """This settles the common case."""
    line, random = PolyRing("s", ZZ), Random(0)
    images = [
        random.randint(1, 999) * line.gens[0] + random.randint(-999, 999) for _ in element.ring.gens
    ]
    image = sum(
        (
            prod((x**k for x, k in zip(images, key, strict=True) if k), start=value)
            for key, value in element.items()
        ),
        line.zero,
    )
    return [(f.degree(), k) for f, k in image.factor_list()[1]] == [(max(map(sum, element)), 1)]
