"""The compiled kernels beside the Python code that they stand in for."""

import os
import subprocess
import sys
from fractions import Fraction
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prolong
from engineering import ENGINEERING
from families import FAMILIES
from prolong.host import kernel
from prolong.interface import PrimeField, Program, Ring
from prolong_flint import kernel as flint_kernel
from prolong_flint.bases import groebner
from prolong_flint.engine import FlintEngine
from prolong_flint.numbers import Residues
from prolong_flint.sparse import eliminated
from support import run, run_json

pytestmark = pytest.mark.skipif(not kernel.compiled, reason="no kernel was compiled")
PRIMES = st.sampled_from([7, 32003, 2**61 - 1, 2**63 - 25])


def outcome(function):
    try:
        return function()
    except (ZeroDivisionError, prolong.ProlongError) as error:
        return type(error), str(error) * isinstance(error, prolong.ProlongError)


def both(function):
    with (
        mock.patch.object(kernel, "compiled", None),
        mock.patch.object(flint_kernel, "compiled", None),
    ):
        plain = outcome(function)
    assert repr(outcome(function)) == repr(plain)


PIECES = "x y k t sin sqrt abs der ( ) ( ) + - * / ^ ** ' 0 1 2 .5 1.e3 1e 2e-1 = == < <= , if"
PIECES += " then else ² \t #"


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES.split(" ")), max_size=12).map("".join)
    | st.recursive(
        st.sampled_from(["x", "y'", "k", "0", "2", "0.5", "t"]),
        lambda inner: (
            st.builds("{}{}{}".format, inner, st.sampled_from("+-*/^"), inner)
            | st.builds("{}({})".format, st.sampled_from(["", "-", "log", "sqrt"]), inner)
            | inner.map("-{}".format)
        ),
    )
)
def test_the_reader(text):
    def read():
        own = prolong.parse(f"unknowns: x, y\nparameters: k = 3\nx' = {text}")
        cone = own.graph.cone(own.equations)
        return own.graph.nodes, cone, own.graph.degrees(cone, own.graph.jets(*own.equations))

    both(read)


@settings(max_examples=150)
@given(st.data(), PRIMES, st.integers(1, 5))
def test_series(data, prime, length):
    steps = []
    for size in range(5, 5 + data.draw(st.integers(0, 12))):
        operands = st.integers(0, size - 1)
        steps.append(data.draw(st.tuples(st.sampled_from("+-*/^"), operands, operands)))
    program = Program(3, [Fraction(-2, 3), 10**30], steps, range(len(steps) + 5))
    jet = st.lists(st.integers(0, prime - 1), min_size=length, max_size=length)
    arguments = program, [data.draw(jet) for _ in range(3)], PrimeField(prime), length
    both(lambda: FlintEngine().derivative(*arguments))
    both(lambda: FlintEngine().jacobian(*arguments, 2))


@settings(max_examples=150)
@given(
    st.lists(st.dictionaries(st.integers(0, 11), st.integers(0, 6), max_size=4), max_size=12),
    PRIMES,
    st.integers(0, 12),
)
def test_elimination(rows, prime, cut):
    def eliminate():
        found = eliminated(rows, Residues(prime), [cut] * (0 < cut <= len(rows)))
        return found.independent(), found.solve([k % prime for k in range(len(rows))])

    both(eliminate)


@settings(max_examples=60)
@given(
    st.lists(
        st.dictionaries(st.tuples(*[st.integers(0, 2)] * 3), st.integers(1, 6), max_size=4),
        max_size=3,
    ),
    st.sampled_from([(3,), (1, 2), (1, 1, 1)]),
    PRIMES,
)
def test_bases(polynomials, blocks, prime):
    both(lambda: groebner(polynomials, Ring(blocks, 0, prime)))


def test_whole_runs_give_the_same_bytes(tmp_path):
    sizes = {"chain": 60, "reissig": 80, "amplifier": 60, "disguised": 8, "network": 200}
    sizes |= {"power": 80, "fourbars": 45, "column": 30, "diodes": 13, "rigid": 10, "truss": 45}
    for name, size in sizes.items():
        (tmp_path / f"{name}.dae").write_text((FAMILIES | ENGINEERING)[name][0](size))
    for arguments in (
        ["analyze", tmp_path],
        ["init", tmp_path / "rigid.dae"],
        ["reduce", tmp_path / "truss.dae"],
    ):
        plain = run(*arguments, "--json", env=os.environ | {"PROLONG_KERNEL": "0"})
        assert (plain.returncode, plain.stdout) == (0, run(*arguments, "--json").stdout)


def test_conformance_without_the_kernel():
    environment = os.environ | {"PROLONG_KERNEL": "0"}
    assert "Kernel: Python" in run("backends", env=environment).stdout
    assert run_json("backends")[1][0]["kernel"] == "compiled"
    assert run("conformance", "--backend", "flint", env=environment).returncode == 0


def test_ctrl_c_inside_the_kernel():
    """The elimination of this matrix alone would take minutes."""
    script = """
import random, signal
from prolong_flint.kernel import compiled
rows = [dict.fromkeys(random.sample(range(20_000), 8), k + 1) for k in range(20_000)]
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
compiled.ModularElimination(rows, 2**61 - 1, [len(rows)])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=30
    )
    assert "ModularElimination.stage" in done.stderr and "KeyboardInterrupt" in done.stderr
