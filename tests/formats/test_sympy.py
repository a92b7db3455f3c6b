import pytest
import sympy
from sympy.physics import mechanics

import prolong
from support import case

t, g = sympy.symbols("t g")
x, y, u, v, lam = mechanics.dynamicsymbols("x y u v lam")


def test_equations_keep_the_users_symbols():
    time, k = sympy.Symbol("tau"), sympy.Symbol(r"\kappa", positive=True)
    a, b, f = (sympy.Function(name)(time) for name in ("a", "b", "f"))
    model = prolong.from_sympy([sympy.Eq(a.diff(time), 0.1 * b), a - k * f], [a, b])
    assert prolong.constraints(model).to_sympy() == [b - 10 * k * f.diff(time), a - k * f]
    assert prolong.analyze(prolong.parse(str(model))).index == 2


def particle(velocity):
    frame, origin = mechanics.ReferenceFrame("N"), mechanics.Point("O")
    point = origin.locatenew("P", x * frame.x + y * frame.y)
    point.set_vel(frame, velocity[0] * frame.x + velocity[1] * frame.y)
    return frame, mechanics.Particle("bob", point, 1), [(point, -g * frame.y)]


def lagrange():
    frame, bob, loads = particle([x.diff(t), y.diff(t)])
    return mechanics.LagrangesMethod(
        mechanics.Lagrangian(frame, bob),
        [x, y],
        hol_coneqs=[x**2 + y**2 - 1],
        forcelist=loads,
        frame=frame,
    )


def kane():
    frame, bob, loads = particle([u, v])
    method = mechanics.KanesMethod(
        frame, [x], [u], kd_eqs=[x.diff(t) - u, y.diff(t) - v], q_dependent=[y], u_dependent=[v],
        configuration_constraints=[x**2 + y**2 - 1], velocity_constraints=[x * u + y * v],
    )  # fmt: skip
    method.kanes_equations([bob], loads)
    return method


# Kane's method has no multiplier to solve for, so its index is one lower.
@pytest.mark.parametrize(("method", "index", "rest"), [(lagrange, 3, x.diff(t)), (kane, 2, u)])
def test_mechanics_equals_the_twin(method, index, rest):
    model = prolong.from_sympy(method(), values={g: 9.81}, initial={x: 0.6, y: -0.8, rest: 0})
    result = prolong.analyze(model)
    assert (result.index, result.order) == (index, 2)
    assert prolong.simulate(model, 2)["x"] == pytest.approx(
        prolong.simulate(case("pendulum"), 2)["x"], abs=1e-5
    )


@pytest.mark.parametrize(
    ("equations", "unknowns", "words"),
    [
        ([sympy.erf(x) - 1], [x], "erf"),
        ([x == 1], [x], "Eq"),
        (["x - 1"], [x], "not an equation"),
        ([g - 1], [g], "form x"),
        ([], [x], "needs"),
    ],
)
def test_bad_input(equations, unknowns, words):
    with pytest.raises(prolong.InputError, match=words):
        prolong.from_sympy(equations, unknowns)
