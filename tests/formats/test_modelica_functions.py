"""Functions that stay functions, and what the standard library leaves to C."""

import math
import os
import pickle

import pytest

import prolong
from prolong.formats.modelica.flatten.generators import Draw
from support import ROOT, run_json

CASES = ROOT / "tests/cases"
NONLINEAR = """
package Modelica package Math package Nonlinear
  partial function Scalar input Real u; output Real y; end Scalar;
  function solveOneNonlinearEquation
    input Scalar f; input Real u_min, u_max; output Real u;
  protected
    Real low = u_min, high = u_max;
  algorithm
    while high - low > 1e-5 loop
      u := (low + high)/2;
      if f(u)*f(low) > 0 then low := u; else high := u; end if;
    end while;
  end solveOneNonlinearEquation;
end Nonlinear; end Math; end Modelica;
model Root
  function gap extends Modelica.Math.Nonlinear.Scalar; input Real c;
  algorithm y := u^2 - c; end gap;
  Real r = Modelica.Math.Nonlinear.solveOneNonlinearEquation(function gap(c = 1 + time), 0, 2);
  Real v = der(r);
end Root;
"""


def read(tmp_path, text, name="Root"):
    (tmp_path / f"{name}.mo").write_text(text)
    return prolong.load(tmp_path / f"{name}.mo")


def test_the_slope_of_a_root_is_exact_however_rough_the_search(tmp_path):
    """Differences of a bisection to 1e-5 would be off by about 1e-3."""
    final = prolong.simulate(read(tmp_path, NONLINEAR), 1.25, rtol=1e-4).final
    assert final["v"] == pytest.approx(1 / 3, rel=2e-5)


def test_a_root_outside_its_bracket_has_no_value(tmp_path):
    model = read(tmp_path, NONLINEAR)
    assert ["r" in prolong.init(model, from_=time).values for time in (2, 4)] == [True, False]


def test_the_guarantee_names_the_function():
    guarantee = prolong.analyze(prolong.load(CASES / "modelica/Iterated.mo")).guarantee
    assert guarantee.kind == "numerical"
    assert "run in floating point: root." in guarantee.assumptions[0]


@pytest.mark.parametrize(
    "command",
    [
        prolong.reduce,
        prolong.constraints,
        lambda model: prolong.implies(model, "v = 0"),
        lambda model: prolong.analyze(model, prove=True),
        lambda model: model.to_sympy(),
    ],
)
def test_what_needs_expressions_says_why_it_cannot(command):
    with pytest.raises(prolong.UnableError, match="the function root iterates"):
        command(prolong.load(CASES / "modelica/Iterated.mo"))


def test_a_model_with_routines_travels_to_a_worker():
    model = prolong.load(CASES / "functions/Kepler.mo")
    prolong.init(model)
    assert prolong.init(pickle.loads(pickle.dumps(model))).values["w"] == pytest.approx(2)


def test_two_runs_of_one_model_have_their_own_past():
    model = prolong.load(CASES / "delays/Steps.mo")
    ends = [prolong.simulate(model, to, from_=start).final["x"] for start, to in ((0, 3), (7, 9))]
    assert ends == pytest.approx([-1 / 6, -1 / 2])


@pytest.mark.parametrize("name", ["functions/Mean.mo", "functions/Collatz.mo", "delays/Echo.mo"])
def test_python_runs_a_routine_as_the_kernel_does(name, monkeypatch):
    words = "simulate", CASES / name, "--to", 1.5, "--points", 3
    _, (compiled,) = run_json(*words)
    monkeypatch.setitem(os.environ, "PROLONG_KERNEL", "0")
    _, (plain,) = run_json(*words)
    assert plain["final"] == compiled["final"]


def test_a_loop_that_never_ends_has_no_value(tmp_path):
    text = """model Root
      function f input Real x; output Real y = x; algorithm while y > 0 loop y := y + 1; end while;
      end f;
      Real y = f(1 + time);
    end Root;"""
    result = prolong.init(read(tmp_path, text))
    assert (dict(result.values), "left out: y." in str(result.guarantee)) == ({}, True)


def test_xorshift_from_the_state_one():
    """The shifts make 1 into 2^25 + 1, which is then multiplied modulo 2^64."""
    product = (2**25 + 1) * 2685821657736338717 % 2**64
    value, low, high = (Draw("ModelicaRandom_xorshift64star", k)([1, 0]) for k in range(3))
    assert (low % 2**32, high % 2**32) == (product % 2**32, product >> 32)
    assert value == pytest.approx(math.fmod(product / 2**64 + 0.5, 1))


def test_a_circle_of_parameters_in_a_library_is_solved_and_named(tmp_path):
    """a = 1 + b/2 and b = a, so both are 2."""
    (tmp_path / "Lib.mo").write_text(
        "package Lib model M parameter Real a = 1 + b/2, b = a; Real x = a; end M; end Lib;"
    )
    (tmp_path / "Use.mo").write_text("model Use Lib.M m; end Use;")
    result = prolong.init(prolong.load(tmp_path / "Use.mo", library=tmp_path))
    assert result.values["m_x"] == pytest.approx(2)
    assert "depends on itself" in result.findings[0].message


def test_the_time_span_of_a_weather_file(tmp_path):
    """Three rows an hour apart last for three hours."""
    (tmp_path / "w.mos").write_text("#1\ndouble tab1(3,2)\n0 5\n3600 6\n7200 7\n")
    text = f"""model Root
      function span input String file, table; output Real ends[2];
        external "C" getTimeSpan(file, table, ends); end span;
      Real ends[2] = span("{(tmp_path / "w.mos").as_posix()}", "tab1");
    end Root;"""
    assert dict(prolong.init(read(tmp_path, text)).values) == {"ends_1": 0, "ends_2": 10800}
