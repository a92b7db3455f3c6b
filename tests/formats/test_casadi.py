"""CasADi's dictionaries in and out. Each solution here is known in closed form."""

import math

import casadi
import numpy as np
import pytest

import prolong
from families import disguised
from prolong.expressions.graph import JET, TIME
from prolong.formats.casadi.writer import column
from support import model


def pendulum(kind):
    x, v, f, g = kind.sym("q", 2), kind.sym("v", 2), kind.sym("f"), kind.sym("g")
    ode = casadi.vertcat(v, f * x - casadi.vertcat(0, g))
    return {"x": casadi.vertcat(x, v), "z": f, "p": g, "ode": ode, "alg": casadi.sumsqr(x) - 1}


def final(exported, end):
    options = exported.options | {"reltol": 1e-10, "abstol": 1e-11}
    found = casadi.integrator("F", "idas", exported.dae, exported.t0, end, options)(
        **exported.start
    )
    values = np.concatenate([found["xf"].full(), found["zf"].full()]).ravel()
    return dict(zip(exported.x + exported.z, values, strict=True))


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_the_dictionary_of_an_integrator(kind):
    own = prolong.from_casadi(pendulum(kind))
    assert (own.unknowns, own.parameters) == (("q_0", "q_1", "v_0", "v_1", "f"), ("g",))
    result = prolong.analyze(own)
    assert (result.index, result.order, result.guarantee.kind) == (3, 2, "probable")


def test_the_pendulum_goes_there_and_back_with_its_energy():
    initial = {"x0": [0.6, -0.8, 0, 0]}
    own = prolong.from_casadi(pendulum(casadi.SX), values={"g": 9.81}, initial=initial)
    end = final(prolong.reduce(own).to_casadi(), 0.7)
    energy = (end["v_0"] ** 2 + end["v_1"] ** 2) / 2 + 9.81 * end["q_1"]
    assert (energy, math.hypot(end["q_0"], end["q_1"])) == pytest.approx((-0.8 * 9.81, 1))
    assert end["q_0"] < 0


def test_a_dae_that_dae_reduce_index_gets_wrong():
    # With a = x + y, this is a' + y = cos(t) and a = sin(t) - t^2, so y = 2t.
    x, dx, t = casadi.SX.sym("x", 2), casadi.SX.sym("dx", 2), casadi.SX.sym("t")
    first = dx[0] + dx[1] + x[1] - casadi.cos(t)
    alg = casadi.vertcat(first, 3 * first + x[0] + x[1] - casadi.sin(t) + t**2)
    dae = {"x_impl": x, "dx_impl": dx, "alg": alg, "t": t}
    assert casadi.dae_reduce_index(dae, {})[1]["index"] != 2
    own = prolong.from_casadi(dae | {"quad": x[1]}, initial={"x_impl": [0, 0]})
    assert (prolong.analyze(own).index, prolong.analyze(own).order) == (2, 1)
    end = final(prolong.reduce(own).model.to_casadi(), 1.5)
    expected = (math.sin(1.5) - 1.5**2 - 3, 3, 1.5**2)
    assert (end["x_0"], end["x_1"], end["quad_0"]) == pytest.approx(expected)


NAMES = "sin cos tan exp log sinh cosh tanh atan asin acos sqrt fabs sign asinh atanh log1p expm1"
FUNCTIONS = [
    *(getattr(casadi, name) for name in NAMES.split()),
    casadi.log10,
    lambda a: casadi.acosh(a + 1),
    lambda a: casadi.hypot(a, 2) + casadi.atan2(a, -1),
    lambda a: casadi.fmin(a, 0.3) - casadi.fmax(a, 0.3),
    lambda a: 2 * a - 1 / a + a**2.5 - a**a + a**-2,
    lambda a: casadi.if_else(casadi.logic_and(a > 0.1, a <= 0.2), a, -a),
    lambda a: casadi.if_else(casadi.logic_or(a < 0.1, a >= 0.2), a, -a),
]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_function_keeps_its_value_both_ways(function):
    x, z = casadi.SX.sym("x"), casadi.SX.sym("z")
    dae = {"x": x, "z": z, "ode": 1, "alg": z - function(x)}
    end = final(prolong.from_casadi(dae, initial={"x": 0.4}).to_casadi(), 0.1)
    assert end["z"] == pytest.approx(float(function(casadi.DM(0.5))))


@pytest.mark.parametrize(
    ("a", "b", "kind"),
    [(1 / 3, 3, "probable"), (0.1, 10, "probable"), (0.1 * 0.2, 50, "numerical")],
)
def test_doubles_cancel_as_the_numbers_that_were_meant(a, b, kind):
    x, dx = casadi.SX.sym("x", 2), casadi.SX.sym("dx", 2)
    alg = casadi.vertcat(a * dx[0] + dx[1] + x[0], dx[0] + b * dx[1] + x[1])
    result = prolong.analyze(prolong.from_casadi({"x_impl": x, "dx_impl": dx, "alg": alg}))
    assert (result.order, result.guarantee.kind) == (1, kind)


def test_an_ode_needs_no_algebraic_part():
    exported = model("x", "x'' = -x; initial: x = 1, x' = 0").to_casadi()
    assert (exported.x, exported.z) == (("x", "x'"), ())
    assert final(exported, 1)["x"] == pytest.approx(math.cos(1))


def test_names_stay_text_and_distinct():
    x = casadi.vertcat(*map(casadi.SX.sym, ["a.b", "a b", "t", "2\n#"]))
    own = prolong.from_casadi({"x": x, "ode": -x})
    assert prolong.parse(str(own)).unknowns == own.unknowns == ("a_b", "a_b_", "t_", "v2")


X, K = casadi.SX.sym("x"), casadi.SX.sym("k")


@pytest.mark.parametrize(
    ("dae", "options", "message"),
    [
        ([X], {}, "takes a dictionary"),
        ({"x": X, "ode": K * X}, {}, "no key lists k"),
        ({"x": X, "ode": X, "zero": X}, {}, "'zero' is not supported"),
        ({"x": 2 * X, "ode": X}, {}, "symbols only"),
        ({"x": X, "z": X, "ode": X}, {}, "twice"),
        ({"x": X, "ode": [X, X]}, {}, "'ode' has 2 entries"),
        ({"x": X, "ode": "x"}, {}, "no SX expression"),
        ({"x": X, "ode": casadi.erf(X)}, {}, "erf is not supported"),
        ({"x": X, "ode": X * math.inf}, {}, "the number inf"),
        ({"x": X, "ode": X}, {"initial": {"y": 1}}, "initial"),
        ({"x": X, "p": K, "ode": X}, {"values": [1, 2]}, "whole vector"),
    ],
)
def test_bad_input_names_its_cause(dae, options, message):
    with pytest.raises(prolong.ProlongError, match=message):
        prolong.from_casadi(dae, **options)


def test_a_switched_model_must_be_reduced_first():
    own = model("x, f", "x' = f - abs(x); x = 1 + t; initial: x = 1")
    with pytest.raises(prolong.UnableError, match="Reduce the model first"):
        own.to_casadi()
    exported = prolong.reduce(own).to_casadi()
    assert exported.start["z0"][exported.z.index("f")] == pytest.approx(2)


def test_a_disguised_model_integrates_to_what_simulate_gives():
    """Through CasADi's symbols, so that nothing of the text's form reaches the analysis."""
    own = prolong.parse(disguised(1))
    start, graph, n = prolong.init(own).values, own.graph, len(own.unknowns)
    x, dx, t = casadi.SX.sym("x", n), casadi.SX.sym("dx", n), casadi.SX.sym("t")
    symbols = {graph.node(JET, j, q): (x, dx)[q][j] for j in range(n) for q in (0, 1)}
    alg = column(graph, own.equations, symbols | {graph.node(TIME): t})
    dae = {"x_impl": x, "dx_impl": dx, "alg": alg, "t": t}
    again = prolong.from_casadi(dae, initial={"x_impl": [start[name] for name in own.unknowns]})
    assert prolong.analyze(again).index == 3 != casadi.dae_reduce_index(dae, {})[1]["index"]
    end, expected = final(prolong.reduce(again).to_casadi(), 0.1), prolong.simulate(own, 0.1).final
    assert [end[f"x_{j}"] for j in range(n)] == pytest.approx(
        [expected[k] for k in own.unknowns], abs=1e-5
    )
