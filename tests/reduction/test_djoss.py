"""The worked examples and algorithms of [DJOSS], on every engine."""

import pytest
import sympy

import prolong
from flows import along, t
from prolong_conformance.answers import same_ideal
from support import case, model


def test_djoss_pendulum(backend):
    result = prolong.reduce(case("pendulum-any-gravity"), form="kronecker", backend=backend)
    assert (result.index, result.order, result.states, result.components) == (
        1,
        2,
        ("x", "x'"),
        ("y^2 + x^2 - 1",),
    )
    assert result.specialised == tuple("lam" + "'" * k for k in (3, 4, 5, 6))
    assert prolong.implies(result.model, "x_d1' = x*(g*y - x_d1^2/(1 - x^2))")


KRONECKER = ["pendulum", "first-order-pendulum", "bead-on-parabola", "hessenberg-2", "robertson",
    "rlc", "series-inductors",
             "prescribed-motion", "rational-constraint", "squared-acceleration", "disguised-1",
             "invariant"]  # fmt: skip


@pytest.mark.parametrize("name", KRONECKER)
def test_the_kronecker_form_maps_back_to_solutions(name):
    original = case(name, **({"E": "t"} if name in ("rlc", "series-inductors") else {}))
    result, order = prolong.reduce(original, form="kronecker"), prolong.analyze(original).order
    again = prolong.analyze(prolong.parse(str(result)))
    assert (again.index, again.order, len(result.model.unknowns)) == (1, order, order + 1)
    symbols = sympy.symbols(f"u:{order + 1}")
    functions = [sympy.Function(unknown)(t) for unknown in result.model.unknowns]
    plain = dict(zip(functions, symbols, strict=True))
    *rates, surface = result.model.to_sympy()
    surface = surface.xreplace(plain)
    field = {
        u: (f.diff(t) - e).xreplace(plain)
        for f, u, e in zip(functions, symbols, rates, strict=False)
    }
    field[symbols[-1]] = -(
        surface.diff(t) + sum(surface.diff(u) * v for u, v in field.items())
    ) / surface.diff(symbols[-1])
    back = prolong.parse(
        result.text + "".join(f"{unknown} = 0\n" for unknown in original.unknowns)
    ).to_sympy()[order + 1 :]
    values = {
        unknown: value.xreplace(plain)
        for unknown, value in zip(original.unknowns, back, strict=True)
    }
    free = sorted(
        {x for e in [surface, *field.values(), *values.values()] for x in e.free_symbols}
        - {symbols[-1]},
        key=str,
    )
    point = {x: sympy.Rational(3 + 2 * k, 17) for k, x in enumerate(free)}
    for root in sympy.Poly(surface.xreplace(point)).nroots(n=60):
        for equation in original.to_sympy():
            assert (
                abs(along(equation, field, values).xreplace(point | {symbols[-1]: root}).evalf(60))
                < 1e-30
            )


def test_the_lifted_hypersurface_is_the_one_that_groebner_elimination_gives(backend):
    cubic = model("x, y, z", "x' = 1 + x^2; y^2 + z^2 = x; y*z + y = 2")
    lifted = prolong.reduce(cubic, form="kronecker", backend=backend)
    assert same_ideal(
        cubic, lifted.components, prolong.implicit(cubic, backend=backend).equations[1:2], backend
    )


def test_another_chart_where_the_pendulum_is_horizontal():
    horizontal = prolong.parse(str(case("pendulum")).replace("x = 0.6, y = -0.8", "x = 1, y = 0"))
    result = prolong.reduce(horizontal, form="kronecker")
    assert result.states == ("y", "y'")
    assert prolong.init(result.model).values["x"] == pytest.approx(1)


def test_a_hypersurface_that_factors():
    result = prolong.reduce(
        model("x, y, z", "x' = y; y^2 = z; z = x^2*(1 + x)^2"), form="kronecker"
    )
    assert set(result.components) == {"y - x^2 - x", "y + x^2 + x"}


def test_the_kronecker_form_names_its_hypothesis():
    with pytest.raises(prolong.UnableError, match="polynomial"):
        prolong.reduce(case("diode"), form="kronecker")
