"""Linear models, beside transfer functions that were derived on paper."""

from math import sqrt

import control
import numpy as np
import pytest
import sympy

import prolong
from support import model, run_json

S = 0.7 + 1.3j
SPRING = model("x", "parameters: m = 2, d = 3, k = 5; inputs: F; m*x'' + d*x' + k*x = F")
CAPACITOR = model("v, i", "parameters: C = 4; inputs: u; v = u; i = C*v'")
TANK = model(
    "h, out", "parameters: A = 3, c = 2, q = 6; A*h' = q - out; out = c*sqrt(h); initial: h = 1"
)

# The model, the options, the number of states and the response at S.
RESPONSES = {
    "spring": (SPRING, {}, 2, 1 / (2 * S**2 + 3 * S + 5)),
    "its speed": (SPRING, {"outputs": "x'"}, 2, S / (2 * S**2 + 3 * S + 5)),
    "its acceleration": (SPRING, {"outputs": "x''"}, 2, S**2 / (2 * S**2 + 3 * S + 5)),
    "a capacitor on a source": (CAPACITOR, {"outputs": "i"}, 0, 4 * S),
    "inverse dynamics": (
        model("x, F", "inputs: u; 2*x'' + 5*x = F; x = u"),
        {"outputs": "F"},
        0,
        2 * S**2 + 5,
    ),
    "four derivatives": (
        model("x, y, F", "inputs: u; x'' = y - x + F; y'' = x - y; y = u"),
        {"outputs": "F"},
        0,
        S**4 + 2 * S**2,
    ),
    "capacitive divider": (
        model("a, b, i", "inputs: u; a + b = u; 2*a' = i; 3*b' + b = i"),
        {"outputs": "b"},
        1,
        2 * S / (5 * S + 1),
    ),
    "its current": (
        model("a, b, i", "inputs: u; a + b = u; 2*a' = i; 3*b' + b = i"),
        {"outputs": "i"},
        1,
        2 * S * (3 * S + 1) / (5 * S + 1),
    ),
    "terms that cancel": (
        model("a, b", "inputs: u; a' - b' = u - a; b' - a' = -b"),
        {"outputs": "b"},
        1,
        S / (2 * S + 1),
    ),
    "two supports share a load": (
        model("x, y, f, g", "inputs: u; x' = u - x; y = x; y = x; f + g = y"),
        {"outputs": "y"},
        1,
        1 / (S + 1),
    ),
    "motor": (
        model("i, w", "inputs: V; 0.5*i' = V - i - 0.1*w; 0.01*w' = 0.1*i - 0.2*w"),
        {"outputs": "w"},
        2,
        0.1 / ((0.5 * S + 1) * (0.01 * S + 0.2) + 0.01),
    ),
    "a tank at rest": (
        TANK,
        {"at": "steady", "inputs": "q", "outputs": "h"},
        1,
        1 / (3 * S + 1 / 3),
    ),
    "a tank at its start": (TANK, {"inputs": "q", "outputs": "h"}, 1, 1 / (3 * S + 1)),
    "its valve": (
        TANK,
        {"at": "steady", "inputs": "c", "outputs": "out"},
        1,
        9 * S / (3 * S + 1 / 3),
    ),
    "a pendulum whose pivot moves": (
        model(
            "x, y, f",
            "inputs: u; x'' = f*(x - u); y'' = f*y - 8; (x - u)^2 + y^2 = 4"
            "; initial: x = 0, y = 2, x' = 0",
        ),
        {"outputs": "x"},
        2,
        -4 / (S**2 - 4),
    ),
    "a limiter that is not reached": (
        model("x", "inputs: u; x' = max(-1, min(1, 3*(u - x))); initial: x = 0.1"),
        {},
        1,
        3 / (S + 3),
    ),
    "a limiter that is": (
        model("x", "inputs: u; x' = max(-1, min(1, 3*(u - x))); initial: x = 5"),
        {},
        1,
        0,
    ),
    "an input at a value": (
        prolong.parse(
            "unknowns: x \n inputs: u \n x' = u^2 - x^3 \n initial: x = 1", values={"u": 8}
        ),
        {"at": "steady"},
        1,
        16 / (S + 48),
    ),
}


def response(linear, s):
    inner = linear.C @ np.linalg.solve(s * np.eye(len(linear.A)) - linear.A, linear.B)
    return inner + sum(part * s**k for k, part in enumerate([linear.D, *linear.E]))


@pytest.mark.parametrize("name", RESPONSES)
@pytest.mark.parametrize("seed", range(3))
def test_the_response(name, seed):
    system, options, states, right = RESPONSES[name]
    linear = prolong.linearize(system, seed=seed, **options)
    assert (len(linear.states), response(linear, S).item()) == (states, pytest.approx(right))
    assert len(linear.E) == 0 or linear.E[-1].any()


@pytest.mark.parametrize("backend", ["flint", "sympy", "singular"])
def test_the_transfer_function_is_in_the_parameters(backend):
    ((found,),) = prolong.linearize(SPRING, backend=backend).to_sympy()
    assert sympy.simplify(sympy.sympify(str(found)) - sympy.sympify("1/(m*s**2 + d*s + k)")) == 0


def test_other_libraries_take_it():
    linear = prolong.linearize(SPRING)
    assert control.dcgain(linear.to_control()) == pytest.approx(1 / 5)
    poles = [-0.75 - sqrt(31) / 4 * 1j, -0.75 + sqrt(31) / 4 * 1j]
    assert linear.poles == pytest.approx(poles)
    assert np.sort_complex(np.linalg.eigvals(linear.to_scipy().A)) == pytest.approx(poles)


def test_derivatives_of_inputs_are_not_dropped_for_another_library():
    with pytest.raises(prolong.UnableError, match="derivative of an input"):
        prolong.linearize(CAPACITOR).to_control()


def test_modelica_gives_its_own_inputs_and_outputs(tmp_path):
    (path := tmp_path / "Drive.mo").write_text("""
        model Drive
          model Load parameter Real J = 2; Real w(start = 0, fixed = true), tau;
          equation J*der(w) = tau - 4*w; end Load;
          Load load; input Real u; output Real y;
        equation
          load.tau = 3*u; y = load.w;
        end Drive;""")
    code, (answer,) = run_json("linearize", path)
    found = [answer[key] for key in ("states", "inputs", "outputs", "A", "B", "C", "D", "E")]
    assert (code, found) == (0, [["load_w"], ["u"], ["y"], [[-2]], [[1.5]], [[1]], [[0]], []])
    assert (answer["poles"], answer["transfer"]) == ([[-2, 0]], [["3/(load_J*s + 4)"]])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"inputs": "G"}, "no input or parameter 'G'"),
        ({"inputs": "F, F"}, "twice"),
        ({"outputs": "z"}, "--outputs"),
        ({"at": "end"}, "start or steady"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(prolong.InputError, match=cause):
        prolong.linearize(SPRING, **options)


@pytest.mark.parametrize(
    ("unknowns", "lines"), [("h", "h' = 1 - sqrt(h); initial: h = 0"), ("x, y", "x' = y - x")]
)
def test_there_is_no_linear_model(unknowns, lines):
    with pytest.raises(prolong.UnableError):
        prolong.linearize(model(unknowns, lines))


def test_a_slow_pole_beside_a_far_quicker_one():
    """x follows y at once, which leaves y' = -1e-6*y."""
    own = model("x, y", "x' = 1e9*(y - x); y' = 1e-6*(x - 2*y); initial: x = 1, y = 1")
    assert prolong.linearize(own).poles == pytest.approx((-1e9, -1e-6), 1e-3, 0)
