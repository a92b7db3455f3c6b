import pytest
import sympy

import prolong
from families import chain
from prolong_conformance.answers import same_ideal
from support import case, model


def test_the_pendulum_is_the_reduced_basis_of_the_published_ideal(backend):
    """SymPy's public routine, on the generators in [DJOSS] §2.5, is the reference."""
    u, v, m, x, y, lam, g = sympy.symbols("u v m x y lam g")
    published = [x**2 + y**2 - 1, x * u + y * v, u**2 + v**2 - g * y + lam, m - 3 * g * v]
    expected = sympy.groebner(published, u, v, m, x, y, lam, order="grevlex", domain="QQ(g)")
    result = prolong.constraints(case("pendulum-any-gravity"), backend=backend)
    texts = [
        c.replace("x'", "u").replace("y'", "v").replace("lam'", "m") for c in result.constraints
    ]
    found = [sympy.Poly(text, *expected.gens, domain="QQ(g)") for text in texts]
    assert [
        p.quo_ground(p.LC(order="grevlex")).as_expr() for p in reversed(found)
    ] == expected.exprs
    assert set(result.constraints) - set(result.hidden) == {"x^2 + y^2 - 1"}


def test_functions_appear_as_themselves():
    result = prolong.constraints(model("x, y", "x' = y; x = sin(2*t)"))
    assert result.constraints == ("y - 2*cos(2*t)", "x - sin(2*t)")
    assert result.identities == ("sin(2*t)^2 + cos(2*t)^2 - 1",)


def test_to_sympy():
    t = sympy.Symbol("t")
    x, y = sympy.Function("x")(t), sympy.Function("y")(t)
    assert prolong.constraints(model("x, y", "x' = y; x = t^2")).to_sympy() == [y - 2 * t, x - t**2]


def test_a_radical_that_no_equation_shows(backend):
    circles = model("x, y", "x^2 + y^2 = 1; (x - 3)^2 + (y - 4)^2 = 16")
    assert prolong.constraints(circles, backend=backend).constraints == ("5*y - 4", "5*x - 3")


def test_components_of_different_dimension(backend):
    lines = model("x, y, z", "x^2*y = 0; x*z^2 = 0")
    assert same_ideal(
        lines, prolong.constraints(lines, backend=backend).constraints, ["x*y", "x*z"], backend
    )


def test_a_constraint_that_is_no_polynomial_is_unable():
    with pytest.raises(prolong.UnableError, match="unexpanded"):
        prolong.constraints(case("cancelling-under-exp"))


def test_no_solution():
    with pytest.raises(prolong.NoSolutionError):
        prolong.constraints(case("inconsistent"))


@pytest.mark.parametrize("name", ["pendulum", "disguised-1", "reactor", "amplifier-2", "andrews"])
def test_unexpanded_constraints_follow_from_the_model(name):
    original = case(name)
    result = prolong.constraints(original, unexpanded=True)
    extended = prolong.parse(str(original) + "\n".join(result.program))
    assert result.constraints
    assert prolong.implies(
        extended, " + ".join(f"{k}*{c}" for k, c in enumerate(result.constraints, 2))
    )


def test_unexpanded_constraints_are_all_of_them():
    """With every derivative an unknown of its own, 12 jets less 10 equations leave the order."""
    original = case("pendulum")
    program = "\n".join(prolong.constraints(original, unexpanded=True).program)
    text = str(original).split("\n", 1)[1].partition("initial")[0] + program
    text += "".join(f"\nhidden{k} = 0" for k in range(1, 6))
    jets = [
        name + "d" * k for name, top in (("x", 3), ("y", 3), ("lam", 1)) for k in range(top + 1)
    ]
    algebraic = prolong.parse(f"unknowns: {', '.join(jets)}\n" + text.replace("'", "d"))
    assert prolong.analyze(algebraic).differential_dimension == 2


def test_unexpanded_stays_linear_in_size():
    small, large = (
        len(str(prolong.constraints(prolong.parse(chain(n)), unexpanded=True))) for n in (20, 200)
    )
    assert large < 15 * small


def test_chain_2_has_the_same_generators_on_flint_and_singular():
    two = prolong.parse(chain(2))
    flint, singular = (prolong.constraints(two, backend=name) for name in ("flint", "singular"))
    assert flint.constraints == singular.constraints
    assert (len(flint.constraints), flint.canonical) == (12 - 4, False)
    assert prolong.implies(two, flint.constraints[-1])


def test_an_equilibrium_does_not_hide_a_constraint():
    """x^2 = 1 gives x' = 0, so x*x' = y gives y = 0, although x' stands nowhere explicitly."""
    model = prolong.parse("unknowns: x, y\nx^2 = 1\nx*x' = y")
    assert set(prolong.constraints(model).constraints) == {"x^2 - 1", "y"}
