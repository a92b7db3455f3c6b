"""Constraint ideals past the budget, in independent parts, and on several engines at once."""

import pytest
import sympy

import prolong
from engineering import rigid
from families import chain, katsura
from prolong.algebra.primes import square_root
from support import case, model, run_json


@pytest.mark.parametrize("size", [2, 60])
def test_a_chain_has_four_constraints_for_each_rod(size):
    own = prolong.parse(chain(size))
    result = prolong.constraints(own)
    assert (result.canonical, len(result.constraints), len(result.hidden)) == (
        False,
        4 * size,
        3 * size,
    )
    assert not any("''" in text for text in [*result.constraints, *(result.program or ())])
    rods = {line for line, text in enumerate(chain(size).splitlines(), 1) if text.endswith("= 1")}
    assert all(rods.intersection(lines) for lines in result.lines)
    assert "past the budget" in str(result) and "# from lines" in str(result)


def test_the_budget_is_the_users(tmp_path):
    short = prolong.constraints(case("pendulum"), budget=0)
    assert (short.canonical, len(short.constraints)) == (False, 4)
    assert all(prolong.implies(case("pendulum"), text) for text in short.constraints)
    assert prolong.constraints(case("pendulum"), budget=float("inf")).canonical
    (tmp_path / "m.dae").write_text(katsura(3))
    assert run_json("constraints", tmp_path / "m.dae", "--budget", "-1")[0] == 2


def test_an_implicit_mass_matrix_keeps_its_higher_derivatives():
    result = prolong.constraints(prolong.parse(rigid(2)), budget=0)
    assert "Some hold higher derivatives" in str(result)


PARTS = [
    "x^2 + u^2 = 1; x*u = 1/3; y^2 = 2; y*v = 3",
    "x^3 = u; u^2 = x + 1; y = v; y + v = 4",
    "x*u = 1; x^2 = u + 2; y^2 + v^2 = 5; y^2 - v^2 = 3",
]


@pytest.mark.parametrize("equations", PARTS)
def test_independent_parts_give_the_basis_of_the_whole(equations, backend):
    symbols = sympy.symbols("x y u v")
    given = [sympy.sympify("-(".join(e.split("=")) + ")") for e in equations.split(";")]
    expected = sympy.groebner(given, *symbols, order="grevlex").exprs[::-1]
    found = prolong.constraints(model("x, y, u, v", equations), backend=backend).constraints
    assert all(
        sympy.cancel(sympy.sympify(a) / b).is_number for a, b in zip(found, expected, strict=True)
    )


def test_a_hard_part_leaves_the_others_their_basis():
    result = prolong.constraints(prolong.parse(chain(3) + "\nunknowns: a, b\na^2 = 0\nb^2 = a + 4"))
    assert {"a", "b^2 - 4", "a'", "b'"} <= set(result.constraints) and not result.canonical


def test_auto_names_who_did_what():
    result = prolong.constraints(prolong.parse(katsura(8)))
    assert (result.canonical, result.to_dict()["engines"]["groebner"]) == (True, ["msolve"])
    large = prolong.constraints(prolong.parse(chain(60)))
    assert (large.backend, large.engines["rank"]) == ("flint", ("flint",))
    assert prolong.constraints(case("pendulum"), backend="sympy").engines is None


def test_many_points_with_one_double_are_not_taken_for_radical():
    """The last unknown has 32 distinct values, and each point is double in w."""
    found = prolong.constraints(prolong.parse("unknowns: w\n" + katsura(5) + "\n(w - u0)^2 = 0"))
    assert found.constraints[:2] == (
        "u0 + 2*u1 + 2*u2 + 2*u3 + 2*u4 + 2*u5 - 1",
        "w + 2*u1 + 2*u2 + 2*u3 + 2*u4 + 2*u5 - 1",
    )


def test_compare_takes_points_where_there_is_no_basis():
    engines = ["flint", "singular", "sympy"]
    for own, method in ((case("pendulum"), "basis"), (prolong.parse(chain(6)), "points")):
        result = prolong.compare(own, backend=engines)
        assert (result.agree, result.ideal_method, result.compared[-1]) == (
            True,
            method,
            "constraints",
        )
    assert "main component" in str(result)


@pytest.mark.parametrize("prime", [3, 17, 97, 103, 257])
def test_square_roots(prime):
    roots = {value: square_root(value, prime) for value in range(1, prime)}
    assert {r * r % prime for r in roots.values() if r} == {v for v, r in roots.items() if r}
    assert sum(map(bool, roots.values())) == prime // 2
