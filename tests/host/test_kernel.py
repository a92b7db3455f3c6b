"""The compiled kernels beside the Python code that they stand in for."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from fractions import Fraction
from functools import cache
from importlib import util
from random import Random
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prolong
from engineering import ENGINEERING
from families import FAMILIES
from prolong.algebra import arrays
from prolong.algebra.zero_test import constant_nodes
from prolong.algebra.zeros import DegenerateError
from prolong.components import factoring
from prolong.engines.arithmetic import Modular
from prolong.engines.point import Point, Workspace
from prolong.engines.programs import compile_program
from prolong.expressions.calculus import derivative, gradient
from prolong.expressions.graph import FUNCTIONS, JET, TIME
from prolong.host import kernel
from prolong.host.steps import PackedSteps
from prolong.index import stages
from prolong.interface import PrimeField, Program, Ring, joined
from prolong.numerics.linear import Matrix
from prolong.numerics.tape import Tape
from prolong.solutions.real_roots import solves_in_order
from prolong.solutions.witness.quadratics import quadratic_roots
from prolong.structure import matching, offsets
from prolong_flint import kernel as flint_kernel
from prolong_flint.bases import groebner
from prolong_flint.engine import FlintEngine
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


@cache
def plain_module(name):
    """A module loaded anew, with its Python originals in place of their twins."""
    module = util.module_from_spec(spec := util.find_spec(name))
    with mock.patch.object(kernel, "compiled", None):
        spec.loader.exec_module(module)
    return module


def agree(module, name, *arguments):
    expected = getattr(plain_module(module.__name__), name)(*arguments)
    assert repr(getattr(module, name)(*arguments)) == repr(expected)
    return expected


def exactly(value):
    """Balls by their bits."""
    if isinstance(value, dict):
        return {key: exactly(own) for key, own in value.items()}
    if isinstance(value, list):
        return list(map(exactly, value))
    return value.mid().man_exp(), value.rad().man_exp()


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
        return (
            own.graph.nodes[:],
            cone,
            list(map(float, own.graph.degrees(cone, own.graph.jets(*cone)))),
        )

    both(read)


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "y'", "k", "u", "0", "1", "2", "0.5", "t", "1e30"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds(
            "{}^{}".format, inner.map("({})".format), st.sampled_from(["2", "3", "-1", "0.5"])
        )
        | st.builds("{}({})".format, st.sampled_from(FUNCTIONS), inner)
    ),
    max_leaves=8,
)


@settings(max_examples=200)
@given(EXPRESSIONS, st.integers(1, 4), st.booleans())
def test_calculus_programs_and_tapes(text, order, switch):
    def derive():
        right = f"max(x, {text})" if switch else text
        own = prolong.parse(f"unknowns: x, y\ninputs: u\nparameters: k = 3\nx' = {right}")
        graph, (root,) = pickle.loads(pickle.dumps(own.graph)).copy(), own.equations
        roots = [root, derivative(graph, root, order), derivative(graph, root)]
        found = [roots, offsets.signature(graph, roots)]
        if not graph.has_switches:
            found += [gradient(graph, roots[2]), compile_program(graph, roots, real=True)]
        leaves = graph.cone(roots, range(TIME))
        tape = Tape(graph, roots, leaves)
        points = np.arange(1.0, 3 * len(leaves) + 1).reshape(-1, 3) / 7
        floats = *tape.linearised(1, points[:, 0]), tape.residuals(np.ones(3), points)
        assert np.allclose(floats[0], floats[-1][:, 0], equal_nan=True)
        return found, graph.nodes[:], graph.rational, [own.tolist() for own in floats]

    both(derive)


@settings(max_examples=300)
@given(EXPRESSIONS, EXPRESSIONS, st.sampled_from([13, 32003, 2**61 - 1, 2**64 - 59]))
def test_walks_and_roots_of_one_equation(left, right, prime):
    def examine():
        own = prolong.parse(f"unknowns: x, y\ninputs: u\nparameters: k = 3\n{left} = {right} + x*x")
        graph, (root,), x = own.graph, own.equations, own.graph.node(JET)
        point = Point(Workspace(graph, FlintEngine(), Random(0)), Modular(prime))
        found = [graph.above([root], [x]), constant_nodes(graph, graph.cone([root]))]
        found += [factoring._shape(graph, root), factoring._has_a_bare_term(graph, root)]
        found.append(solves_in_order(graph, [([root], ())]))
        with suppress(DegenerateError):
            found.append(quadratic_roots(point, root, x, prime))
        return found

    both(examine)


@settings(max_examples=300)
@given(
    st.lists(st.dictionaries(st.integers(0, 7), st.integers(0, 2), max_size=4), max_size=9),
    st.dictionaries(st.integers(0, 8), st.integers(0, 3), max_size=2),
    st.lists(st.integers(0, 3), min_size=9, max_size=9),
)
def test_structure(rows, floor, depths):
    owner = agree(matching, "maximum_matching", rows)
    agree(matching, "triangular_blocks", rows, owner)
    agree(matching, "matched_rows", rows)
    agree(matching, "connected_parts", rows)
    agree(offsets, "_least", rows, floor)
    agree(stages, "_pattern_ranks", rows, depths[::-1], depths[: len(rows)], 3)


def test_a_long_program_has_the_same_steps():
    own = prolong.parse(ENGINEERING["power"][0](200))
    steps = compile_program(own.graph, own.equations, real=True).program.steps
    assert isinstance(steps, PackedSteps)
    assert [steps[k] for k in range(-len(steps), 0)] == list(steps) == steps[:]


def test_a_long_program_follows_each_change_of_its_inputs():
    own = prolong.parse(ENGINEERING["power"][0](200))
    program = compile_program(own.graph, own.equations, real=True).program

    def run():
        reals, found = FlintEngine().reals(128), []
        inputs = [[reals.number(1 + k / 999)] for k in range(program.inputs)]
        for k in (3, 3, 200):
            with reals.working():
                inputs[k] = [reals.widened(inputs[k][0], -90) if found else inputs[k][0] / 3]
            found += [reals.derivative(program, inputs, 1), reals.jacobian(program, inputs, 1, 9)]
        return exactly(found)

    both(run)


@settings(max_examples=150)
@given(st.data())
def test_real_balls(data):
    steps, names = [], st.sampled_from(PackedSteps.OPERATIONS)
    for size in range(5, 5 + data.draw(st.integers(0, 10))):
        operands = st.integers(0, size - 1)
        steps.append(data.draw(st.tuples(names, operands, operands)))
    program = Program(3, [Fraction(-2, 3), 10**30], steps, range(len(steps) + 5))
    values = data.draw(st.lists(st.floats(-3, 3), min_size=3, max_size=3))

    def run(method, *variables):
        reals = FlintEngine().reals(200)
        with reals.working():
            inputs = [[reals.widened(reals.number(value) / 7, -150)] for value in values]
            found = getattr(reals, method)(program, inputs, 1, *variables)
            facts = [reals.size, reals.spread, reals.holds_zero]
            return exactly(found), [
                fact(jet[0]) for jet in found for fact in facts if not variables
            ]

    both(lambda: run("derivative"))
    both(lambda: run("jacobian", 2))


@settings(max_examples=200)
@given(
    st.lists(st.dictionaries(st.integers(0, 8), st.integers(-40, 40), max_size=5), max_size=8),
    st.integers(0, 8),
)
def test_elimination_of_balls(given_rows, cut):
    def eliminate():
        reals = FlintEngine().reals(200)
        with reals.working():
            rows = [{k: reals.number(Fraction(v, 7)) for k, v in r.items()} for r in given_rows]
            found = [reals.rank(rows, [cut] * (0 < cut <= len(rows)))]
            if solve := reals.solver(rows):
                x = solve([reals.number(k + 0.5) for k in range(len(rows))])
                found += [exactly(x), exactly(reals.times(rows, x))]
        return found

    both(eliminate)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, -1, 2, 0.1, 1e-12, 3.3]), min_size=42, max_size=42),
    st.lists(st.integers(0, 2), min_size=7, max_size=7) | st.none(),
)
def test_pivots_in_floats(values, tier):
    dense = np.array(values, dtype=float).reshape(6, 7)
    both(lambda: Matrix(dense[dense != 0], *dense.nonzero(), dense.shape).pivots(1e-9, tier))


def test_the_kernel_calls_arb_itself():
    assert flint_kernel.with_arb()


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
        matrix = arrays.Matrix.of(rows, prime)
        independent, solve = eliminated(matrix, PrimeField(prime), [cut] * (0 < cut <= len(rows)))
        return matrix, independent, solve(joined([range(len(rows))], prime))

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
    # The laws, and the checks that the test of all engines leaves out.
    for only in ("law/*", "corpus/*[0-9]"):
        assert (
            run("conformance", "--backend", "flint", "--only", only, env=environment).returncode
            == 0
        )


def test_ctrl_c_inside_the_kernel():
    """The elimination of this matrix alone would take minutes."""
    script = """
import random, signal
from prolong.interface import Matrix
from prolong_flint.kernel import compiled
rows = [dict.fromkeys(random.sample(range(20_000), 8), k + 1) for k in range(20_000)]
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
compiled.ModularElimination(Matrix.of(rows, 2**61 - 1), 2**61 - 1, [len(rows)])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=30
    )
    assert "_kernel.Lines.stage" in done.stderr and "KeyboardInterrupt" in done.stderr
