"""Switches in each command and each writer."""

import math
import re

import pytest
import sympy

import prolong
from engineering import ideal_diodes
from support import ROOT, model

CASES = ROOT / "tests/cases/switches"
EXPRESSIONS = [
    "abs(x)", "sign(x - t)", "min(x, max(t, 1))", "asin(x) + acos(t)", "atan2(x, t)", "log10(x)",
    "if x < 0 then 1 else if x >= t then 2 else 3",
    "2*(if x > 0 and t <= 1 or x > 2 then x else 0)",
    "if (x < 0 or t < 1) and x > -1 then x else t",
]  # fmt: skip


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_a_switch_is_written_as_it_was_read(text):
    assert str(model("x", f"x' = {text}")).splitlines()[1] == f"x' = {text}"


@pytest.mark.parametrize("text", EXPRESSIONS)
@pytest.mark.parametrize(("t", "x"), [(0.5, 0.25), (0.75, 0.8)])
def test_sympy_and_numpy_agree_there_and_back(text, t, x):
    given = model("x", f"x' = {text}")
    (equation,) = given.to_sympy()
    time = sympy.Symbol("t")
    unknown = sympy.Function("x")(time)
    expected = equation.subs(unknown.diff(time), 0).subs(unknown, x).subs(time, t)
    for own in (given, prolong.from_sympy([equation], [unknown])):
        assert own.to_numpy().residual(t, [x], [0])[0] == pytest.approx(float(expected))


def test_latex_has_the_words():
    text = model("x", "x' = if x >= 0 then abs(x) else 1").to_latex()
    assert all(part in text for part in (r"\text{if}", r"\ge", r"\left|"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("if x then 1 else 0", "a condition is needed"),
        ("x > 0", "stands where a number"),
        ("if 0 < x < 1 then 1 else 0", "0 < x and x < 1"),
        ("if x > 0 then 1", "has no 'else'"),
        ("if x > 0", "has no 'then'"),
        ("(1 else 2)", "belongs in"),
        ("min(x)", "two arguments"),
        ("sin(x, 1)", "comma"),
        ("if x != 0 then 1 else 0", "compared by"),
    ],
)
def test_a_bad_switch_is_named(text, words):
    with pytest.raises(prolong.InputError, match=rf"<text>:2:\d+: .*{re.escape(words)}"):
        model("x", f"x' = {text}")


def test_a_conditional_goes_on_over_lines():
    read = model(
        "x", "let on = x > 0 and; t < 1; x' = if on; then 1; elseif x < -1 then; 2; else 3"
    )
    assert "if x > 0 and t < 1 then 1 else if x < -1 then 2 else 3" in str(read)


def test_reduce_keeps_a_switch_that_changes_no_index():
    given = prolong.load(CASES / "pipes.dae", values={"pin": 0})
    reduced = prolong.reduce(given)
    assert (reduced.index, reduced.text.count("abs(")) == (1, 2)
    ours, theirs = (prolong.simulate(own, 5).final["w1"] for own in (reduced.model, given))
    assert ours == pytest.approx(theirs) == pytest.approx(-1031.18929)


def test_a_command_for_one_mode_says_which():
    clutch = prolong.load(CASES / "clutch.dae")
    for command in (prolong.constraints, prolong.reduce, prolong.implicit):
        assert "t < 1" in str(command(clutch).guarantee)
    assert prolong.constraints(clutch, from_=1).constraints == ("T",)


def test_reduce_drops_no_event():
    with pytest.raises(prolong.UnableError, match="when clause"):
        prolong.reduce(prolong.load(CASES / "Ball.mo"))


def test_every_engine_gives_the_same_modes(backend):
    result = prolong.analyze(prolong.load(CASES / "clutch.dae"), backend=backend)
    assert [(m.condition, m.index, m.order) for m in result.modes] == [("t >= 1", 1, 2)]


def test_fifty_diodes_are_screened():
    result = prolong.analyze(prolong.parse(ideal_diodes(50)))
    assert (result.index, result.order, result.modes_exhaustive) == (1, 50, False)
    assert (result.modes[0].index, result.modes[0].order) == (2, 49)
    assert "not exhaustive" in str(result)


def test_fifty_switches_that_change_nothing_are_all_accounted_for():
    lines = "; ".join(f"v{k}' = t - v{k}*abs(v{k})" for k in range(50))
    result = prolong.analyze(model(", ".join(f"v{k}" for k in range(50)), lines))
    assert (result.order, result.modes, result.modes_exhaustive) == (50, (), True)


def test_an_ideal_diode_never_lets_its_voltage_turn_negative():
    run = prolong.simulate(prolong.parse(ideal_diodes(3)), 14)
    assert run["v0"].min() > -1e-8
    assert run["i0"].min() > -1e-8
    assert run["i0"].max() > 0.5


@pytest.mark.parametrize(
    ("name", "time", "words"),
    [
        ("engaging.dae", 1, "w1 would jump.*impulse"),
        ("sliding.dae", 1, "chatters"),
        ("Zeno.mo", 3, "pile up"),
    ],
)
def test_a_run_that_cannot_go_on_keeps_its_trajectory(name, time, words):
    with pytest.raises(prolong.IntegrationError, match=words) as caught:
        prolong.simulate(prolong.load(CASES / name), 4)
    assert math.isclose(float(re.search(r"t = ([\d.]+)", str(caught.value))[1]), time, rel_tol=1e-4)
    assert time - 0.01 < caught.value.trajectory.final_time <= time


def test_switches_with_terms_that_cancel():
    """A floating capacitor decays at the rate 1/(1 + R), and R doubles at t = 1."""
    lines = "a' - b' = -a; b' - a' = -b/(if t < 1 then 1 else 2); initial: a = 1, b = -1"
    final = prolong.simulate(model("a, b", lines), 2).final
    assert final["a"] - final["b"] == pytest.approx(2 * math.exp(-1 / 2 - 1 / 3))


def test_a_switch_under_a_derivative_must_not_jump():
    with pytest.raises(prolong.IntegrationError, match="under a derivative would jump"):
        prolong.simulate(model("v", "((if t < 1 then 1 else 2)*v)' = 0; initial: v = 1"), 2)


def test_a_value_that_stops_at_zero_is_not_below_it():
    lines = "x' = -1; m = max(0, x); y = if m < 0 then 1 else 0; initial: x = 1"
    assert prolong.simulate(model("x, m, y", lines), 2).final["y"] == 0


def test_equations_that_leave_no_unknown_may_still_conflict():
    with pytest.raises(prolong.ProlongError, match=r"no start|no solution"):
        prolong.analyze(model("x, y", "x = 1; y = abs(x); y = 2"))


def test_a_model_that_leaves_an_unknown_open_is_analysed_and_not_run():
    open_ended = model("x, u", "x' = max(-1, min(1, u)); initial: x = 0, u = 0.5")
    assert prolong.analyze(open_ended).differential_dimension == 1
    with pytest.raises(prolong.UnableError, match="arbitrary"):
        prolong.simulate(open_ended, 1)


def test_a_constant_with_a_part_that_overflows():
    """A steep sigmoid, far on its low side: y is 2 to some 400 digits."""
    own = model("x, y, c", "c = 1; y = 2 + 1/(1 + exp(1000*c)); x' = y - x; initial: x = 0")
    assert prolong.steady(own).values["x"] == pytest.approx(2)
