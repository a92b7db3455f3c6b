from collections import Counter
from math import prod
from random import Random

import pytest
from sympy import ZZ
from sympy.core import random as shared
from sympy.polys.rings import ring

from prolong.interface import Ring
from prolong_sympy.factors import factor

R, a, b, c, d, e = ring("a:e", ZZ)
# Each is irreducible: linear and primitive in a variable, or x^n - f with f no power (Capelli).
IRREDUCIBLE = [
    a - 1,
    a + 1,
    b + 25 * c**2,
    a * d + b * e + 64,
    a**2 - b,
    b**2 - c * d,
    c**3 - a * b - 1,
    a**2 + b**2 - 1,
    d**2 + 2,
    e,
]


def factors_of(element):
    found = factor({key: int(value) for key, value in element.items()}, Ring((5,)))
    return {R.from_dict(part): power for part, power in found}


@pytest.mark.parametrize("seed", range(25))
def test_a_product_gives_its_factors_back(seed):
    random = Random(seed)
    chosen = random.choices(IRREDUCIBLE, k=random.randint(1, 4))
    assert factors_of(-6 * prod(chosen)) == Counter(
        -part if part.LC < 0 else part for part in chosen
    )


def test_unlucky_points_of_the_global_generator_are_not_used(monkeypatch):
    # At every point with b and c in -1..1 and b*c >= 0, the first factor splits.
    parts = [a**2 - b * c, a**2 + b**2 + c**2 + 1]
    monkeypatch.setattr(shared, "randint", lambda low, high: pytest.fail("it was asked"))
    assert factors_of(prod(parts)) == dict.fromkeys(parts, 1)
