import math

import pytest

import prolong
from support import ROOT, model

CIRCUIT = ROOT / "examples/circuit.mo"


def read(tmp_path, text, **values):
    (tmp_path / "m.mo").write_text(text)
    return prolong.load(tmp_path / "m.mo", values=values)


def test_a_circuit_equals_its_twin():
    twin = model(
        "a, b, i, j", "0.1*a' = i; 0.4*b' = j; a = b; 2*(i + j) = sin(t) - a; initial: a = 0"
    )
    circuit = prolong.load(CIRCUIT)
    assert [(r.index, r.order) for r in map(prolong.analyze, (circuit, twin))] == [(2, 1), (2, 1)]
    ours, theirs = prolong.simulate(circuit, 3), prolong.simulate(twin, 3)
    assert ours["c_2_i"] == pytest.approx(theirs["j"], abs=1e-6)
    assert ours.final["c_1_v"] == pytest.approx(
        (math.sin(3) - math.cos(3) + math.exp(-3)) / 2, abs=1e-6
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "m.mo").write_bytes(
        ("// café\n" + CIRCUIT.read_text()).replace("\n", "\r\n").encode(encoding)
    )
    assert str(prolong.load(tmp_path / "m.mo")) == str(prolong.load(CIRCUIT))


def test_set_takes_dotted_names():
    assert "c_2_C = 5" in str(prolong.load(CIRCUIT, values={"c[2].C": 5}))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("Real x; equation der(x) = -x^2 - 1e-400*0.1;", "x' = -x^2 - 1e-400*0.1"),
        (
            "Real x[3]; equation for i in 3:-1:1 loop x[i] = i; end for;",
            "x_3 = 3; x_2 = 2; x_1 = 1",
        ),
        (
            "Real x[2]; equation der(x) = [1, 2; 3, 4]*x;",
            "x_1' = x_1 + 2*x_2; x_2' = 3*x_1 + 4*x_2",
        ),
        (
            "Real[2] x[1]; equation x[1, :] = {sum(x), x[1, end]^2};",
            "x_1_1 = x_1_1 + x_1_2; x_1_2 = x_1_2^2",
        ),
        ("Real x = 8/4/2*time;", "x = t"),
        (
            "constant Integer n = 2; Real x; equation if n > 1 then x = 1; else x = 2; end if;",
            "x = 1",
        ),
        (
            "import Modelica.Constants.pi; Modelica.Units.SI.Angle x; equation x ="
            " Modelica.Math.sin(pi*time);",
            "x = sin(pi*t)",
        ),
        (
            "model A parameter Real k = 1; Real y = k; end A; parameter Real k = 3; A a(k = 2*k);",
            "a_y = 6",
        ),
        ("type V = Real[2]; V x; equation der(x) = -x;", "x_1' = -x_1; x_2' = -x_2"),
        ("type V = Real[2]; V x[1]; equation x[1] = {3, 4};", "x_1_1 = 3; x_1_2 = 4"),
        (
            "model A Real y; equation y = 1; end A; model B = A; extends A; extends B;",
            "y = 1",
        ),
        ("package P constant Real g = 5; end P; Real x; equation x = P.g;", "x = 5"),
    ],
)
def test_flattening(tmp_path, body, expected):
    flat = read(tmp_path, f"model M {body} end M;")
    assert flat.to_sympy() == model(", ".join(flat.unknowns), expected).to_sympy()


def test_a_connector_of_the_enclosing_model_flows_inwards(tmp_path):
    text = (
        CIRCUIT.read_text().partition("model Circuit")[0]
        + """
        model Box Pin p, n; Resistor r(R = 4); equation connect(p, r.p); connect(r.n, n); end Box;
        model M Source s; Box b; Ground g;
        equation connect(s.p, b.p); connect(b.n, s.n); connect(g.p, s.n); end M;"""
    )
    assert prolong.implies(read(tmp_path, text), "b_p_i = sin(t)/4")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("(x, x) = spatialDistribution(0, 0, x, true);", "'spatialDistribution'"),
        ("der(x) = inStream(x);", "'inStream'"),
        ("when x > 1 then 2*x = 1; end when;", "must be a variable"),
        ("if time > 1 then x = 1; end if;", "count of equations"),
        ("x = f(1);", "'f' was not found"),
        ("x = 1/0;", "division by zero"),
        ("x = y;", "'y' is not declared"),
        ("x = {1, 2};", "sizes"),
        ("for i loop x = i; end for;", "no range"),
        ("x = ;", "syntax"),
    ],
)
def test_refusals_name_the_construct_and_the_line(tmp_path, line, name):
    with pytest.raises(prolong.InputError, match=rf"m\.mo:4:\d+: .*{name}"):
        read(tmp_path, f"model M\nReal x;\nequation\n{line}\nend M;")


def test_two_candidates_are_not_guessed_between(tmp_path):
    with pytest.raises(prolong.InputError, match="A, B"):
        read(tmp_path, "model A Real x = 1; end A; model B Real x = 2; end B;")


@pytest.mark.parametrize(
    "body",
    [
        "Real x[1000, 1000];",
        "Real x = sum(1:1000000000);",
        "Real x = sum(ones(100000, 100000));",
        "Real x = sum(ones(400, 400)*ones(400, 400));",
        "Real x; equation for i in 1:1000 loop for j in 1:1000 loop x = 1; end for; end for;",
        "Real x; equation (x^100000)^100000 = 1;",
        "Real x = 9^(9^9);",
        "function f input Real u; output Real y; algorithm y := f(u + 1); end f; Real x = f(1);",
        "function f output Real y; algorithm while true loop y := 1; end while; end f;"
        " Real x = f();",
        "Real x = " + "(" * 3000 + "1" + ")" * 3000 + ";",
        "model A0 Real x = 1; end A0; A40 a; "
        + "".join(f"model A{k + 1} A{k} a, b; end A{k + 1}; " for k in range(40)),
    ],
    ids=lambda body: body[:28],
)
def test_limits(tmp_path, body):
    with pytest.raises(prolong.LimitError, match=r"m\.mo:\d+:\d+: "):
        read(tmp_path, f"model M {body} end M;")


FUNCTIONS = """
    operator record C Real re, im;
      encapsulated operator function '*' import M.C; input C a, b; output C c;
      algorithm c := C(a.re*b.re - a.im*b.im, a.re*b.im + a.im*b.re); end '*';
    end C;
    function horner input Real c[:]; input Real u; output Real y = 0;
    algorithm for i in 1:size(c, 1) loop y := y*u + c[i]; end for; end horner;
    function clip input Real u; input Real top = 2; output Real y;
    algorithm y := top; if u > top then return; end if; y := u; end clip;
    function first input Real c[:]; input Real u; output Integer k = 0;
    algorithm for i in 1:size(c, 1) loop if c[i] > u then k := i; break; end if; end for; end first;
    function search input Real c[:]; input Real u; output Real y; protected Integer k = 1;
    algorithm while k < size(c, 1) and c[k] < u loop k := k + 1; end while; y := c[k]; end search;
    function root input Real u; output Real y = u;
    algorithm while abs(y*y - u) > 1e-14*u loop y := (y + u/y)/2; end while; end root;
    function factorial input Integer n; output Integer y;
    algorithm y := if n == 0 then 1 else n*factorial(n - 1); end factorial;
    function split input Real u; output Real a, b; algorithm a := u - 1; b := u + 1; end split;
    function spread input Real u; output Real y; protected Real a, b[2, 2] = zeros(2, 2);
    algorithm (a, y) := split(u); b[:, 2] := {a, y}; b[1, 1] := 5; y := sum(b); end spread;
    function twice input clip f; input Real u; output Real y; algorithm y := f(f(u) - 1); end twice;
    function real input C c; output Real y; algorithm y := c.re; end real;
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("horner({1, 2, 3}, time)", 18),
        ("clip(time) + 10*clip(time, top = 5)", 32),
        ("sum(clip({1, time, 4}))", 5),
        ("first({1, 2, 4, 8}, time) + 10*first({1}, time)", 3),
        ("search({1, 2, 4, 8}, time)", 4),
        ("root(2)", math.sqrt(2)),
        ("factorial(5)", 120),
        ("spread(time)", 11),
        ("twice(function clip(top = 2.5), time)", 1.5),
        ("real(C(0, time)*C(1, 2))", -6),
        ("sum(i*j for i in 1:2, j in 1:3) + max({1, time})", 21),
        ("sum({{i for i in 1:3}, {2*i for i in 1:3}}*{1, 1, 1})", 18),
        ("cross({1, 0, 0}, {0, time, 0})*{0, 0, 1} + scalar([1, 2]*[3; 4])", 14),
        ("div(-7, 2) + 10*mod(-7, 2) + 100*rem(-7, 2) + ceil(0.5)", -92),
        ("semiLinear(1 - time, 2, 5) - 2^2", -14),
    ],
)
def test_functions(tmp_path, expression, expected):
    flat = read(tmp_path, f"model M {FUNCTIONS} Real x = {expression}; end M;")
    assert prolong.init(flat, from_=3).values["x"] == pytest.approx(expected)


def test_a_value_that_was_found_by_iteration_is_not_called_exact(tmp_path):
    flat = read(tmp_path, f"model M {FUNCTIONS} Real x; equation der(x) = root(1000)*x; end M;")
    assert prolong.analyze(flat).guarantee.kind == "numerical"


def test_a_flow_may_stop_between_two_semilinear_ports(tmp_path):
    text = """model M Real m = max(0, 1 - time), back, H, G, h; equation
        m + back = 0; H + G = 0; H = semiLinear(m, 7, h); G = semiLinear(back, 3, h); end M;"""
    assert prolong.simulate(read(tmp_path, text), 2).final["h"] == 7


def test_the_text_of_a_model_with_events_is_not_read_back_without_them():
    with pytest.raises(prolong.InputError, match="no discrete variables"):
        prolong.parse(str(prolong.load(ROOT / "tests/cases/switches/Ball.mo")))
