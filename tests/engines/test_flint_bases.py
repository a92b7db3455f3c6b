"""The modular algorithm, with primes that are known to be unlucky."""

import pytest
from flint import fmpz

from prolong.algebra.ideals import canonical
from prolong.interface import Ring
from prolong_flint.bases import over_rationals

P = 2**61 - 1


def primes(first):
    yield from first
    yield from (n for n in range(3**39, 2**62, 2) if fmpz(n).is_prime())


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize("blocks", [(2,), (1, 1)])
def test_an_unlucky_prime_changes_nothing(position, blocks):
    """x + y = 1 and x + (P + 1)·y = 2 are inconsistent modulo P. Over Q, y = 1/P."""
    given = [{(1, 0): 1, (0, 1): 1, (0, 0): -1}, {(1, 0): 1, (0, 1): P + 1, (0, 0): -2}]
    lucky = primes([])
    first = [next(lucky) for _ in range(position)]
    stream = (prime for part in (first, [P], lucky) for prime in part)
    found = canonical(over_rationals(given, Ring(blocks), stream), Ring(blocks))
    assert found == [{(0, 1): P, (0, 0): -1}, {(1, 0): P, (0, 0): 1 - P}]


def test_a_coefficient_that_vanishes_modulo_the_first_prime():
    given = [{(1, 0): 1, (0, 1): 1, (0, 0): -1}, {(1, 0): 1, (0, 1): 2, (0, 0): -1 - P}]
    found = canonical(over_rationals(given, Ring((2,)), primes([P])), Ring((2,)))
    assert found == [{(0, 1): 1, (0, 0): -P}, {(1, 0): 1, (0, 0): P - 1}]
