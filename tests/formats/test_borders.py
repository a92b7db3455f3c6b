"""Every operation that is taken from CasADi or SymPy, beside that library's own value."""

import math
from itertools import product

import casadi
import pytest
import sympy
from sympy.codegen.cfunctions import expm1, log1p

import prolong
from prolong.algebra.switches import Switches
from prolong.expressions.floats import real_value
from prolong.expressions.graph import Graph
from prolong.formats.casadi.instructions import _rules

VALUES = (-1e9, -3e4, -30.0, -2.0, -1.0, -0.5, -1e-18, 0.0, 1e-18, 1e-7, 0.75, 1.0, 3.0, 1e9)
T = sympy.Symbol("t")
X, Y, Z = (sympy.Function(name)(T) for name in "xyz")
UNARY = (
    "sin cos tan exp log sinh cosh tanh atan asin acos asinh acosh atanh sqrt Abs sign Heaviside"
)
SYMPY = [getattr(sympy, name)(X) for name in f"{UNARY} cot sec csc coth sech csch".split()]
SYMPY += [
    log1p(X),
    expm1(X),
    X + Y,
    X * Y,
    X / Y,
    X**-3,
    X**2.0,
    X ** sympy.Rational(2, 3),
    sympy.E * X,
]
SYMPY += [sympy.Min(X, Y, 1), sympy.Max(X, Y), sympy.atan2(X, Y), sympy.Heaviside(X, 1), 2**X, X**Y]
SYMPY += [
    sympy.Piecewise((X, condition), (sympy.pi, True))
    for condition in (
        *(X < Y, X <= Y, X > Y, X >= Y, sympy.Eq(X, Y), sympy.Ne(X, Y)),
        *(
            (X < 0) & (Y > 0),
            (X < 0) | (Y > 0),
            ~((X < 0) & (Y > 1)),
            sympy.ITE(X < 0, Y < 0, Y > 1),
        ),
    )
]


def value_at(model, x, y):
    """Of the right side, in floats. NaN if it has none."""
    point = dict(zip("xy", (x, y), strict=True))
    try:
        return real_value(
            model.graph, model.equations[0], lambda key: point.get(model.unknowns[key[1]], 0)
        )
    except ValueError:
        return math.nan


def differences(ours, theirs):
    """Where the library has a finite real value. A power of a variable needs a positive base."""
    pairs = ((x, y, ours(x, y), theirs(x, y)) for x, y in product(VALUES, repeat=2))
    return [
        own for own in pairs if math.isfinite(own[3]) and not math.isclose(*own[2:], rel_tol=1e-12)
    ]


@pytest.mark.parametrize("name", _rules(graph := Graph(), Switches(graph)))
def test_casadi(name):
    x, y, z = map(casadi.SX.sym, "xyz")
    code = getattr(casadi, f"OP_{name}")
    is_binary = name in [
        "ADD",
        "SUB",
        "MUL",
        "DIV",
        "POW",
        "CONSTPOW",
        "HYPOT",
        "ATAN2",
        "FMIN",
        "FMAX",
        "LT",
        "LE",
        "EQ",
        "NE",
        "AND",
        "OR",
        "IF_ELSE_ZERO",
    ]
    second = casadi.SX(-3) if name == "CONSTPOW" else y
    result = casadi.SX.binary(code, x, second) if is_binary else casadi.SX.unary(code, x)
    model = prolong.from_casadi({"z": casadi.vertcat(x, y, z), "alg": result - z})
    function = casadi.Function("f", [x, y], [result])
    wrong = differences(lambda a, b: value_at(model, a, b), lambda a, b: float(function(a, b)))
    assert [own for own in wrong if name != "POW" or own[0] > 0] == []


@pytest.mark.parametrize("expression", SYMPY, ids=str)
def test_sympy(expression):
    model = prolong.from_sympy([expression - Z], [X, Y, Z])

    def theirs(x, y):
        if max(abs(x), abs(y)) > 99 and expression.is_Pow and not expression.exp.is_number:
            return math.nan
        value = expression.xreplace({X: sympy.Rational(x), Y: sympy.Rational(y)}).evalf(60)
        return float(value) if value.is_real else math.nan

    wrong = differences(lambda a, b: value_at(model, a, b), theirs)
    assert [own for own in wrong if expression != X**Y or own[0] > 0] == []


@pytest.mark.parametrize(
    ("name", "value"), [("asinh", -1e9), ("expm1", 1e-18), ("log1p", 1e-18), ("atanh", -1e-18)]
)
def test_the_digits_reach_a_trajectory(name, value):
    x, y, z, p = map(casadi.SX.sym, "xyzp")
    function = getattr(casadi, name)
    dae = {
        "x": x,
        "z": casadi.vertcat(y, z),
        "p": p,
        "ode": 0,
        "alg": [y - function(x), z - function(p)],
    }
    model = prolong.from_casadi(dae, values={"p": value}, initial={"x": value})
    final, right = prolong.simulate(model, 1).final, getattr(math, name)(value)
    assert (final["y"], final["z"]) == pytest.approx((right, right), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["log1p", "expm1", "asinh", "atanh"])
def test_the_long_forms_still_cancel_exactly(name):
    """f'(x)·y stands for the rate of f(x), so the second equation says y = x' once more."""
    x, y, v = map(casadi.SX.sym, "xyv")
    slope = {
        "log1p": 1 / (1 + x),
        "expm1": casadi.exp(x),
        "asinh": 1 / casadi.sqrt(1 + x**2),
        "atanh": 1 / (1 - x**2),
    }
    dae = {
        "x": casadi.vertcat(x, v),
        "z": y,
        "ode": [y, slope[name] * y],
        "alg": v - getattr(casadi, name)(x),
    }
    model = prolong.from_casadi(dae, initial={"x": 0.5})
    assert prolong.analyze(model).differential_dimension == 1
