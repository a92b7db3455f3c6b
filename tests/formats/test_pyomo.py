"""Models of Pyomo.DAE, beside their solutions in closed form."""

from math import cos, exp, sin

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar

import prolong


def blank(start=1, bounds=(0, 2)):
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=bounds)
    m.x = pyo.Var(m.t)
    m.dx = DerivativeVar(m.x)
    if start is not None:
        m.x[m.t.first()].fix(start)
    return m


def with_rate(rate, m=None):
    m = blank() if m is None else m
    m.balance = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == rate(m, t))
    return m


def skipping_the_start():
    m = blank(None)
    m.balance = pyo.Constraint(
        m.t, rule=lambda m, t: pyo.Constraint.Skip if t == m.t.first() else m.dx[t] == t * m.x[t]
    )
    m.first = pyo.Constraint(expr=2 * m.x[0] == 6)
    return m


def starting_in_its_rule():
    m = blank(None)
    m.balance = pyo.Constraint(m.t, rule=lambda m, t: m.x[t] == 4 if t == 0 else m.dx[t] == -1)
    return m


def with_an_expression():
    m = blank()
    m.source = pyo.Expression(m.t, rule=lambda m, t: 3 * t**2)
    return with_rate(lambda m, t: m.source[t], m)


def with_a_held_control():
    m = blank()
    m.u = pyo.Var(m.t)
    m.u.fix(3)
    return with_rate(lambda m, t: m.u[t], m)


def second_order():
    m = blank()
    m.ddx = DerivativeVar(m.x, wrt=(m.t, m.t))
    m.dx[0].fix(0)
    m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.ddx[t] == -m.x[t])
    return m


def with_a_parameter():
    m = blank()
    m.tau = pyo.Param(initialize=2, mutable=True)
    return with_rate(lambda m, t: -m.x[t] / m.tau, m)


# x at the end.
RUNS = {
    "decay": (lambda: with_rate(lambda m, t: -m.x[t]), exp(-2)),
    "the time itself": (lambda: with_rate(lambda m, t: pyo.cos(t)), 1 + sin(2)),
    "a later start": (lambda: with_rate(lambda m, t: m.x[t] / t, blank(1, (1, 3))), 3),
    "a choice": (lambda: with_rate(lambda m, t: pyo.Expr_if(t <= 0.5, 3, 1)), 4),
    "a kink": (lambda: with_rate(lambda m, t: abs(t - 1)), 2),
    "a root": (lambda: with_rate(lambda m, t: pyo.sqrt(m.x[t])), 4),
    "skipping the start": (skipping_the_start, 3 * exp(2)),
    "starting in its rule": (starting_in_its_rule, 2),
    "an expression": (with_an_expression, 9),
    "a held control": (with_a_held_control, 7),
    "second order": (second_order, cos(2)),
    "a parameter": (with_a_parameter, exp(-1)),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_trajectory(name):
    build, right = RUNS[name]
    result = prolong.simulate(prolong.from_pyomo(build()), seed=len(name))
    assert result.final["x"] == pytest.approx(right, rel=1e-6)


def tanks():
    """Two in series, as blocks, each with two species."""
    m = pyo.ConcreteModel()
    m.t, m.species = ContinuousSet(bounds=(0, 1)), pyo.Set(initialize=["A", "B"])
    m.k = pyo.Param(m.species, initialize={"A": 1, "B": 2}, mutable=True)
    m.tank = pyo.Block([1, 2])
    for n, tank in m.tank.items():
        tank.c = pyo.Var(m.species, m.t)
        tank.dc = DerivativeVar(tank.c)
        tank.c[:, 0].fix(2 - n)

        def balance(b, s, t, n=n):
            return b.dc[s, t] == m.k[s] * ((m.tank[1].c[s, t] if n == 2 else 0) - b.c[s, t])

        tank.balance = pyo.Constraint(m.species, m.t, rule=balance)
    return m


def test_blocks_and_indices_keep_their_names():
    model = prolong.from_pyomo(tanks())
    assert prolong.simulate(model)["tank[2].c[B]"][-1] == pytest.approx(2 * exp(-2), rel=1e-6)
    run = prolong.simulator(model).run(values={"k[B]": 3})
    assert run.final["tank[2].c[B]"] == pytest.approx(3 * exp(-3), rel=1e-6)
    assert "tank[1].c[A]" in str(prolong.analyze(model))


def test_a_block_for_each_time():
    m = blank()
    m.state = pyo.Block(m.t)
    for t, block in m.state.items():
        block.rate = pyo.Var()
        block.law = pyo.Constraint(expr=block.rate == -(m.x[t] ** 2))
    result = prolong.simulate(prolong.from_pyomo(with_rate(lambda m, t: m.state[t].rate, m)))
    assert result.final["state.rate"] == pytest.approx(-1 / 9, rel=1e-6)
    assert "so in between: state.law." in " ".join(result.guarantee.assumptions)


def test_a_method_of_a_block_for_each_time():
    """As the property packages of IDAES have."""
    m = blank()
    m.state = pyo.Block(m.t)
    for t, block in m.state.items():
        block.term = lambda key, t=t: -key[1] * m.x[t]
    model = prolong.from_pyomo(with_rate(lambda m, t: m.state[t].term(("liquid", 3)), m))
    assert prolong.linearize(model).poles == (-3,)


def test_a_prescribed_level_has_index_two():
    m = blank(None)
    m.u = pyo.Var(m.t)
    m.level = pyo.Constraint(m.t, rule=lambda m, t: m.x[t] == t**2)
    model = prolong.from_pyomo(with_rate(lambda m, t: m.u[t] - m.x[t], m))
    assert (prolong.analyze(model).index, prolong.simulate(model).final["u"]) == (2, 8)


def test_a_control_is_an_input():
    m = blank(0)
    m.u = pyo.Var(m.t)
    model = prolong.from_pyomo(with_rate(lambda m, t: m.u[t] - 2 * m.x[t], m), inputs=[m.u])
    assert prolong.linearize(model).transfer == (("1/(s + 2)",),)


def test_findings_name_the_constraint():
    m = tanks()
    m.again = pyo.Constraint(m.t, rule=lambda m, t: m.tank[1].dc["A", t] == -m.tank[1].c["A", t])
    (finding,) = prolong.analyze(prolong.from_pyomo(m)).findings
    assert finding.kind == "surplus-equation"
    assert {place.component for place in finding.places} == {"again", "tank[1].balance[A]"}


def test_what_is_left_out_is_said():
    m = with_rate(lambda m, t: -m.x[t])
    m.limit, m.end = (
        pyo.Constraint(m.t, rule=lambda m, t: m.x[t] <= 5),
        pyo.Constraint(expr=m.x[2] == 0),
    )
    (finding,) = prolong.analyze(prolong.from_pyomo(m)).findings
    assert (finding.kind, finding.names) == ("left-out", ("limit", "end"))


@pytest.mark.parametrize(
    "rate",
    [
        lambda m, t: 3 if t < 1 else 1,
        lambda m, t: sin(t),
        lambda m, t: m.x[0],
        lambda m, t: 3 if 0.5 < 2 * t < 1 else 0,
        lambda m, t: sin(t * (2 - t)),
    ],
)
def test_a_time_that_python_has_used_up_is_refused(rate):
    with pytest.raises(prolong.UnableError, match="balance"):
        prolong.from_pyomo(with_rate(rate))


def test_a_discretised_model_is_refused():
    m = with_rate(lambda m, t: -m.x[t])
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=3)
    with pytest.raises(prolong.InputError, match="discretised"):
        prolong.from_pyomo(m)
