"""Steady states of models whose answers are known in closed form."""

from math import exp, sqrt

import pytest
from scipy.optimize import brentq

import prolong
from support import model, run_json

ENZYME = model(
    "E, S, C, P",
    "let v = 2*E*S - C; E' = C - v; S' = -v; C' = v - C; P' = C"
    "; initial: E = 1, S = 5, C = 0, P = 0; bounds: E >= 0, S >= 0, C >= 0",
)
DIMER = "A' = 2*B - 2*A^2; B' = A^2 - B; initial: A = 4, B = 0"
PREY = model("x, y", "x' = x*(2 - y); y' = y*(x - 3); initial: x = 2.8, y = 1.9")
PENDULUM = model(
    "x, y, f",
    "x'' = f*x - 2*x'; y'' = f*y - 2*y' - 5; x^2 + y^2 = 1; initial: x = 0.28, y = -0.96",
)
CARTS = "let f = 6*(b - a - 1) + (b' - a'); a'' = f; 2*b'' = -f; initial: a = 0, b = 3, b' = 0"
DIODE = brentq(lambda v: (5 - v) / 1000 - 1e-12 * (exp(v / 0.025) - 1), 0, 1, xtol=1e-15)
SPARED = brentq(lambda s: s - 0.99 * exp(-2 * (1 - s)), 0, 0.5, xtol=1e-15)

# The model, some values, the number of totals, the eigenvalues and the stability.
STATES = {
    "enzyme": (ENZYME, {"E": 1, "S": 0, "P": 5}, 2, [-2 - sqrt(2), -2 + sqrt(2)], True),
    "dimer": (model("A, B", DIMER), {"A": (sqrt(33) - 1) / 4}, 1, [-sqrt(33)], True),
    "centre": (PREY, {"x": 3, "y": 2}, 0, [-sqrt(6) * 1j, sqrt(6) * 1j], None),
    "Brusselator": (
        model("x, y", "x' = 1 + x^2*y - 4*x; y' = 3*x - x^2*y; initial: x = 1.5, y = 2"),
        {"x": 1, "y": 3},
        0,
        [0.5 - sqrt(0.75) * 1j, 0.5 + sqrt(0.75) * 1j],
        False,
    ),
    "tanks that start empty": (
        model("g, h", "g' = 2 - sqrt(g); h' = sqrt(g) - 4*sqrt(h); initial: g = 0, h = 0"),
        {"g": 4, "h": 0.25},
        0,
        [-4, -0.25],
        True,
    ),
    "shared charge": (
        model("u, v, i", "2e-9*u' = -i; 3e-9*v' = i; 1e6*i = u - v; initial: u = 5, v = 0"),
        {"u": 2, "v": 2, "i": 0},
        1,
        [-2500 / 3],
        True,
    ),
    "index 3": (PENDULUM, {"x": 0, "y": -1, "f": -5}, 0, [-1 - 2j, -1 + 2j], True),
    "diode": (
        model("v", "1e-6*v' = (5 - v)/1000 - 1e-12*(exp(v/0.025) - 1); initial: v = 0"),
        {"v": DIODE},
        0,
        [-1000 - 4e-5 * exp(DIODE / 0.025)],
        True,
    ),
    "saturated heater": (
        model("T", "T' = min(10, 50*(80 - T)) - (T - 20)/2; initial: T = 90"),
        {"T": 40},
        0,
        [-0.5],
        True,
    ),
    "momentum, and then the centre of mass": (
        model("a, b", CARTS + ", a' = 0"),
        {"a": 4 / 3, "b": 7 / 3},
        2,
        [-0.75 - sqrt(135) / 4 * 1j, -0.75 + sqrt(135) / 4 * 1j],
        True,
    ),
    "the time is held": (model("x", "x' = 3*cos(t) - x; initial: x = 0"), {"x": 3}, 0, [-1], True),
    "a fast equilibrium": (
        model(
            "a, b, c, r", "a' = -r; b' = r - b + 2*c; c' = b - 2*c; b = 2*a; initial: a = 4, c = 0"
        ),
        {"a": 3, "b": 6, "c": 3},
        1,
        [-8 / 3],
        True,
    ),
    "the root within the bounds": (
        model("c", "c' = 6 - c - c^2; initial: c = -2; bounds: c >= -2.5"),
        {"c": 2},
        0,
        [-5],
        True,
    ),
    "not the washed-out state": (
        model("x", "x' = x*(1 - x); initial: x = 0.1; bounds: x >= 0"),
        {"x": 1},
        0,
        [-1],
        True,
    ),
    "no dynamics": (model("x", "x^3 = 8; initial: x = 1"), {"x": 2}, 0, [], True),
}


@pytest.mark.parametrize("name", STATES)
@pytest.mark.parametrize("seed", range(3))
def test_one_steady_state(name, seed):
    system, values, totals, eigenvalues, stable = STATES[name]
    result = prolong.steady(system, seed=seed)
    assert {k: result.values[k] for k in values} == pytest.approx(values, rel=1e-9, abs=1e-12)
    assert (len(result.conserved), result.stable) == (totals, stable)
    assert result.eigenvalues == pytest.approx(eigenvalues, rel=1e-7)


def test_totals_are_written_as_a_chemist_would():
    totals = {own.expression: own.value for own in prolong.steady(ENZYME).conserved}
    assert totals == {"E + C": 1, "S + C + P": 5}


def test_the_motion_picks_one_of_a_continuum():
    """The final size of an epidemic, after Kermack and McKendrick."""
    lines = "S' = -2*S*I; I' = 2*S*I - I; R' = I; initial: S = 0.99, I = 0.01, R = 0"
    result = prolong.steady(model("S, I, R", lines))
    assert (result.values["S"], result.stable) == (pytest.approx(SPARED, rel=1e-6), None)
    assert "arbitrarily near" in " ".join(result.guarantee.assumptions)


@pytest.mark.parametrize("rate", ["-x^3", "x^3", "x^2"])
def test_a_multiple_root_is_on_the_margin(rate):
    result = prolong.steady(model("x", f"x' = {rate}; initial: x = 0.5"))
    assert (result.values["x"], result.stable) == (pytest.approx(0, abs=1e-4), None)


@pytest.mark.parametrize(
    ("unknowns", "lines", "cause"),
    [
        ("x", "x' = 1 + x^2; initial: x = 0", "no real steady state"),
        ("g, h", "g' = 2 + h - g; h' = g - h; initial: g = 0, h = 0", r"g \+ h .* rate 2"),
        ("a, b", CARTS + ", a' = 1", r"a \+ 2\*b .* rate 1"),
    ],
)
def test_there_is_none(unknowns, lines, cause):
    with pytest.raises(prolong.NoSolutionError, match=cause):
        prolong.steady(model(unknowns, lines))


def test_a_search_that_fails_does_not_say_no():
    """The one root is -e^1000, which is past the floats."""
    with pytest.raises(prolong.UnableError):
        prolong.steady(model("x", "x' = 1000 - log(-x); initial: x = -1"))


# The first unknown and the stability of each.
EVERY = {
    "Lorenz": (
        model("x, y, z", "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z"),
        [(-sqrt(72), False), (0, False), (sqrt(72), False)],
    ),
    "prey": (PREY, [(0, False), (3, None)]),
    "dimer": (model("A, B", DIMER), [(-(sqrt(33) + 1) / 4, False), ((sqrt(33) - 1) / 4, True)]),
    "dimer, bounded": (model("A, B", DIMER + "; bounds: A >= 0"), [((sqrt(33) - 1) / 4, True)]),
    "on a bound": (model("x", "x' = x - x^3; bounds: x >= 0"), [(0, False), (1, True)]),
    "past a strict bound": (model("x", "x' = x - x^3; bounds: x > 0"), [(1, True)]),
    "up and down": (PENDULUM, [(0, True), (0, False)]),
    "a double root": (model("x", "x' = (x - 1)^2*(3 - x)"), [(1, None), (3, True)]),
    "a pole is no state": (model("x", "x' = (1 - x^2)/(x - 1); initial: x = 0"), [(-1, True)]),
    "toggle switch": (
        model("u, v", "u' = 2.5/(1 + v^2) - u; v' = 2.5/(1 + u^2) - v; initial: u = 1, v = 0"),
        [(0.5, True), (brentq(lambda u: u + u**3 - 2.5, 0, 2, xtol=1e-15), False), (2, True)],
    ),
}


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("backend", ["auto", "sympy", "singular"])
def test_every_steady_state(name, backend):
    system, right = EVERY[name]
    result = prolong.steady(system, all=True, backend=backend, seed=len(backend))
    found = [(own.values[system.unknowns[0]], own.stable) for own in result.states]
    assert found == [(pytest.approx(value, rel=1e-12), stable) for value, stable in right]
    assert result.count == len(right)
    assert backend != "auto" or result.guarantee.kind == "proved"


@pytest.mark.parametrize(("gap", "count"), [("- 1e-40", 2), ("", 1), ("+ 1e-40", 0)])
def test_the_count_needs_no_tolerance(gap, count):
    assert prolong.steady(model("x", f"x' = (x - 1)^2 {gap}"), all=True).count == count


@pytest.mark.parametrize(
    ("lines", "cause"),
    [("x' = cos(x); y' = -y", "rational"), ("x' = -x*y; y' = -x*y^2", "infinitely many")],
)
def test_what_cannot_be_counted(lines, cause):
    with pytest.raises(prolong.UnableError, match=cause):
        prolong.steady(model("x, y", lines + "; initial: x = 1, y = 1"), all=True)


def test_a_count_of_zero_exits_with_one(tmp_path):
    (path := tmp_path / "m.dae").write_text("unknowns: x\nx' = 1 + x^2")
    code, (answer,) = run_json("steady", path, "--all")
    assert (code, answer["count"], answer["states"]) == (1, 0, [])


def test_a_run_from_the_steady_state():
    """At t = 0 the inflow is 2, so h = 4. It then stays there until the step."""
    tank = model("h", "h' = (if t < 1 then 2 else 3) - h/2; fixed: h = 0")
    run = prolong.simulate(tank, 3, points=3, start="steady")
    assert run["h"] == pytest.approx([4, 4, 6 - 2 * exp(-0.5), 6 - 2 * exp(-1)], rel=1e-6)


def test_the_residual_is_that_of_the_mode_after_the_start(tmp_path):
    (path := tmp_path / "M.mo").write_text(
        "model M Real x(start = 0); equation der(x) = (if initial() then 7 else 2) - x; end M;"
    )
    result = prolong.steady(prolong.load(path))
    assert (result.values["x"], result.residual) == pytest.approx((2, 0))


def test_no_value_is_blamed_where_a_sound_model_has_no_rest():
    lines = "parameters: d = 0; x' = 2*pi; y' = d - y; initial: x = 0, y = 0"
    with pytest.raises(prolong.UnableError, match=r"x changes at the constant rate 6\.283") as stop:
        prolong.steady(model("x, y", lines))
    assert stop.value.findings == ()


@pytest.mark.parametrize("rate", ["1 - tanh(x)", "1 - x/(0.5 + sqrt(1 + x^2))"])
def test_a_rate_that_only_tends_to_zero_has_no_rest(rate):
    with pytest.raises(prolong.UnableError, match="no steady state was found"):
        prolong.steady(model("x", f"x' = {rate}; initial: x = 1"))


def test_a_concentration_stays_on_its_side_of_a_pole():
    own = model("H, c", "H - 1e-14/H = c; c' = -0.01 - c; initial: c = 0.01, H = 0.01")
    assert prolong.steady(own).values["H"] == pytest.approx(1e-12, 1e-6, 0)
