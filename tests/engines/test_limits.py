"""Where a library would abort, wrap around or race, its engine answers rightly or refuses."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest

import prolong
from prolong.cli.tasks import Task
from prolong.interface import ComplexField, PrimeField, Program, Ring, UnsupportedError


@pytest.mark.parametrize("modulus", [1, 6, 561, -7, 2**64 + 1])
def test_a_modulus_must_be_a_prime(modulus):
    for make in (PrimeField, lambda prime: Ring((1,), prime=prime)):
        with pytest.raises(prolong.InputError, match="not a prime"):
            make(modulus)


@pytest.mark.parametrize("engine", ["flint", "singular", "msolve"])
def test_a_prime_that_is_too_large(engine):
    prime = 2**89 - 1
    with pytest.raises(UnsupportedError, match="prime below"):
        prolong.backend(engine).groebner([{(1,): 1}], Ring((1,), prime=prime))
    with pytest.raises(UnsupportedError):
        prolong.backend(engine).rank([{0: 1}], PrimeField(prime))


def test_singular_factors_below_29_bits_only():
    with pytest.raises(UnsupportedError, match=r"2\^29"):
        prolong.backend("singular").factor([{(2,): 1}], Ring((1,), prime=2**31 - 1))


@pytest.mark.parametrize("parameters", [0, 1])
def test_flint_refuses_a_tail_whose_degree_would_carry(parameters):
    """x = y^100000 turns the tail of w - x^200 into y^20000000, which is past 24 bits."""
    given = [{(0, 1, 0): 1, (0, 0, 100_000): -1}, {(1, 0, 0): 1, (0, 200, 0): -1}]
    given = [{(*key, *[0] * parameters): value for key, value in f.items()} for f in given]
    with pytest.raises(prolong.LimitError, match="degree"):
        prolong.backend("flint").groebner(given, Ring((1, 1, 1), parameters))


def test_msolve_eliminates_past_its_safe_bezout_number():
    """x = y^200 and x = z^199 leave y^200 = z^199."""
    given = [{(1, 0, 0): 1, (0, 200, 0): -1}, {(1, 0, 0): 1, (0, 0, 199): -1}]
    found = prolong.backend("msolve").eliminate(given, Ring((1, 2)))
    assert found == [{(0, 200, 0): 1, (0, 0, 199): -1}]


def test_threads_keep_their_own_precision(backend):
    engine, context = prolong.backend(backend), mpmath.mp.clone()
    context.prec = 2100
    thirds = Program(1, [3], [("/", 0, 1)] * 60, [61])

    def is_accurate(bits):
        ((third,),) = engine.derivative(thirds, [[1]], ComplexField(bits), 1)
        return abs(3 * context.mpc(third) - 1) < context.ldexp(1, 8 - bits)

    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(is_accurate, [64, 2000] * 30))
    finally:
        sys.setswitchinterval(before)


def test_a_task_leaves_the_garbage_collector_as_it_was():
    before = gc.get_threshold()
    assert Task("analyze", "m.dae", b"unknowns: x\nx' = x", {}, {})().data["order"] == 1
    assert gc.get_threshold() == before
